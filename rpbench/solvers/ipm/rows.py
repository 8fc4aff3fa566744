"""An SDP with only some of its constraints."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.matrices import Indices
from rpbench.problems import Array, Constraints, Sdp


def with_rows(sdp: Sdp, rows: Indices) -> Sdp:
    selection = sp.eye_array(sdp.m, format="csr")[rows]
    blocks = tuple(
        replace(block, A=_without_unused_positions(block.A.combined(selection)))
        for block in sdp.blocks
    )
    scalars = replace(sdp.scalars, A=sp.csr_array(selection @ sdp.scalars.A))
    return replace(
        sdp, blocks=blocks, scalars=scalars, b=sdp.b[rows], relations=sdp.relations[rows]
    )


def padded(sdp: Sdp, rows: Indices, y: Array) -> Array:
    """The multipliers of all constraints: y for these rows, and 0 for the others."""
    whole = np.zeros(sdp.m)
    whole[rows] = y
    return whole


def _without_unused_positions(A: Constraints) -> Constraints:
    used = np.flatnonzero(abs(A.weights).sum(axis=0))
    return replace(A, weights=A.weights[:, used], rows=A.rows[used], cols=A.cols[used])
