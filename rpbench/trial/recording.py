"""Recording a trace: which of a solver's points are kept, and what is computed at each."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from rpbench.columns import Record
from rpbench.methods import Reduction
from rpbench.problems import Problem
from rpbench.problems.tolerances import current_tolerance, using_tolerance
from rpbench.solvers import Deadline, Solver
from rpbench.solvers.tracing import LazySolution, TracedSolve, tracing
from rpbench.timing import clock, paused, paused_seconds
from rpbench.traces import TracePoint

_SPACING = 1.1  # the least ratio of the times of two points, so 200 span from 1 ms to two days
_LIMIT_GROWTH = 1.5  # from one iteration limit to the next; all reruns take three times the last
# A bound costs an eigenvalue. It is left out while recording has taken longer than the run by this.
_BOUND_ALLOWANCE_SECONDS = 0.5


class _StoppedError(Exception):
    """Ends a rerun at its first point, before the solver can try again."""


class Recorder:
    """Passes the points of one run's trace to `on_point`, each as soon as it is known."""

    def __init__(self, on_point: Callable[[TracePoint], None]) -> None:
        self._on_point = on_point
        self._solve: TracedSolve | None = None
        self._times: list[float] = []
        self._may_have_points = False

    @contextmanager
    def solving(
        self, problem: Problem, reduction: Reduction, solver: Solver, seconds: float
    ) -> Iterator[None]:
        """Trace the solve of `reduction`, which starts when the run has taken `seconds`."""
        self._reduction, self._tolerance = reduction, current_tolerance()
        self._is_reduced = reduction.problem is not problem
        self._origin = clock() - seconds
        self._solve = TracedSolve(solver, self._offer)
        with tracing(reduction.problem, self._solve):
            yield
        self._solved_at = clock() - self._origin

    def finish(self, record: Record) -> None:
        """End the trace with the run's result, which refers to the original problem."""
        names = "time_total", "objective", "bound", "residual", "cone_violation"
        time, objective, bound, *violations = (float(record.get(n, math.nan)) for n in names)
        if math.isfinite(objective):
            self._on_point(TracePoint(time, objective, bound, max(violations), False))
        self._may_have_points = math.isfinite(objective) or record["status"] == "timeout"

    def needs_reruns(self) -> bool:
        """Whether the solver reported no iterates, but can be stopped early."""
        solve = self._solve
        if solve is None or solve.has_iterates or not self._may_have_points:
            return False
        return "max_iterations" in type(solve.solver).model_fields

    def rerun(self, deadline: Deadline) -> None:
        """Solve again with growing iteration limits, until that takes as long as the run did."""
        assert self._solve is not None
        solver, start = self._solve.solver, self._solve.start - self._origin
        end = min((time for time in self._times if time >= start), default=self._solved_at)
        limit, most = 1, solver.model_dump()["max_iterations"] or math.inf
        time, previous = start, math.nan
        with solver.reserved(), using_tolerance(self._tolerance):
            while limit < most and not deadline.has_passed():
                limited = solver.model_copy(update={"max_iterations": limit})
                seconds, solution = self._first_answer(limited, deadline)
                time = max(time, start + seconds)  # a longer solve may be faster by chance
                if time >= end:
                    return
                if solution is not None:
                    objective = self._record(time, solution)
                    if objective == previous:  # the solver has stopped before the limit
                        return
                    previous = objective
                limit = math.ceil(_LIMIT_GROWTH * limit)

    def _first_answer(self, solver: Solver, deadline: Deadline) -> tuple[float, Any]:
        answers: list[tuple[float, Any]] = []

        def stop(solution: LazySolution) -> None:
            answers.append((clock() - solve.start, solution()))
            raise _StoppedError

        solve = TracedSolve(solver, stop)
        with suppress(_StoppedError), tracing(self._reduction.problem, solve):
            outcome = self._reduction.solve(solver, deadline)
            stop(lambda: outcome.solution)
        return answers[0]

    def _offer(self, solution: LazySolution) -> None:
        time = clock() - self._origin
        if not self._times or time >= _SPACING * self._times[-1]:
            with paused():
                self._times.append(time)
                # An early iterate may be too wild to evaluate, which must not end the run.
                with suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):
                    self._record(time, solution())

    def _record(self, time: float, solution: Any) -> float:
        problem, bound = self._reduction.problem, math.nan
        with paused():
            check = problem.check(solution)
            if not math.isfinite(check.objective):
                return math.nan
            if paused_seconds() < time + _BOUND_ALLOWANCE_SECONDS:
                bound = problem.measures(solution, check).get("bound", math.nan)
        infeasibility = max(check.residual, check.cone_violation)
        self._on_point(TracePoint(time, check.objective, bound, infeasibility, self._is_reduced))
        return float(check.objective)
