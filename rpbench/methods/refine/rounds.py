"""The loop of the method `refine`."""

import json
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from rpbench.columns import Column, describe
from rpbench.linalg.lanczos import spectrum_ends
from rpbench.linalg.matrices import dense
from rpbench.methods.base import Reduction
from rpbench.methods.original_checks import proof_measures
from rpbench.methods.refine.subspace import next_projector
from rpbench.methods.variables.sdp import SdpRestriction, guides, project
from rpbench.problems import Array, Outcome, Sdp, SdpSolution
from rpbench.problems.sdp.certificates import dual_bound, multipliers
from rpbench.problems.sdp.check import is_feasible, slack_operator
from rpbench.problems.sdp.diagonals import trace_bound
from rpbench.projectors import Draw
from rpbench.solvers import Deadline, Solver, report_progress
from rpbench.timing import clock

describe(
    rounds=Column("number of projected problems solved"),
    cut_short=Column("whether the timeout left no time for another round"),
    history=Column("JSON list of the seconds, best objective and estimated gap after each round"),
)

_LANCZOS_STEPS = 60
"""Steps to estimate the dual slack's least eigenvalue in each round. More steps cost time in every
round, and fewer make the gap look smaller than it is, so that the loop stops early.
"""


class DualEstimate(NamedTuple):
    """Multipliers and their estimated bound. The column `bound` is proved separately, later."""

    y: Array
    bound: float


@dataclass(frozen=True, eq=False)
class Round:
    """The result of solving one projected problem.

    Attributes
    ----------
    outcome : Outcome
        The answer, lifted to the original problem.
    dual : DualEstimate or None
        The best multipliers, if the projected problem has a solution.
    ray : array or None
        The Farkas certificate, if the projected problem is infeasible.
    """

    restriction: SdpRestriction
    outcome: Outcome
    is_feasible: bool
    dual: DualEstimate | None
    ray: Array | None


@dataclass(frozen=True, eq=False)
class Refinement(Reduction):
    """The reduction of `refine`. All rounds, and the choice of each subspace, count as solving."""

    problem: Sdp
    first: SdpRestriction
    draw: Draw
    gap: float
    rounds: int
    seconds: float | None

    def solve(self, solver: Solver, deadline: Deadline) -> Outcome:
        start = clock()
        last = best = self._round(self.first, solver, deadline)
        dual, history, cut_short = last.dual, [], False
        while True:
            gap, elapsed = self._gap(best, dual), clock() - start
            history.append({"seconds": elapsed, "objective": best.outcome.objective, "gap": gap})
            report_progress(self.problem, _with_multipliers(best.outcome, dual).solution)
            is_stuck = last.dual is None and last.ray is None
            if gap <= self.gap or is_stuck or self._is_over_budget(len(history), elapsed):
                break
            # Stop unless two average rounds still fit, so that the timeout loses no answer.
            if cut_short := deadline.remaining() < 2 * elapsed / len(history):
                break
            last = self._round(self._next(last, len(history)), solver, deadline)
            best = min(best, last, key=self._sort_key)
            dual = max(filter(None, (dual, last.dual)), key=self._tightness, default=None)

        outcome = _with_multipliers(best.outcome, dual)
        measures = {**outcome.measures, **proof_measures(outcome)}
        measures |= {"rounds": len(history), "history": _as_json(history)}
        if cut_short:
            measures |= {"cut_short": True}
            outcome = replace(outcome, message=outcome.message or "stopped early for the timeout")
        return replace(outcome, measures=measures)

    def verify(self, outcome: Outcome) -> Outcome:
        """Return the outcome unchanged, since each round has already been verified."""
        return outcome

    def _round(self, restriction: SdpRestriction, solver: Solver, deadline: Deadline) -> Round:
        reduced = restriction.verify(restriction.solve(solver, deadline))
        outcome = restriction.retrieve(reduced, solver, deadline)
        if (solution := outcome.solution) is None:
            ray = reduced.certificate[: self.problem.m] if reduced.status == "infeasible" else None
            return Round(restriction, outcome, False, None, ray)
        duals = (self._dual(y, solution) for y in multipliers(self.problem, solution))
        dual = max(duals, key=self._tightness)
        return Round(restriction, outcome, is_feasible(self.problem, solution), dual, None)

    def _next(self, last: Round, count: int) -> SdpRestriction:
        sdp, rng = self.problem, self.draw.generator("refine", count)
        projectors = list(last.restriction.projectors)
        for index, (block, guide) in enumerate(zip(sdp.blocks, guides(sdp), strict=True)):
            if (P := projectors[index]) is None:
                continue
            if last.dual is not None:
                F = last.outcome.solution.blocks[index].factor()
                Z = slack_operator(sdp, block, last.dual.y)
            elif last.ray is not None:  # far along the ray, the dual slack tends to -A*(ray)
                F, Z = dense(P).T, block.A.adjoint_operator(-last.ray)
            projectors[index] = next_projector(F, Z, P.shape[0], guide, rng)
        return project(sdp, tuple(projectors))

    def _dual(self, y: Array, solution: SdpSolution) -> DualEstimate:
        """Estimate the dual bound of y. Without a known trace bound, use the solution's trace."""
        sdp = self.problem
        trace = trace_bound(sdp) or sum(X.trace() for X in solution.blocks)
        slacks = (slack_operator(sdp, block, y) for block in sdp.blocks)
        least = min([0.0, *(spectrum_ends(Z, _LANCZOS_STEPS).least for Z in slacks)])
        return DualEstimate(y, dual_bound(sdp, y, trace, least))

    def _tightness(self, dual: DualEstimate) -> float:
        return self.problem.sign * dual.bound

    def _sort_key(self, round: Round) -> tuple[bool, bool, bool, float]:
        """Order rounds, best first: unbounded, feasible (by objective), infeasible, unsolved."""
        outcome = round.outcome
        value = self.problem.sign * outcome.objective if round.is_feasible else 0.0
        return outcome.status != "unbounded", not round.is_feasible, outcome.solution is None, value

    def _gap(self, best: Round, dual: DualEstimate | None) -> float:
        if dual is None or not best.is_feasible:
            return math.inf
        objective = best.outcome.objective
        scale = max(abs(objective), abs(dual.bound), 1e-9 * self.problem.objective_unit)
        return abs(objective - dual.bound) / scale

    def _is_over_budget(self, rounds: int, elapsed: float) -> bool:
        return rounds >= self.rounds or elapsed >= (self.seconds or math.inf)


def _with_multipliers(outcome: Outcome, dual: DualEstimate | None) -> Outcome:
    if outcome.solution is None or dual is None:
        return outcome
    return replace(outcome, solution=replace(outcome.solution, y=dual.y))


def _as_json(history: list[dict[str, float]]) -> str:
    """Write the history as JSON, with null in place of NaN and infinity."""
    rows = [{key: x if math.isfinite(x) else None for key, x in row.items()} for row in history]
    return json.dumps(rows)
