"""The options of the solver `mosek`, and its calls to the optimiser."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

from pydantic import Field

from rpbench.components import missing_package
from rpbench.problems import Outcome, Qp, Sdp, Shape
from rpbench.solvers.base import SOLVERS, Deadline, stopping_tolerance
from rpbench.solvers.external import ExternalSolver, iterations_option, seconds_left, thread_count
from rpbench.solvers.monitor import is_verbose
from rpbench.solvers.mosek.answers import read_answer, read_error
from rpbench.solvers.mosek.licence import holding_tokens, missing_licence
from rpbench.solvers.mosek.tasks import build_task

_LEAST_TOLERANCE = 1e-14  # MOSEK refuses a smaller relative gap
_ALTERNATIVES = "ipm, scs or clarabel for SDPs, and piqp, osqp or clarabel for QPs"


@SOLVERS.register
class Mosek(ExternalSolver):
    """MOSEK, a commercial interior-point method for SDPs and convex QPs."""

    name = "mosek"
    modules = ("mosek",)

    max_iterations: int = iterations_option(400)
    threads: int | None = Field(None, ge=1, le=1024, description="threads; by default, as for BLAS")

    def missing(self) -> str | None:
        reason = missing_package("mosek", "mosek") or missing_licence()
        return reason and f"{reason}; or use another solver: {_ALTERNATIVES}"

    def reserved(self) -> AbstractContextManager[None]:
        return holding_tokens()

    def memory(self, shape: Shape) -> int:
        """With the Schur matrix, which has a row for each constraint and each bounded entry."""
        if shape.kind != "sdp":
            return super().memory(shape)
        return super().memory(shape) + (
            24 * shape.sparse_schur_entries or 8 * shape.m_with_bounds**2
        )

    def attempts(self, problem: Sdp | Qp, deadline: Deadline) -> Iterator[Outcome]:
        import mosek

        with build_task(problem) as task:
            for divisor in (1, 100):
                tolerance = max(stopping_tolerance(self) / divisor, _LEAST_TOLERANCE)
                self.configure(task, tolerance, deadline)
                try:
                    termination = task.optimize()
                except mosek.Error as error:  # the task would now return zeros as its solution
                    yield read_error(error)
                    return
                yield read_answer(task, problem, termination)

    def configure(self, task: Any, tolerance: float, deadline: Deadline) -> None:
        from mosek import basindtype, dparam, iparam, optimizertype, streamtype

        if is_verbose():
            task.set_Stream(streamtype.log, sys.stderr.write)
        task.putintparam(iparam.optimizer, optimizertype.intpnt)
        task.putintparam(iparam.intpnt_basis, basindtype.never)
        task.putintparam(iparam.intpnt_max_iterations, self.max_iterations)
        task.putintparam(iparam.num_threads, thread_count(self.threads))
        task.putdouparam(dparam.optimizer_max_time, seconds_left(deadline))
        for optimizer in ("intpnt", "intpnt_co", "intpnt_qo"):  # linear, conic and quadratic
            for measure in ("pfeas", "dfeas", "rel_gap"):
                task.putdouparam(getattr(dparam, f"{optimizer}_tol_{measure}"), tolerance)
