"""The objective <C, V V'> and its derivatives, for matrices V whose rows are unit vectors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from rpbench.linalg.matrices import row_bands
from rpbench.problems import Array, Matrix
from rpbench.problems.tolerances import current_tolerance
from rpbench.randomness import generator

_GAP_SHARE = 0.9  # of the tolerance; the rest is the margin that the certificate needs
_POWER_STEPS, _POWER_ACCURACY = 8, 0.05  # reached if an eigenvalue is about 3 times all others


def row_products(A: Array, B: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", A, B))


def unit_rows(V: Array) -> Array:
    """Normalise the rows in place."""
    V /= np.sqrt(row_products(V, V))[:, None]
    return V


@dataclass(frozen=True, eq=False)
class SpherePoint:
    V: Array
    y: Array  # the multipliers; Z = C - Diag(y) is PSD at the optimum
    gradient: Array  # Z V, half the Riemannian gradient

    @cached_property
    def gradient_size(self) -> float:
        """The root mean square of the lengths of the gradient's rows."""
        return float(np.sqrt(row_products(self.gradient, self.gradient).mean(dtype=float)))

    @cached_property
    def ritz_shift(self) -> float:
        """The least s for which Z + s I is PSD on the range of V.

        It tends to 0 as the point converges, even if the rank is too low for Z to become PSD.
        """
        gram, curvature = np.zeros((2, self.V.shape[1], self.V.shape[1]))
        for band in row_bands(*self.V.shape):
            rows = self.V[band].astype(float, copy=False)
            gram += rows.T @ rows
            curvature += rows.T @ self.gradient[band]
        values, vectors = la.eigh(gram)
        kept = values > np.sqrt(np.finfo(self.V.dtype).eps) * values[-1]  # the rest is noise
        basis = vectors[:, kept] / np.sqrt(values[kept])
        return max(0.0, -float(la.eigvalsh(basis.T @ curvature @ basis)[0]))


@dataclass(frozen=True, eq=False)
class SphereObjective:
    """Minimise <C, V V'> + offset. C has a zero diagonal, and entries of at most 1 in magnitude."""

    C: Matrix
    offset: float
    gap_floor: float  # the gap is relative to the objective, or to this if the objective is smaller

    @cached_property
    def _single(self) -> Matrix:
        return self.C.astype(np.float32)

    def cost_for(self, V: Array) -> Matrix:
        """C in the precision of V."""
        return self._single if V.dtype == np.float32 else self.C

    def at(self, V: Array) -> SpherePoint:
        gradient = self.cost_for(V) @ V
        y = row_products(gradient, V)
        for band in row_bands(*V.shape):
            gradient[band] -= y[band, None] * V[band]
        return SpherePoint(V, y.astype(float, copy=False), gradient)

    def allowed_shift(self, point: SpherePoint) -> float:
        """If Z + s I is PSD, the gap is at most n s. Return the s that meets the tolerance."""
        size = max(abs(float(point.y.sum()) + self.offset), self.gap_floor)
        return _GAP_SHARE * current_tolerance() * size / len(point.y)

    def hessian(self, point: SpherePoint, direction: Array) -> Array:
        """Multiply a tangent direction by half the Riemannian Hessian."""
        if sp.issparse(self.C):
            image = self.C @ direction
        else:  # Newton steps need few digits, and single precision halves the time of this product.
            size = abs(direction).max()
            image = (self._single @ (direction / size).astype(np.float32)).astype(float)
            image *= size
        image -= point.y[:, None] * direction
        image -= row_products(image, point.V)[:, None] * point.V
        return np.asarray(image)

    def diagonal(self, point: SpherePoint) -> Array:
        """Return a positive estimate of the Hessian's diagonal, with one value for each row."""
        diagonal = abs(point.y)
        return np.asarray(diagonal + (0.01 * diagonal.mean() or 1.0))

    def preconditioned(self, point: SpherePoint, residual: Array) -> Array:
        """Apply the inverse of Diag(diagonal) + u u' to a tangent vector, by Sherman-Morrison."""
        inverse = 1 / self.diagonal(point)
        scaled = inverse[:, None] * residual
        if (u := self._dominant_factor) is not None:
            scaled -= np.outer(inverse * u, u @ scaled / (1 + u @ (inverse * u)))
            scaled -= row_products(scaled, point.V)[:, None] * point.V
        return np.asarray(scaled)

    @cached_property
    def _dominant_factor(self) -> Array | None:
        """The u for which u u' is the part of C with one outlying positive eigenvalue, if any.

        A dense graph with positive weights has one, and without it CG needs half as many steps.
        """
        image = generator(0, "low-rank", "power").standard_normal(self.C.shape[0])
        for _ in range(_POWER_STEPS):
            u = image / (np.linalg.norm(image) or 1.0)
            image = self.C @ u
        value = float(u @ image)
        is_outlier = np.linalg.norm(image - value * u) < _POWER_ACCURACY * value
        return value**0.5 * u if is_outlier else None
