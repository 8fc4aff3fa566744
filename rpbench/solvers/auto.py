"""The solver `auto`, which tries other solvers in the order of their predicted times."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rpbench.errors import NotApplicableError
from rpbench.problems import Outcome, Problem, Shape
from rpbench.problems.tolerances import NEARLY_FEASIBLE
from rpbench.solvers.attempts import most_feasible
from rpbench.solvers.base import SOLVERS, Deadline, Solver
from rpbench.solvers.budget import Budget
from rpbench.solvers.candidates import Candidate, candidates, known_solvers
from rpbench.solvers.monitor import observing
from rpbench.solvers.tracing import report_start

_PREDICTION_ERROR = 3.0  # a solve is hardly ever this many times faster than predicted
_LIKELY_WITHIN = 200.0  # ill-conditioned problems take a first-order solver that much longer
_FALLBACK_FACTOR = 3.0  # times the failed solver's predicted time, which a fallback may not exceed


@SOLVERS.register
class Auto(Solver):
    """Chooses the installed solver that is predicted to be fastest, and falls back on others.

    If every outcome is inaccurate, the one nearest to feasible is returned. On a tie that is the
    latest, so that the message says why the last solver failed too.
    """

    name = "auto"

    def solve(self, problem: Problem, deadline: Deadline) -> Outcome:
        shape = problem.shape()
        if not (queue := candidates(shape)):
            raise NotApplicableError(self.objection(shape))
        latest_first: list[Outcome] = []
        for outcome in _outcomes(problem, queue, deadline):
            if outcome.status == "inaccurate":
                latest_first.insert(0, outcome)  # `most_feasible` returns the first on a tie
            elif outcome.status != "infeasible" or not _is_nearly_feasible(problem, latest_first):
                return outcome
        return most_feasible(problem, latest_first)

    def objection(self, shape: Shape) -> str | None:
        if candidates(shape):
            return None
        reasons = (solver.objection(shape) or solver.missing() for solver in known_solvers(shape))
        return next(reasons, f"no solver takes {shape.kind} problems")

    def memory(self, shape: Shape) -> int:
        """That of the first choice, or of the solver that may well have to take over from it."""
        queue = candidates(shape)
        likely = queue[:1]
        if queue and queue[0].iterations and "projected" not in shape.traits:
            limit = _LIKELY_WITHIN * queue[0].seconds
            likely += [each for each in queue if not each.iterations and each.seconds < limit][:1]
        return max((each.solver.memory(shape) for each in likely), default=0)


def _outcomes(problem: Problem, queue: list[Candidate], deadline: Deadline) -> Iterator[Outcome]:
    """Run the candidates in turn, each first-order one within a budget of iterations.

    Those that used up their budgets then run again without one, beginning with the least error.
    But where a robust solver has failed, others rarely succeed, so they get little time.
    """
    unfinished: list[tuple[float, Solver]] = []
    failed: Candidate | None = None
    for place, candidate in enumerate(queue):
        later, remaining = queue[place + 1 :], deadline.remaining()
        if failed and not 0 < candidate.seconds <= min(
            _FALLBACK_FACTOR * failed.seconds, remaining
        ):
            continue
        if unfinished and candidate.seconds > _PREDICTION_ERROR * remaining:
            continue
        budget = Budget(deadline.end)
        if failed or later or unfinished:
            rival = failed or next((c for c in later if c.seconds and not c.iterations), None)
            budget = candidate.budget(rival.seconds if rival else math.inf, deadline)
        outcome = _run(candidate.solver, problem, budget)
        if outcome.status == "timeout" and (failed or budget.is_spent()):
            unfinished.append((budget.tally.error, candidate.solver))
            continue
        yield outcome
        if not (failed or candidate.solver.falls_back or candidate.iterations):
            failed = candidate
    if not failed:
        for _, solver in sorted(unfinished, key=lambda pair: pair[0]):
            yield _run(solver, problem, Budget(deadline.end))


def _run(solver: Solver, problem: Problem, budget: Budget) -> Outcome:
    report_start(problem, solver)
    with observing(budget.tally):
        outcome = solver.solve(problem, budget)
    return replace(outcome, measures={"solver_used": solver.name, **outcome.measures})


def _is_nearly_feasible(problem: Problem, outcomes: list[Outcome]) -> bool:
    """Whether a point was found that may be infeasible only because the data were rounded."""
    points = (outcome.solution for outcome in outcomes if outcome.solution is not None)
    return any(problem.check(point).is_feasible(NEARLY_FEASIBLE) for point in points)
