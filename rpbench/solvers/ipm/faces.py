"""Facial reduction for constraints <A, X> = 0 in which A is semidefinite.

Such a constraint holds only if AX = 0. So no feasible X is definite, its multiplier grows without
bound, and the method stalls. If the columns of U span the null space of A, substituting X = U W U'
gives an equivalent problem without that constraint (Borwein and Wolkowicz 1981).
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from rpbench.linalg.matrices import Indices, dense
from rpbench.problems import Array, Block, Constraints, Factored, Sdp, SdpSolution
from rpbench.problems.sdp.diagonals import possibly_semidefinite_rows
from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.ipm.rows import with_rows

_ZERO = 1e-12  # relative to the largest eigenvalue, for what rounding leaves of a zero one


@dataclass(frozen=True, eq=False)
class Face:
    """The face of the largest block's cone to which some constraints confine it."""

    sdp: Sdp
    index: int  # of the block
    weights: Array  # S = A*(weights) is PSD, and <S, X> = 0 at every feasible X
    null: Array  # U, an orthonormal basis of the null space of S
    range: Array  # R, with R'SR = I

    @classmethod
    def of(cls, sdp: Sdp) -> "Face | None":
        index, rows, traces = possibly_semidefinite_rows(sdp)
        if not len(rows) or any(block.is_bounded for block in sdp.blocks):
            return None
        if not (weights := _weights(sdp.blocks[index].A, rows, traces)).any():
            return None
        values, vectors = la.eigh(dense(sdp.blocks[index].A.adjoint(weights)), driver="evd")
        is_null = values <= _ZERO * values[-1]
        if is_null.all() or not is_null.any():
            return None
        scaled = vectors[:, ~is_null] / np.sqrt(values[~is_null])
        return cls(sdp, index, weights, vectors[:, is_null], scaled)

    def problem(self) -> Sdp:
        """The problem in W, without the constraints that define the face."""
        sdp, U = with_rows(self.sdp, np.flatnonzero(self.weights == 0)), self.null
        blocks = list(sdp.blocks)
        block = blocks[self.index]
        half = U.T @ (block.C @ U) / 2
        blocks[self.index] = Block(half + half.T, block.A.projected(U.T))
        return replace(sdp, blocks=tuple(blocks))

    def lifted(self, reduced: SdpSolution) -> SdpSolution:
        """The solution of the original problem, with multipliers for the dropped constraints."""
        blocks, y = list(reduced.blocks), np.zeros(self.sdp.m)
        blocks[self.index] = Factored(self.null @ blocks[self.index].factor())
        y[self.weights == 0] = reduced.y
        point = SdpSolution(tuple(blocks), reduced.x)
        return replace(point, y=y - self.sdp.sign * self._multiplier(point, y) * self.weights)

    def _multiplier(self, point: SdpSolution, y: Array) -> float:
        """The least t >= 0 for which the dual slack Z + tS is PSD up to a negligible shift.

        Without the shift there may be no such t. The Schur complement of U'ZU gives it.
        """
        sdp, block, U, R = self.sdp, self.sdp.blocks[self.index], self.null, self.range
        Z = sdp.sign * (dense(block.C) - dense(block.A.adjoint(y)))
        size = max(1.0, sum(X.trace() for X in point.blocks) + abs(point.x).sum())
        scale = min(1 + sdp.cost_norm, (1 + abs(sdp.objective(point))) / size)
        values, vectors = la.eigh(U.T @ Z @ U, driver="evd")
        values = np.maximum(values, 0) + 0.3 * current_tolerance() * scale
        coupling = (R.T @ Z @ U @ vectors) / np.sqrt(values)
        return max(0.0, float(la.eigvalsh(coupling @ coupling.T - R.T @ Z @ R)[-1]))


def _weights(A: Constraints, rows: Indices, traces: Array) -> Array:
    """1 / trace for each of the rows whose matrix is semidefinite, and 0 for all others."""
    own, weights = sp.csr_array(A.weights[rows]), np.zeros(A.m)
    for row, trace, start, end in zip(rows, traces, own.indptr, own.indptr[1:], strict=False):
        if _is_psd(A, own.indices[start:end], own.data[start:end] / trace):
            weights[row] = 1 / trace
    return weights


def _is_psd(A: Constraints, positions: Indices, values: Array) -> bool:
    """For a matrix of trace 1 with these entries."""
    support, ends = np.unique(np.r_[A.rows[positions], A.cols[positions]], return_inverse=True)
    upper = np.zeros((len(support), len(support)))
    upper[*ends.reshape(2, -1)] = values
    return bool(la.eigvalsh(upper, lower=False)[0] >= -_ZERO)
