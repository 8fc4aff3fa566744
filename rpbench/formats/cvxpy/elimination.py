"""An SDP in which the slacks of the cones replace as many of CVXPY's unknowns as they can.

A row s_r = b_r - a x_j - (others) gives x_j in terms of the slack s_r. For a PSD variable this
holds in every row, so the variable itself becomes the block. The other rows become constraints.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import scipy.sparse as sp

from rpbench.formats.cvxpy.compilation import ConicProblem
from rpbench.formats.cvxpy.cones import Cone, psd_cone, second_order_cone
from rpbench.linalg.matrices import DENSE_FROM, Array, Indices, Matrix, mirrored
from rpbench.problems import Block, Constraints, Scalars, Sdp, SdpSolution
from rpbench.problems.sdp.constraints import stores_by_column
from rpbench.problems.sdp.data import AT_MOST, EQUAL


@dataclass(frozen=True, eq=False)
class Substitution:
    """x = origin + T z, where z holds the blocks' upper triangles and then the scalars."""

    origin: Array
    T: Matrix

    def point(self, solution: SdpSolution) -> Array:
        matrices = (X.dense() for X in solution.blocks)
        triangles = (X[np.triu_indices(len(X))] for X in matrices)
        return np.asarray(self.origin + self.T @ np.concatenate([*triangles, solution.x]))


def as_sdp(conic: ConicProblem) -> tuple[Sdp, Substitution]:
    A, b, cones = conic.A, conic.b, _cones(conic)
    in_cones = np.concatenate([cone.rows for cone in cones])
    inequalities = conic.zeros + np.flatnonzero(b[conic.zeros :][: conic.nonnegatives] < np.inf)
    rows, columns = _pivots(A, in_cones, inequalities)
    signed = np.intersect1d(rows, inequalities)  # each of these slacks is a nonnegative scalar
    free = np.setdiff1d(np.arange(A.shape[1]), columns)

    # The slacks s = S z and the unknowns that remain F z, both as functions of z.
    images = [*(cone.image for cone in cones), sp.eye_array(len(signed))]
    S = _selection(np.r_[in_cones, signed], len(b)).T @ sp.block_diag(images, format="csr")
    width = S.shape[1] + len(free)
    S = sp.csr_array(sp.hstack([S, sp.csr_array((len(b), len(free)))]))
    F = _selection(free, A.shape[1]).T @ _selection(np.arange(width - len(free), width), width)
    inverse = _selection(columns, A.shape[1]).T @ sp.diags_array(1 / A.data[A.indptr[rows]])
    origin, T = inverse @ b[rows], sp.csr_array(F - inverse @ (S[rows] + A[rows] @ F))

    others = np.setdiff1d(np.r_[np.arange(conic.zeros), inequalities, in_cones], rows)
    ties = sp.block_diag([cone.ties for cone in cones], format="csr")
    ties.resize(ties.shape[0], width)
    M = sp.csr_array(sp.vstack([A[others] @ T + S[others], ties]))
    M.eliminate_zeros()
    limits = np.r_[b[others] - A[others] @ origin, np.zeros(ties.shape[0])]
    relations = np.r_[
        np.where(np.isin(others, inequalities), AT_MOST, EQUAL), [EQUAL] * ties.shape[0]
    ]
    is_true = (np.diff(M.indptr) == 0) & np.where(relations == EQUAL, limits == 0, limits >= 0)
    M, cost = sp.csc_array(M[np.flatnonzero(~is_true)]), conic.sign * (conic.c @ T)

    orders = [order for cone in cones for order in cone.orders]
    *starts, end = accumulate((n * (n + 1) // 2 for n in orders), initial=0)
    by_column = stores_by_column(len(orders), M.shape[0])
    blocks = [_block(n, at, cost, M, by_column) for n, at in zip(orders, starts, strict=True)]
    used = end + np.flatnonzero((np.diff(M.indptr)[end:] > 0) | (cost[end:] != 0))
    scalars = Scalars(cost[used], sp.csr_array(M[:, used]), used >= width - len(free))
    offset = conic.sign * float(conic.offset + conic.c @ origin)
    sdp = Sdp.of(blocks, limits[~is_true], conic.sense, relations[~is_true], scalars, offset)
    return sdp, Substitution(origin, T[:, np.r_[np.arange(end), used]])


def _cones(conic: ConicProblem) -> list[Cone]:
    """The PSD cones first, from the largest on, since earlier ones replace unknowns first."""
    sizes = [*conic.second_order, *(n * (n + 1) // 2 for n in conic.psd)]
    starts = accumulate(sizes, initial=conic.zeros + conic.nonnegatives)
    small = [second_order_cone(next(starts), size) for size in conic.second_order]
    large = [psd_cone(next(starts), order, conic.A, conic.b) for order in conic.psd]
    return [*sorted(large, key=lambda cone: -cone.orders[0]), *small]


def _pivots(A: Matrix, in_cones: Indices, inequalities: Indices) -> tuple[Indices, Indices]:
    """Pairs of a row and an unknown, where the row holds no unknown of another pair.

    A row may have two unknowns if no other cone has them, as for X >> 0 with X not symmetric.
    """
    uses, counts = np.bincount(A[in_cones].indices, minlength=A.shape[1]), np.diff(A.indptr)
    pairs = in_cones[counts[in_cones] == 2]
    pairs = pairs[(uses[A.indices[A.indptr[pairs] + [[0], [1]]]] == 1).all(axis=0)]
    singles = np.r_[in_cones, inequalities]
    singles = singles[counts[singles] == 1]
    singles = singles[~np.isin(A.indices[A.indptr[singles]], A[pairs].indices)]
    rows = np.r_[pairs, singles]
    columns, first = np.unique(A.indices[A.indptr[rows]], return_index=True)
    return rows[first], columns


def _selection(index: Indices, size: int) -> Matrix:
    return sp.csr_array((np.ones(len(index)), index, np.arange(len(index) + 1)), (len(index), size))


def _block(order: int, start: int, cost: Array, M: Matrix, by_column: bool) -> Block:
    """An entry off the diagonal occurs twice in an inner product, so its coefficient is halved."""
    i, j = np.triu_indices(order)
    halves = np.where(i == j, 1.0, 0.5)
    costs = cost[start : start + len(i)] * halves
    kept = np.flatnonzero(costs)
    C = mirrored(order, i[kept], j[kept], costs[kept])
    entries = M[:, start : start + len(i)].tocoo()
    parts = entries.row, i[entries.col], j[entries.col], entries.data * halves[entries.col]
    A = Constraints.from_entries(M.shape[0], order, *parts, by_column=by_column)
    return Block(C.toarray() if C.nnz > DENSE_FROM * order**2 else C, A)
