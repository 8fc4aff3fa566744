"""Recognition of an SDP over Hermitian matrices W that is stated in real numbers.

Its variable is X = [[Re W, -Im W], [Im W, Re W]], of order 2N. With J = [[0, -I], [I, 0]], that
structure is the same as X = J X J'. It takes N^2 equalities, here called ties, each of which
equates an entry of X with the same entry of J X J'.
"""

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.matrices import Indices
from rpbench.problems.sdp.constraints import Constraints
from rpbench.problems.sdp.data import EQUAL, SdpData


def ties(sdp: SdpData) -> Indices | None:
    """One row for each of the N^2 ties, or None unless the SDP has them all."""
    if len(sdp.blocks) != 1:
        return None
    A, (N, is_odd) = sdp.blocks[0].A, divmod(sdp.blocks[0].order, 2)
    is_homogeneous = (sdp.relations == EQUAL) & (sdp.b == 0)
    if is_odd or is_homogeneous.sum() < N * N or A.basis is not None or not sp.issparse(A.weights):
        return None
    weights = sp.csr_array(A.weights)
    has_scalars = abs(sdp.scalars.A).sum(axis=1) > 0
    rows = np.flatnonzero(is_homogeneous & ~has_scalars & (np.diff(weights.indptr) == 2))
    starts = weights.indptr[rows]
    first, second = weights.indices[starts], weights.indices[starts + 1]
    i, j, signs = images(N, A.rows[first], A.cols[first])
    is_tie = (np.minimum(i, j) == A.rows[second]) & (np.maximum(i, j) == A.cols[second])
    is_tie &= (weights.data[starts + 1] == -signs * weights.data[starts]) & (
        weights.data[starts] != 0
    )
    _, distinct = np.unique(np.minimum(first, second)[is_tie], return_index=True)
    return rows[is_tie][distinct] if len(distinct) == N * N else None


def averaged(A: Constraints) -> Constraints:
    """The constraints (A_i + J A_i J') / 2, which equal the A_i wherever X = J X J'."""
    entries = sp.coo_array(A.weights)
    i, j, half = A.rows[entries.col], A.cols[entries.col], entries.data / 2
    k, m, signs = images(A.order // 2, i, j)
    both = Constraints.from_entries(A.m, A.order, entries.row, [i, k], [j, m], [half, signs * half])
    both.weights.eliminate_zeros()
    return both


def images(N: int, i: Indices, j: Indices) -> tuple[Indices, Indices, Indices]:
    """The row, column and sign with which the entry (i, j) of X appears in J X J'."""
    return (i + N) % (2 * N), (j + N) % (2 * N), np.where((i < N) == (j < N), 1, -1)
