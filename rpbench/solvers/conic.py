"""SDPs and QPs in the conic form that SCS and Clarabel take, and their answers read back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
import scipy.sparse as sp

from rpbench.problems import Array, Block, Matrix, Outcome, Qp, QpSolution, Sdp, SdpSolution
from rpbench.problems.entry_bounds import bounds_as_rows
from rpbench.problems.matrices import Indices, dense
from rpbench.problems.sdls import Sdls
from rpbench.solvers.outside import compressed, from_triangle

# The order in which a solver lists the entries of a symmetric matrix.
Triangle = Callable[[int], tuple[Indices, Indices]]
Ending = Literal["optimal", "primal infeasible", "dual infeasible", "stopped", "timeout"]


class ConicForm(ABC):
    """Minimise v'Pv / 2 + q'v subject to h - Gv in K, whose multiplier is w.

    K is `zeros` zeros, `nonnegatives` nonnegative numbers, and PSD matrices of the `orders`.
    """

    P: Matrix  # upper triangle
    q: Array
    G: Matrix
    h: Array
    zeros: int
    nonnegatives: int
    orders: tuple[int, ...] = ()

    def outcome(self, ending: Ending, v: Array, w: Array, report: str, iterations: int) -> Outcome:
        """What a solver's ending means for the original problem. `report` is its own word."""
        if ending == "timeout":
            outcome = Outcome("timeout", message=report)
        elif ending == "primal infeasible":
            outcome = self._without_primal(w)
        elif ending == "dual infeasible":
            outcome = self._without_dual(v)
        elif not (np.isfinite(v).all() and np.isfinite(w).all()):
            outcome = Outcome("inaccurate", message=report)
        else:  # an iterate may pass the check even where the solver gave up
            outcome = Outcome("solved", self._solution(v, w))
        return replace(outcome, measures={"iterations": iterations})

    @abstractmethod
    def _solution(self, v: Array, w: Array) -> SdpSolution | QpSolution: ...

    @abstractmethod
    def _without_primal(self, w: Array) -> Outcome: ...

    @abstractmethod
    def _without_dual(self, v: Array) -> Outcome: ...


def conic_form(problem: Sdp | Sdls | Qp, triangle: Triangle) -> ConicForm:
    if isinstance(problem, Sdls):
        return _SdlsForm(problem, triangle)
    return _QpForm(problem) if isinstance(problem, Qp) else _SdpForm(problem, triangle)


class _SdpForm(ConicForm):
    """The SDP's dual, with v = s y, which has only m variables. Then w holds x and the X_j."""

    def __init__(self, sdp: Sdp, triangle: Triangle) -> None:
        self._scalars, self._sign, self._m = len(sdp.scalars.c), sdp.sign, bounds_as_rows(sdp).m
        sdp = bounds_as_rows(sdp).with_slacks()
        self._triangle = triangle
        self._free_first = np.argsort(~sdp.scalars.free, kind="stable")
        self.zeros = int(sdp.scalars.free.sum())
        self.nonnegatives = len(sdp.scalars.c) - self.zeros
        self.orders = tuple(block.order for block in sdp.blocks)
        costs, columns = zip(
            (sdp.scalars.c[self._free_first], sp.csr_array(sdp.scalars.A.T)[self._free_first]),
            *map(self._vectorised, sdp.blocks),
            strict=True,
        )
        self.h = sdp.sign * np.concatenate(costs)
        G = sp.vstack(columns, format="csr")
        # The solvers need a variable, even where the SDP has no constraint.
        self.G, self.q = (compressed(G), -sdp.b) if sdp.m else (_zeros(len(self.h), 1), np.zeros(1))
        self.P = _zeros(len(self.q), len(self.q))

    def _vectorised(self, block: Block) -> tuple[Array, Matrix]:
        """svec(C), and svec(A_i) as columns. Off the diagonal svec multiplies by sqrt(2)."""
        i, j = self._triangle(block.order)
        place = np.empty((block.order, block.order), dtype=np.intp)
        place[i, j] = place[j, i] = np.arange(len(i))
        A = block.A.explicit()
        positions = (place[A.rows, A.cols], np.arange(len(A.rows)))
        spread = sp.csr_array((np.sqrt(A.multiplicity), positions), (len(i), len(A.rows)))
        return dense(block.C)[i, j] * _svec_weights(i, j), spread @ sp.csr_array(A.weights.T)

    def _primal(self, w: Array) -> SdpSolution:
        sizes = [len(self._free_first), *(n * (n + 1) // 2 for n in self.orders)]
        scalars, *triangles = np.split(w, np.cumsum(sizes)[:-1])
        blocks = []
        for order, values in zip(self.orders, triangles, strict=True):
            i, j = self._triangle(order)
            blocks.append(from_triangle(i, j, values / _svec_weights(i, j)))
        return SdpSolution(tuple(blocks), scalars[np.argsort(self._free_first)][: self._scalars])

    def _solution(self, v: Array, w: Array) -> SdpSolution:
        return replace(self._primal(w), y=self._sign * v[: self._m])

    def _without_primal(self, w: Array) -> Outcome:
        return Outcome("unbounded", certificate=self._primal(w))

    def _without_dual(self, v: Array) -> Outcome:
        return Outcome("infeasible", certificate=v[: self._m])


class _SdlsForm(_SdpForm):
    """The dual, with v = (y, W): minimise |W|^2 / 2 - b'y subject to W - G - A*(y) PSD."""

    def __init__(self, sdls: Sdls, triangle: Triangle) -> None:
        super().__init__(Sdp.of([Block(-dense(sdls.G), sdls.A)], sdls.b), triangle)
        identity = sp.eye_array(len(self.h))
        self.P = compressed(sp.block_diag([self.P, identity]))
        self.G = compressed(sp.hstack([self.G, -identity]))
        self.q = np.r_[self.q, np.zeros(len(self.h))]


class _QpForm(ConicForm):
    """The QP itself, with a row for each equality and for each finite side of the rest."""

    def __init__(self, qp: Qp) -> None:
        limits = qp.limits
        fixed = np.flatnonzero(limits.fixed)
        upper, lower = (
            np.flatnonzero(np.isfinite(side) & ~limits.fixed)
            for side in (limits.upper, limits.lower)
        )
        chosen = np.r_[fixed, upper, lower]
        signs = np.repeat([1.0, -1.0], [len(fixed) + len(upper), len(lower)])
        # The last row is 0 <= 1, since the solvers need a constraint.
        size = (len(chosen) + 1, len(limits.lower))
        self._choice = sp.csr_array((signs, (np.arange(len(chosen)), chosen)), size)
        self.zeros, self.nonnegatives = len(fixed), len(upper) + len(lower) + 1
        self.G = compressed(self._choice @ sp.vstack([compressed(qp.A), sp.eye_array(qp.n)]))
        self.h = np.r_[limits.upper[fixed], limits.upper[upper], -limits.lower[lower], 1.0]
        self.P, self.q = compressed(qp.sign * sp.triu(compressed(qp.Q))), qp.sign * qp.c

    def _solution(self, v: Array, w: Array) -> QpSolution:
        return QpSolution(v, self._choice.T @ w)

    def _without_primal(self, w: Array) -> Outcome:
        return Outcome("infeasible", certificate=self._choice.T @ w)

    def _without_dual(self, v: Array) -> Outcome:
        return Outcome("unbounded", certificate=v)


def _svec_weights(i: Indices, j: Indices) -> Array:
    return np.where(i == j, 1.0, np.sqrt(2))


def _zeros(rows: int, columns: int) -> Matrix:
    return sp.csc_matrix((rows, columns))
