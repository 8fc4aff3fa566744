"""The main loop of the interior-point method, its stopping rules and its final status."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rpbench.problems import Array, Outcome, Sdp, SdpSolution
from rpbench.problems.tolerances import (
    NEARLY_FEASIBLE,
    RAY_TOLERANCE,
    ROW_WEIGHT,
    current_tolerance,
)
from rpbench.solvers.base import Deadline
from rpbench.solvers.ipm.factorisation import BreakdownError
from rpbench.solvers.ipm.iteration import next_point
from rpbench.solvers.ipm.newton import NewtonSystem
from rpbench.solvers.ipm.restoration import restore_feasibility
from rpbench.solvers.ipm.standard_form import PrimalDualPoint, StandardForm, inner, norm, values
from rpbench.solvers.ipm.start import large_identity, starting_points
from rpbench.solvers.monitor import report_iteration
from rpbench.solvers.tracing import report_progress

_RESTART_ABOVE = 1e-4  # another starting point would not improve on a smaller error
# Short steps in a row, far from feasibility, show that the start was smaller than the solution.
_SHORT_STEP, _SHORT_STEPS = 0.1, 3
_GROWTH = 1e4  # of the next start, which costs about two more iterations
_SINGLE_PRECISION_ABOVE = 1e-4  # the Schur matrix grows ill-conditioned as the gap closes


@dataclass(frozen=True)
class Progress:
    """The two objective values at a point, and its relative infeasibility and gap."""

    primal: float
    dual: float
    infeasibility: float
    gap: float
    step_length: float

    @property
    def error(self) -> float:
        return max(self.infeasibility, self.gap)


def follow_central_path(
    sdp: Sdp, tolerance: float, max_iterations: int, deadline: Deadline
) -> Outcome:
    form = StandardForm(sdp)
    empty = form.row_norms == 0
    if form.b[empty].any() and (outcome := _infeasible(form, np.where(empty, form.b, 0.0))):
        return outcome
    if len(form.c) and (outcome := _unbounded(form, form.free_ray())):
        return outcome
    follower, outcome = _PathFollower(form, tolerance, deadline), None
    with np.errstate(all="ignore"):
        for point in starting_points(form):
            outcome = follower.follow(point, max_iterations)
            if outcome is not None or follower.least_error() <= max(tolerance, _RESTART_ABOVE):
                break
        if outcome is None and follower.is_jammed and (larger := large_identity(form, _GROWTH)):
            outcome = follower.follow(larger, max_iterations, is_last=True)
    return replace(follower.final_outcome(outcome), measures={"iterations": follower.iterations})


class _PathFollower:
    """Runs the method from each starting point in turn, and keeps the best point found."""

    def __init__(self, form: StandardForm, tolerance: float, deadline: Deadline) -> None:
        self._form, self._tolerance, self._deadline = form, tolerance, deadline
        self._best: tuple[PrimalDualPoint, Progress] | None = None
        self._reason = "the data are not finite"
        self._least_infeasibility = np.inf
        self.iterations, self.is_jammed = 0, False

    def least_error(self) -> float:
        return np.inf if self._best is None else self._best[1].error

    def follow(
        self, point: PrimalDualPoint, max_iterations: int, is_last: bool = False
    ) -> Outcome | None:
        """Iterate from `point` until a stopping rule applies.

        Returns an outcome if the problem is proved infeasible or unbounded, or if time runs out.
        Otherwise returns None, and `final_outcome` judges the best point.
        """
        form = self._form
        workspace = form.workspace(may_be_single=not len(form.c))
        history: list[Progress] = []
        self.is_jammed = False
        while True:
            progress = _progress(form, point)
            report_iteration("ipm", self.iterations, progress.error)
            report_progress(form.sdp, partial(form.solution, point))
            if progress.error < self.least_error():
                self._best = point, progress
            if progress.error <= self._tolerance:
                return None
            self._least_infeasibility = min(self._least_infeasibility, progress.infeasibility)
            if outcome := _ray_outcome(form, point, progress):
                return outcome
            if self._deadline.has_passed():
                return Outcome("timeout", message=f"stopped at an error of {progress.error:.1e}")
            history.append(progress)
            if reason := _reason_to_stop(history, max_iterations):
                self._reason = reason
                return None
            if not is_last and _is_jammed(history):
                self._reason, self.is_jammed = "the steps became too short", True
                return None
            self.iterations += 1
            workspace.is_single &= progress.gap > _SINGLE_PRECISION_ABOVE
            try:
                system = NewtonSystem(form, point, workspace)
                predictor = system.predictor()
                # Dependent constraints that contradict each other give a huge step along a ray.
                if workspace.is_regularised and (outcome := _infeasible(form, predictor.dy)):
                    return outcome
                tolerance = self._step_tolerance(point, progress)
                point = next_point(form, point, system, predictor, tolerance)
            except BreakdownError as breakdown:
                self._reason = str(breakdown)
                return None
            # Recompute the residual: accumulated rounding makes dependent rows look inconsistent.
            if workspace.is_regularised:
                image = form.apply(values(point.X), point.u)
                point = replace(point, primal_residual=form.b - image)

    def _step_tolerance(self, point: PrimalDualPoint, progress: Progress) -> float:
        """Return the error allowed in A(X) = b: a small part of the residual or of the gap."""
        relative = max(0.1 * self._tolerance, 1e-3 * min(progress.gap, 1.0))
        return 0.05 * max(norm([point.primal_residual]), relative * (1 + norm([self._form.b])))

    def final_outcome(self, outcome: Outcome | None) -> Outcome:
        """Return the `outcome` of `follow` if there is one, and otherwise judge the best point."""
        if outcome is not None:
            # Data rounded to a few digits may be infeasible only because of that rounding.
            if outcome.status != "infeasible" or self._least_infeasibility > NEARLY_FEASIBLE:
                return outcome
            self._reason = "the constraints can be satisfied only approximately"
        if self._best is None:
            return Outcome("inaccurate", message=self._reason)
        point, best = self._best
        if best.error <= max(self._tolerance, current_tolerance()):
            return Outcome("solved", self._form.solution(point))
        if best.infeasibility <= NEARLY_FEASIBLE:
            point = restore_feasibility(self._form, point, self._deadline)
            best = _progress(self._form, point)
        solution = self._form.solution(point)
        if best.error <= current_tolerance():
            return Outcome("solved", solution)
        errors = f"infeasibility {best.infeasibility:.1e} and gap {best.gap:.1e}"
        return Outcome("inaccurate", solution, f"{self._reason}; the best point has {errors}")


def _progress(form: StandardForm, point: PrimalDualPoint) -> Progress:
    X = values(point.X)
    primal = inner(X, [cone.C for cone in form.cones]) + float(form.c @ point.u)
    dual = float(form.b @ point.y)
    scale = 1 + abs(primal + form.offset) + abs(dual + form.offset)
    dual_residual = norm([form.c - form.F.T @ point.y, *(point.dual_residuals or [])])
    infeasibility = max(
        norm([point.primal_residual]) / (1 + norm([form.b])),
        ROW_WEIGHT * float((abs(point.primal_residual) / form.row_sizes).max(initial=0)),
        dual_residual / (1 + form.cost_norm),
    )
    gaps = (primal - dual, inner(X, values(point.Z)), float(point.y @ point.primal_residual))
    gap = float(np.max(np.abs(gaps))) / scale
    return Progress(primal, dual, infeasibility, gap, point.step_length)


def _is_jammed(history: list[Progress]) -> bool:
    is_far = min(progress.infeasibility for progress in history) > _RESTART_ABOVE
    return is_far and all(each.step_length < _SHORT_STEP for each in history[-_SHORT_STEPS:])


def _reason_to_stop(history: list[Progress], max_iterations: int) -> str | None:
    if len(history) > max_iterations:
        return f"reached the limit of {max_iterations} iterations"
    errors = [progress.error for progress in history]
    least = min(errors)
    # Wait longer while the error is large, since the iterates may be approaching a ray.
    patience = 3 if least < current_tolerance() else 8 if least < _RESTART_ABOVE else 30
    if len(errors) > patience and min(errors[-patience:]) > 0.9 * min(errors[:-patience]):
        return "progress stalled"
    return None


def _ray_outcome(form: StandardForm, point: PrimalDualPoint, progress: Progress) -> Outcome | None:
    """Test whether diverging iterates give a ray that proves infeasibility or unboundedness."""
    if progress.dual > max(0.0, progress.primal) and (outcome := _infeasible(form, point.y)):
        return outcome
    image = (form.b - point.primal_residual) / np.where(form.row_norms > 0, form.row_norms, 1)
    if norm([image]) * form.cost_norm < -RAY_TOLERANCE * progress.primal:
        return _unbounded(form, form.solution(point))
    return None


def _unbounded(form: StandardForm, ray: SdpSolution) -> Outcome | None:
    if not form.sdp.proves_unbounded(ray):
        return None
    message = "the objective improves without bound along a verified ray"
    return Outcome("unbounded", message=message, certificate=ray)


def _infeasible(form: StandardForm, y: Array) -> Outcome | None:
    if not form.sdp.proves_infeasible(y):
        return None
    message = "a verified Farkas certificate proves infeasibility"
    return Outcome("infeasible", message=message, certificate=y / abs(y).max())
