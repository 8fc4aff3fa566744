"""The projection onto {z : A z = b} in the norm sum weights_i z_i^2."""

from abc import ABC, abstractmethod

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.linalg.lapack import dpstrf

from rpbench.linalg.matrices import DENSE_FROM
from rpbench.problems import Array, Matrix
from rpbench.randomness import generator
from rpbench.timing import import_untimed

_DEPENDENT = 1e-12  # a smaller squared distance from the other rows is taken for rounding
# Lets dependent rows be factored. Its own error then equals the rounding error from its inverse.
_REGULARISATION = 1e-8
_MAX_ASPECT_RATIO = 4  # of a dense A; a wider one is much larger than the filled factor


class AffineSet(ABC):
    @abstractmethod
    def nearest(self, v: Array) -> Array:
        """The point of the set that is nearest to v / weights."""

    @abstractmethod
    def multipliers(self, v: Array) -> Array:
        """The y that brings A'y nearest to v, in the norm with the inverse weights."""


def is_dense(nonzeros: int, m: int, width: int) -> bool:
    """Whether to store A as dense. If any two rows tend to overlap, a sparse factor fills in."""
    fills_in = nonzeros**2 >= m**2 * width and width <= _MAX_ASPECT_RATIO * m
    return fills_in or nonzeros >= DENSE_FROM * m * width


def affine_set(A: Matrix, b: Array, weights: Array) -> AffineSet:
    return (_Sparse if sp.issparse(A) else _Dense)(A, b, weights)


class _Sparse(AffineSet):
    """Factors the KKT matrix, since a dense column would fill A A'."""

    def __init__(self, A: Matrix, b: Array, weights: Array) -> None:
        qdldl = import_untimed("qdldl")
        self._kkt = sp.block_array([[sp.diags_array(weights), A.T], [A, None]], format="csr")
        shift = sp.diags_array(np.r_[0 * weights, np.full(len(b), _REGULARISATION)])
        self._factor = qdldl.Solver(sp.csc_matrix(sp.triu(self._kkt - shift)), upper=True)
        self._b, self._latest = b, np.zeros(self._kkt.shape[0])

    def nearest(self, v: Array) -> Array:
        return self._solve(np.concatenate([v, self._b]))[: len(v)]

    def multipliers(self, v: Array) -> Array:
        return self._solve(np.concatenate([v, 0 * self._b]))[len(v) :]

    def _solve(self, right: Array) -> Array:
        """Iterative refinement from the latest solution, which is usually close."""
        for _ in range(2):
            change = self._factor.solve(right - self._kkt @ self._latest)
            self._latest = self._latest + change
            if change @ change <= _REGULARISATION**0.5 * (self._latest @ self._latest):
                break
        return self._latest


class _Dense(AffineSet):
    """Keeps an orthonormal basis of the rows or of the null space, whichever is smaller."""

    def __init__(self, A: Array, b: Array, weights: Array) -> None:
        self._roots, self._m = np.sqrt(weights), len(b)
        B = A / self._roots
        factor, order, rank, _ = dpstrf(B @ B.T, tol=_DEPENDENT, lower=1)
        self._kept = order[:rank] - 1
        self._L, self._B = np.asfortranarray(factor[:rank, :rank]), B[self._kept]
        self._origin = self._solve(b[self._kept]) @ self._B
        self._origin += self._solve(b[self._kept] - self._B @ self._origin) @ self._B
        nullity = B.shape[1] - rank
        self._spans_rows = rank <= nullity
        if self._spans_rows:
            self._basis = la.solve_triangular(self._L, self._B, lower=True, check_finite=False)
            return
        basis = generator(0, "admm").standard_normal((B.shape[1], nullity))
        for _ in range(2):  # the second pass removes the rounding errors of the first
            basis = np.linalg.qr(basis - self._B.T @ self._solve(self._B @ basis)).Q
        self._basis = np.ascontiguousarray(basis.T)

    def nearest(self, v: Array) -> Array:
        v = v / self._roots
        part = (self._basis @ v) @ self._basis
        return np.asarray((self._origin + (v - part if self._spans_rows else part)) / self._roots)

    def multipliers(self, v: Array) -> Array:
        y = np.zeros(self._m)
        y[self._kept] = self._solve(self._B @ (v / self._roots))
        return y

    def _solve(self, right: Array) -> Array:
        return np.asarray(la.cho_solve((self._L, True), right, check_finite=False))
