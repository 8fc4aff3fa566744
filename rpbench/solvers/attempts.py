"""Repeated attempts at a problem, with different scalings, until one outcome is verified.

`solve_and_verify` serves every solver but `dual-gradient`, `eigh` and the fixed-diagonal method of
`low-rank`, which solve the problem once, as it is stated.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from rpbench.problems import Outcome, Problem, Qp, Sdp
from rpbench.problems.base import UNSCALED, Scaling
from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.tracing import report_claim, trace_through

# Takes a problem and any starting points, and yields outcomes at tighter and tighter tolerances.
Attempts = Callable[..., Iterable[Outcome]]

_LOOSE_FEASIBILITY = 1e-4  # for problems where Slater's condition fails
_WIDE_RANGE = 1e8  # its square is the limit of double precision


def solve_and_verify(problem: Problem, attempts: Attempts, *starts: Any) -> Outcome:
    """Return the first outcome that passes the check, or else the one nearest to feasible.

    An improving ray proves a problem unbounded only if the problem is feasible. So after finding
    one, the problem is solved again with a zero objective.
    """
    if not isinstance(problem, Sdp | Qp):
        return first_verified(problem, attempts(problem, *starts))
    outcome = first_verified(problem, _attempts_with_scaling(problem, attempts, starts))
    if outcome.status != "unbounded":
        return outcome
    no_cost = problem.rescaled(1.0, 0.0)
    search = first_verified(no_cost, _attempts_with_scaling(no_cost, attempts, starts))
    if search.status in ("infeasible", "timeout"):
        return problem.verify(search)
    point = search.solution
    allowed = max(_LOOSE_FEASIBILITY, current_tolerance())
    if point is not None and problem.check(point).is_feasible(allowed):
        return outcome
    return Outcome("inaccurate", message="found an improving ray, but no feasible point")


def first_verified(problem: Problem, claims: Iterable[Outcome]) -> Outcome:
    """Return the first claim that passes the check, or else the one nearest to feasible."""
    inaccurate = []
    for claim in claims:
        report_claim(problem, claim.solution)
        outcome = problem.verify(claim)
        if outcome.status != "inaccurate":
            return outcome
        inaccurate.append(outcome)
    return most_feasible(problem, inaccurate)


def most_feasible(problem: Problem, inaccurate: Sequence[Outcome]) -> Outcome:
    """Return the outcome with the smallest constraint violation, and the first on a tie."""

    def infeasibility(outcome: Outcome) -> float:
        if outcome.solution is None:
            return math.inf
        check = problem.check(outcome.solution)
        return max(check.residual, check.cone_violation)

    return inaccurate[0] if len(inaccurate) == 1 else min(inaccurate, key=infeasibility)


def _attempts_with_scaling(
    problem: Sdp | Qp, attempts: Attempts, starts: Sequence[Any]
) -> Iterator[Outcome]:
    """Yield outcomes for each scaling of the problem, converted back to the original units."""
    convex = problem.shifted() if isinstance(problem, Qp) else problem
    for scaling in _scalings(problem):
        scaled, inverse = scaling.problem(convex), scaling.inverse()
        trace_through(scaled, problem, inverse.solution)
        for claim in _attempts_at_unit_size(scaled, attempts, [*map(scaling.solution, starts)]):
            yield inverse.outcome(claim)


def _scalings(problem: Sdp | Qp) -> Iterator[Scaling]:
    """Yield no scaling and the equilibration, the more promising first.

    Newton systems square the coefficients. If the ratio of the largest to the smallest exceeds
    `_WIDE_RANGE`, the small ones are lost to rounding, so the equilibration comes first. Otherwise
    the original data usually need fewer iterations, and the equilibration is computed only if they
    fail.
    """
    if problem.coefficient_range() > _WIDE_RANGE:
        yield from dict.fromkeys([problem.equilibration(), UNSCALED])
        return
    yield UNSCALED
    if (scaling := problem.equilibration()) is not UNSCALED:
        yield scaling


def _attempts_at_unit_size(
    problem: Sdp | Qp, attempts: Attempts, starts: Sequence[Any]
) -> Iterator[Outcome]:
    """Scale up a problem whose solution or objective is tiny, and scale its solutions back.

    Solvers use absolute tolerances near zero, so they would accept any point for such a problem.
    """
    variable, objective = problem.variable_unit, problem.variable_unit * problem.cost_unit
    if variable == objective == 1:
        yield from attempts(problem, *starts)
        return
    factors = 1 / variable, 1 / objective
    enlarged = problem.rescaled(*factors)
    trace_through(enlarged, problem, lambda point: point.rescaled(variable, objective))
    for claim in attempts(enlarged, *(x.rescaled(*factors) for x in starts)):
        solution = claim.solution and claim.solution.rescaled(variable, objective)
        yield replace(claim, solution=solution)
