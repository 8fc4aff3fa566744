"""Lets a solver offer its iterates to the trace of a run.

A solver often works on a scaled or presolved copy of the problem that is traced. Each such step
declares the way back with `trace_through`. An iterate of any other problem is ignored, so a missing
declaration loses points, but never gives a wrong one.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from rpbench.solvers.base import Solver
from rpbench.timing import clock

Lift = Callable[[Any], Any]
LazySolution = Callable[[], Any]


@dataclass(eq=False)
class TracedSolve:
    """The solve of the problem that is traced."""

    solver: Solver  # the one that is at work, if `auto` tries several
    on_point: Callable[[LazySolution], None]
    start: float = field(default_factory=clock)  # of that solver
    has_iterates: bool = False  # whether it has called `report_progress`
    # By the id of a problem: the problem, which keeps the id taken, and the way back from it.
    lifts: dict[int, tuple[Any, Lift]] = field(default_factory=dict)


_solve: ContextVar[TracedSolve | None] = ContextVar("traced_solve", default=None)


def report_progress(problem: Any, solution: Any) -> None:
    """Offer a solver's current point to the trace. Without a trace, this does nothing.

    rpbench computes the objective, the infeasibility and the bound from the problem's data, and
    leaves the time for that out of the run's. It keeps few points, so call this in every iteration.

    Parameters
    ----------
    problem : Problem
        The very object that `Solver.solve` was given.
    solution : solution or callable
        The point, or a function without arguments that returns it. The function is called at once
        or never, and is not timed.

    Examples
    --------
    >>> import numpy as np
    >>> from rpbench.problems import Qp, QpSolution
    >>> from rpbench.solvers import report_progress
    >>> problem, x = Qp.from_matrices(Q=[[2.0]], c=[-2.0]), np.zeros(1)
    >>> for _ in range(20):
    ...     x = x - 0.25 * problem.gradient(x)
    ...     report_progress(problem, QpSolution(x))
    """
    if solve := _solve_of(problem):
        solve.has_iterates = True
        report_claim(problem, solution)


def report_claim(problem: Any, solution: Any) -> None:
    """Offer a point at which a solver has stopped."""
    if (solve := _solve_of(problem)) and solution is not None:
        _, lift = solve.lifts[id(problem)]
        solve.on_point(lambda: lift(solution() if callable(solution) else solution))


def report_start(problem: Any, solver: Solver) -> None:
    """Say that another solver takes over."""
    if solve := _solve_of(problem):
        solve.solver, solve.start, solve.has_iterates = solver, clock(), False


def trace_through(inner: Any, outer: Any, lift: Lift = lambda point: point) -> None:
    """Declare that `lift` maps a solution of the problem `inner` to one of `outer`."""
    if (solve := _solve_of(outer)) and inner is not outer:
        _, further = solve.lifts[id(outer)]
        solve.lifts[id(inner)] = inner, lambda point: further(lift(point))


@contextmanager
def tracing(problem: Any, solve: TracedSolve) -> Iterator[None]:
    solve.lifts[id(problem)] = problem, lambda point: point
    token = _solve.set(solve)
    try:
        yield
    finally:
        _solve.reset(token)
        solve.lifts.clear()


def _solve_of(problem: Any) -> TracedSolve | None:
    solve = _solve.get()
    return solve if solve is not None and id(problem) in solve.lifts else None
