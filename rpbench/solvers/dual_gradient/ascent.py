"""Gradient ascent on the dual of: the feasible point of an SDP that is nearest to a target.

For multipliers y the nearest point of the cone is X(y) = (target + A*(y))_+, and the gradient of
the dual function is b - A(X(y)) (Malick 2004; Jones and Anderson, equations 38 and 39).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rpbench.problems import Array, Constraints, Dense, Factored, Sdp, SdpSolution
from rpbench.problems.matrices import dense
from rpbench.problems.sdp_check import row_norms
from rpbench.projectors.psd_cone import largest_singular_value

# A matrix, its projection onto the PSD cone. It may remember earlier calls.
Projection = Callable[[Array], Factored]
# A dense matrix for each block, and last the vector variable.
Point = list[Array]

# Ascent converges if the estimate of the Lipschitz constant is above 3/4 of it. After 30 steps
# of the power method the chance that it is not is about sqrt(m) * 0.75^30 * 1.05^-30.
_POWER_STEPS = 30
_MARGIN = 1.05


@dataclass(frozen=True, eq=False)
class Iterate:
    y: Array
    solution: SdpSolution  # X(y) in factors
    point: Point  # X(y) entry by entry
    gradient: Array


class Ascent:
    """Multipliers y, and the steps that improve them."""

    def __init__(
        self, sdp: Sdp, projections: Sequence[Projection], step: float | None, accelerated: bool
    ) -> None:
        self._sdp, self._projections, self._accelerated = sdp, projections, accelerated
        self.steps = safe_steps(sdp) if step is None else np.full(sdp.m, step)
        self._y = self._ahead = np.zeros(sdp.m)
        self._run = 0

    def advance(self, target: Point) -> Iterate:
        """Evaluate the gradient and step along it, with Nesterov's momentum while that helps."""
        iterate = self._evaluate(target, self._ahead)
        y = self._ahead + self.steps * iterate.gradient
        uphill = iterate.gradient @ (y - self._y) > 0  # O'Donoghue and Candes (2015)
        self._run = self._run + 1 if self._accelerated and uphill else 0
        self._y, self._ahead = y, y + self._run / (self._run + 3) * (y - self._y)
        return iterate

    def drop_momentum(self) -> None:
        self._ahead, self._run = self._y, 0

    def _evaluate(self, target: Point, y: Array) -> Iterate:
        *matrices, vector = _shifted(self._sdp, target, y)
        factors = [project(M) for project, M in zip(self._projections, matrices, strict=True)]
        x = np.where(self._sdp.scalars.free, vector, np.maximum(vector, 0))
        point = [*(X.dense() for X in factors), x]
        gradient = self._sdp.b - _image(self._sdp, point)
        return Iterate(y, SdpSolution(tuple(factors), x, y), point, gradient)


def safe_steps(sdp: Sdp) -> Array:
    """For each multiplier, 1 / L of the problem whose constraints are scaled to norm 1."""
    if not sdp.m:
        return np.zeros(0)
    scale, zero = 1 / row_norms(sdp), origin(sdp)

    def gram(y: Array) -> Array:
        return scale * _image(sdp, _shifted(sdp, zero, scale * y.ravel()))

    operator = LinearOperator((sdp.m, sdp.m), gram, dtype=float)
    return scale**2 / (_MARGIN * largest_singular_value(operator, _POWER_STEPS) or 1.0)


def origin(sdp: Sdp) -> Point:
    return [*(np.zeros(block.C.shape) for block in sdp.blocks), np.zeros(len(sdp.scalars.c))]


def _image(sdp: Sdp, point: Point) -> Array:
    return sdp.apply(SdpSolution(tuple(map(Dense, point[:-1])), point[-1]))


def _shifted(sdp: Sdp, point: Point, y: Array) -> Point:
    """point + A*(y)."""
    matrices = [_adjoint(block.A, y) for block in sdp.blocks]
    images = [*matrices, sdp.scalars.A.T @ y]
    return [np.add(image, part, out=image) for image, part in zip(images, point, strict=True)]


def _adjoint(A: Constraints, y: Array) -> Array:
    """`A.adjoint(y)` as a dense matrix, without building a sparse one first."""
    if A.basis is not None:
        return dense(A.adjoint(y))
    image = np.zeros((A.order, A.order))
    image[A.rows, A.cols] = image[A.cols, A.rows] = y @ A.weights
    return image
