"""Clarabel, the interior-point conic solver of Goulart and Chen (2024)."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from rpbench.problems import Outcome, Qp, Sdp, Shape
from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.base import SOLVERS, Deadline, stopping_tolerance
from rpbench.solvers.conic.base import Termination
from rpbench.solvers.conic.choice import conic_form
from rpbench.solvers.external import (
    ExternalSolver,
    conversion_seconds,
    iterations_option,
    seconds_left,
    thread_count,
)
from rpbench.solvers.monitor import is_verbose

_STATUSES: dict[str, Termination] = {
    "Solved": "optimal",
    "PrimalInfeasible": "primal infeasible",
    "AlmostPrimalInfeasible": "primal infeasible",
    "DualInfeasible": "dual infeasible",
    "AlmostDualInfeasible": "dual infeasible",
    "MaxTime": "timeout",
}
_PER_FLOP, _PER_ROW = 2e-10, 2e-6  # measured seconds in one iteration


@SOLVERS.register
class Clarabel(ExternalSolver):
    """Clarabel, an interior-point method for convex QPs and small SDPs."""

    name = "clarabel"
    modules = ("clarabel",)
    kinds = ExternalSolver.kinds | {"sdls"}
    falls_back = True

    max_iterations: int = iterations_option(200)
    threads: int | None = Field(None, ge=1, le=1024, description="threads; by default, as for BLAS")

    def attempts(self, problem: Sdp | Qp, deadline: Deadline) -> Iterator[Outcome]:
        import clarabel

        form = conic_form(problem, np.tril_indices)
        cones = [clarabel.ZeroConeT(form.zeros), clarabel.NonnegativeConeT(form.nonnegatives)]
        cones += [clarabel.PSDTriangleConeT(order) for order in form.orders]
        for factor in (1, 1e-3):
            tolerance = factor * stopping_tolerance(self)
            settings = clarabel.DefaultSettings()
            settings.verbose = is_verbose()
            settings.max_iter = self.max_iterations
            settings.time_limit = seconds_left(deadline)
            settings.max_threads = thread_count(self.threads)
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
            settings.tol_infeas_rel = factor * self.tolerance
            result = clarabel.DefaultSolver(form.P, form.q, form.G, form.h, cones, settings).solve()
            termination = _STATUSES.get(str(result.status), "stopped")
            v, w = np.array(result.x), np.array(result.z)
            yield form.outcome(termination, v, w, f"Clarabel: {result.status}", result.iterations)
            if termination == "stopped":
                return

    def preference(self, shape: Shape) -> float | None:
        return 0.5 if shape.kind == "qp" else None

    def predicted_seconds(self, shape: Shape) -> float | None:
        """Each block is a dense part of the KKT matrix, with a row for each entry of a triangle."""
        if shape.kind != "sdp":
            return None
        entries, m = shape.triangle_entries, shape.m
        flops = sum((order * (order + 1) / 2) ** 3 for order in shape.blocks) / 3
        if shape.sparse_schur_entries:
            flops = 4 * flops + 2 * shape.sparse_schur_entries**2 / m
        else:
            flops += m * entries * (m + entries) / 2 + m**3 / 3
        iterations = 2 - 4 * math.log10(current_tolerance())
        return conversion_seconds(shape) + iterations * (_PER_FLOP * flops + _PER_ROW * entries)

    def memory(self, shape: Shape) -> int:
        """Add the KKT matrix's dense blocks, which have a row for each entry of a PSD variable."""
        return super().memory(shape) + sum(14 * order**4 for order in shape.blocks)
