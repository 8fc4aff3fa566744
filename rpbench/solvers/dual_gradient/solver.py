"""The solver `dual-gradient`: its options, main loop and stopping rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from rpbench.linalg.matrices import dense
from rpbench.problems import Outcome, Sdls, Sdp, SdpSolution, Shape
from rpbench.projectors.psd_cone import exact_psd
from rpbench.solvers.base import SOLVERS, Deadline, Solver, map_sdp_points, stopping_tolerance
from rpbench.solvers.dual_gradient.ascent import Ascent, Projection
from rpbench.solvers.dual_gradient.preconditioner import safe_step
from rpbench.solvers.dual_gradient.schemes import NearestPoint, Proximal, Regularised
from rpbench.solvers.monitor import report_iteration
from rpbench.solvers.tracing import report_progress, trace_through

_DIVERGENCE_FACTOR = 1e12  # growth of the error that momentum alone cannot explain
_RAY_TEST_INTERVAL = 50  # iterations; testing more often would slow feasible problems


@SOLVERS.register
class DualGradient(Solver):
    """Dual gradient ascent for semidefinite least squares and SDPs; one PSD projection per step."""

    name = "dual-gradient"
    kinds = frozenset({"sdls", "sdp"})

    tolerance: float = Field(1e-8, gt=0, lt=1, description="relative error at which to stop")
    max_iterations: int = Field(4000, ge=1, le=10**9, description="maximum number of iterations")
    step: float | None = Field(
        None, gt=0, le=1e12, description="step size beta; by default a safe, preconditioned step"
    )
    accelerated: bool = Field(True, description="use Nesterov's momentum, with restarts")
    rho: float | None = Field(
        None, ge=1e-12, le=1e12, description="SDP: initial regularisation weight; default from data"
    )
    proximal: bool = Field(
        True, description="SDP: take proximal steps, which remove the bias of the regularisation"
    )

    def solve(
        self, problem: Sdls | Sdp, deadline: Deadline, projections: Sequence[Projection] = ()
    ) -> Outcome:
        """Solve the problem. `projections`, one per block, replace the exact PSD projection."""
        scheme = self._scheme(problem)
        exact = [partial(exact_psd, check=False)] * len(scheme.sdp.blocks)
        step = safe_step(scheme.sdp) if self.step is None else partial(np.multiply, self.step)
        ascent = Ascent(scheme.sdp, projections or exact, step, self.accelerated)
        n = 0 if isinstance(problem, Sdls) else len(problem.scalars.c)

        def without_slacks(point: SdpSolution) -> SdpSolution:
            return replace(point, x=point.x[:n])

        trace_through(scheme.sdp, problem, without_slacks)
        return map_sdp_points(self._iterate(scheme, ascent, deadline), without_slacks)

    def _scheme(self, problem: Sdls | Sdp) -> NearestPoint:
        if isinstance(problem, Sdls):
            return NearestPoint(problem.feasible_set(), [dense(problem.G), np.zeros(0)])
        return (Proximal if self.proximal else Regularised)(problem.with_slacks(), self.rho)

    def _iterate(self, scheme: NearestPoint, ascent: Ascent, deadline: Deadline) -> Outcome:
        least_error, best, best_error = math.inf, None, math.inf
        tolerance = stopping_tolerance(self)
        cause = "reached max_iterations"
        for count in range(1, self.max_iterations + 1):
            measures = {"iterations": count}
            iterate = ascent.advance(scheme.target)
            error = scheme.error(iterate)
            report_iteration(self.name, count, error)
            report_progress(scheme.sdp, partial(scheme.solution, iterate))
            if error <= tolerance:
                return Outcome("solved", scheme.solution(iterate), measures=measures)
            least_error = min(least_error, error)
            if error <= 2 * least_error:  # prefer the latest among iterates of similar error
                best, best_error = scheme.solution(iterate), error
            if not error < _DIVERGENCE_FACTOR * least_error:
                cause = "diverged" + (" (try a smaller step)" if self.step else "")
                break
            if deadline.has_passed():
                message = f"relative error {least_error:.1e}"
                return Outcome("timeout", message=message, measures=measures)
            if count % _RAY_TEST_INTERVAL == 0 and (outcome := scheme.ray_outcome(iterate)):
                return replace(outcome, measures=measures)
            scheme.update_target(iterate, ascent)
        message = f"{cause} after {count} iterations, with relative error {best_error:.1e}"
        return Outcome("inaccurate", best, message, measures=measures)

    def objection(self, shape: Shape) -> str | None:
        if "bounded-entries" in shape.traits:
            return f"solver {self.name} does not take entrywise bounds"
        return super().objection(shape)

    def preference(self, shape: Shape) -> float | None:
        return 1.0 if shape.kind == "sdls" else None

    def memory(self, shape: Shape) -> int:
        return 8 * (12 * sum(order**2 for order in shape.blocks) + 2 * shape.nonzeros)
