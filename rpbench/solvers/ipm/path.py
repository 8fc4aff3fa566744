"""Mehrotra's predictor-corrector steps along the central path, and when to stop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rpbench.problems import Array, Matrix, Outcome, Sdp
from rpbench.problems.base import TOLERANCE
from rpbench.problems.sdp_check import RAY_TOLERANCE, proves_infeasible, proves_unbounded
from rpbench.solvers.base import Deadline
from rpbench.solvers.ipm.cones import Interior
from rpbench.solvers.ipm.newton import BreakdownError, Factoriser, NewtonSystem
from rpbench.solvers.ipm.standard_form import Point, StandardForm, inner, norm, values
from rpbench.solvers.ipm.start import starting_points

_RESTART_ABOVE = 1e-4  # an error this small would not shrink from another starting point
_PATIENCE = 8  # iterations without progress
_SINGLE_PRECISION_ABOVE = 1e-4


@dataclass(frozen=True, eq=False)
class Progress:
    point: Point
    primal: float
    dual: float
    infeasibility: float
    gap: float

    @property
    def error(self) -> float:
        return max(self.infeasibility, self.gap)


def solve(sdp: Sdp, tolerance: float, max_iterations: int, deadline: Deadline) -> Outcome:
    form = StandardForm(sdp)
    empty = form.row_norms == 0
    if form.b[empty].any() and (outcome := _infeasible(form, np.where(empty, form.b, 0.0))):
        return outcome
    search = _Search(form, tolerance, deadline)
    with np.errstate(all="ignore"):
        for point in starting_points(form):
            outcome = search.follow(point, max_iterations)
            if outcome is not None or search.least_error() <= max(tolerance, _RESTART_ABOVE):
                break
    outcome = outcome or search.best_outcome()
    return replace(outcome, measures={"iterations": search.iterations})


class _Search:
    """Follows the path from one start after another, and remembers the best point."""

    def __init__(self, form: StandardForm, tolerance: float, deadline: Deadline) -> None:
        self._form, self._tolerance, self._deadline = form, tolerance, deadline
        self._best: Progress | None = None
        self._reason = "the data are not finite"
        self.iterations = 0

    def least_error(self) -> float:
        return np.inf if self._best is None else self._best.error

    def follow(self, point: Point, max_iterations: int) -> Outcome | None:
        """An outcome if the problem is proved infeasible or unbounded, or time runs out."""
        form = self._form
        factoriser = Factoriser(len(form.b), may_be_single=not len(form.c))
        record, idle = np.inf, 0
        for iteration in range(max_iterations + 1):
            progress = _progress(form, point)
            if progress.error < self.least_error():
                self._best = progress
            if progress.error <= self._tolerance:
                return None
            if outcome := _diverged(form, progress):
                return outcome
            if self._deadline.has_passed():
                return Outcome("timeout", message=f"stopped at an error of {progress.error:.1e}")
            record, idle = (progress.error, 0) if progress.error < 0.9 * record else (record, idle + 1)
            if record < _RESTART_ABOVE and idle >= (3 if record < TOLERANCE else _PATIENCE):
                self._reason = "progress stalled"
                return None
            if iteration == max_iterations:
                break
            factoriser.is_single &= progress.gap > _SINGLE_PRECISION_ABOVE
            self.iterations += 1
            try:
                step = _step(form, progress, factoriser, self._tolerance)
            except BreakdownError as reason:
                self._reason = str(reason)
                return None
            if isinstance(step, Outcome):
                return step
            point = step
        self._reason = f"{max_iterations} iterations were not enough"
        return None

    def best_outcome(self) -> Outcome:
        if self._best is None:
            return Outcome("inaccurate", message=self._reason)
        best, solution = self._best, self._form.solution(self._best.point)
        if best.error <= max(self._tolerance, TOLERANCE):
            return Outcome("solved", solution)
        errors = f"infeasibility {best.infeasibility:.1e} and gap {best.gap:.1e}"
        return Outcome("inaccurate", solution, f"{self._reason}; the best point has {errors}")


def _progress(form: StandardForm, point: Point) -> Progress:
    X = values(point.X)
    primal = inner(X, [cone.C for cone in form.cones]) + float(form.c @ point.u)
    dual = float(form.b @ point.y)
    scale = 1 + abs(primal + form.offset) + abs(dual + form.offset)
    dual_residual = norm([form.c - form.F.T @ point.y, *(point.dual_residuals or [])])
    infeasibility = max(
        norm([point.primal_residual]) / (1 + norm([form.b])), dual_residual / (1 + form.cost_norm)
    )
    gaps = (primal - dual, inner(X, values(point.Z)), float(point.y @ point.primal_residual))
    return Progress(point, primal, dual, infeasibility, float(np.max(np.abs(gaps))) / scale)


def _diverged(form: StandardForm, progress: Progress) -> Outcome | None:
    """Iterates that run off to infinity do so along a ray, which is then checked."""
    point = progress.point
    if progress.dual > max(0.0, progress.primal) and (outcome := _infeasible(form, point.y)):
        return outcome
    drift = (form.b - point.primal_residual) / np.where(form.row_norms > 0, form.row_norms, 1)
    if norm([drift]) * form.cost_norm < -RAY_TOLERANCE * progress.primal:
        ray = form.solution(point)
        if proves_unbounded(form.sdp, ray):
            message = "a checked ray improves the objective without end"
            return Outcome("unbounded", message=message, certificate=ray)
    return None


def _infeasible(form: StandardForm, y: Array) -> Outcome | None:
    if not proves_infeasible(form.sdp, y):
        return None
    message = "a checked Farkas certificate proves it"
    return Outcome("infeasible", message=message, certificate=y / abs(y).max())


def _step(
    form: StandardForm, progress: Progress, factoriser: Factoriser, tolerance: float
) -> Point | Outcome:
    point = progress.point
    X, Z = values(point.X), values(point.Z)
    system = NewtonSystem(form, point, factoriser)

    guess = system.predictor()
    # Dependent constraints that contradict each other show as a huge step in the null space.
    if factoriser.is_regularised and (outcome := _infeasible(form, guess.dy)):
        return outcome
    a = min(1.0, _longest(form, point.X, guess.dX))
    b = min(1.0, _longest(form, point.Z, guess.dZ))
    gap = inner(X, Z)
    reached = gap + a * inner(Z, guess.dX) + b * inner(X, guess.dZ) + a * b * inner(guess.dX, guess.dZ)
    sigma = min(1.0, max(0.0, reached) / gap) ** max(1.0, 3 * min(a, b) ** 2) if gap else 0.0

    allowance = 0.05 * max(
        norm([point.primal_residual]),
        (1 + norm([form.b])) * max(0.1 * tolerance, 1e-3 * min(progress.gap, 1.0)),
    )
    step = system.corrector(sigma * gap / max(1, form.degree), guess)
    step, image, corrections = system.refined(step, allowance)
    factoriser.is_single &= corrections < 2

    share = 0.9 + 0.09 * min(a, b)
    a, new_X = _advance(form, point.X, step.dX, share)
    b, new_Z = _advance(form, point.Z, step.dZ, share)
    if max(a, b) < 1e-8:
        raise BreakdownError("the steps became too short")
    dual = None if b == 1 or not point.dual_residuals else [(1 - b) * R for R in point.dual_residuals]
    u, y = point.u + a * step.du, point.y + b * step.dy
    import os
    if os.environ.get("IPM"): print(f"{progress.primal:.7e} {progress.dual:.7e} inf {progress.infeasibility:.1e} p {norm([point.primal_residual]):.1e} gap {progress.gap:.1e} s {sigma:.1e} a {a:.2f} {b:.2f} c{corrections} L{factoriser._level} {factoriser.is_single} y {abs(y).max():.1e}")
    return Point(new_X, u, y, new_Z, point.primal_residual - a * image, dual)


def _longest(form: StandardForm, X: Sequence[Interior], dX: Sequence[Matrix]) -> float:
    parts = zip(form.cones, X, dX, strict=True)
    return min((cone.longest_step(x, dx) for cone, x, dx in parts), default=np.inf)


def _advance(
    form: StandardForm, X: Sequence[Interior], dX: Sequence[Matrix], share: float
) -> tuple[float, list[Interior]]:
    """Go a share of the way to the boundary, or the whole step if that is nearer."""
    length = min(1.0, share * _longest(form, X, dX))
    for _ in range(30):
        moved = form.interior([x.value + length * dx for x, dx in zip(X, dX, strict=True)])
        if moved is not None:
            return length, moved
        length *= 0.8
    raise BreakdownError("no step stays inside the cone")
