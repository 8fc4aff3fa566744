"""What is done around any solver of SDPs or QPs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rpbench.problems import Outcome, Problem, Qp, Sdp

_NEARLY = 1e-4  # a set without interior is met no better


def safeguarded(problem: Problem, solve: Callable[[Any], Outcome]) -> Outcome:
    """Solve in the problem's own units. A ray shows unboundedness only if a point is feasible."""
    if not isinstance(problem, Sdp | Qp):
        return solve(problem)
    outcome = _in_own_units(problem, solve)
    if outcome.status != "unbounded":
        return outcome
    search = _in_own_units(problem.rescaled(1.0, 0.0), solve)
    if search.status in ("infeasible", "timeout"):
        return search
    if search.solution is not None and problem.check(search.solution).is_feasible(_NEARLY):
        return outcome
    return Outcome("inaccurate", message="a ray was found, but no feasible point")


def nearest_to_feasible(problem: Problem, doubtful: Sequence[Outcome]) -> Outcome:
    def infeasibility(outcome: Outcome) -> float:
        if outcome.solution is None:
            return math.inf
        check = problem.check(outcome.solution)
        return max(check.residual, check.cone_violation)

    return doubtful[0] if len(doubtful) == 1 else min(doubtful, key=infeasibility)


def _in_own_units(problem: Sdp | Qp, solve: Callable[[Any], Outcome]) -> Outcome:
    """Stopping rules are absolute near zero, so any point would pass for small data."""
    variable, objective = problem.variable_unit, problem.objective_unit
    if variable == objective == 1:
        return solve(problem)
    outcome = solve(problem.rescaled(1 / variable, 1 / objective))
    solution = outcome.solution and outcome.solution.rescaled(variable, objective)
    return replace(outcome, solution=solution, objective=objective * outcome.objective)
