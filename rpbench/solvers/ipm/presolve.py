"""Removal of the directions of a block that appear in neither its cost nor any constraint.

The dual slack Z is zero along such directions, so the dual has no interior and the method stalls.
If the orthonormal columns of U span all other directions, substituting X = U W U' gives an
equivalent, smaller problem in W.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from rpbench.linalg.matrices import dense
from rpbench.problems import Block, Factored, Matrix, Outcome, Sdp, SdpSolution
from rpbench.solvers.base import map_sdp_points
from rpbench.solvers.tracing import trace_through


def solve_presolved(sdp: Sdp, solve: Callable[[Sdp], Outcome]) -> Outcome:
    """Remove the unused directions, call `solve`, and map its outcome back."""
    reduced = [_reduced_block(block) for block in sdp.blocks]
    smaller = replace(sdp, blocks=tuple(block for block, _ in reduced))

    def lift(point: SdpSolution) -> SdpSolution:
        pairs = zip(point.blocks, reduced, strict=True)
        blocks = tuple(W if U is None else Factored(U @ W.factor()) for W, (_, U) in pairs)
        return replace(point, blocks=blocks)

    trace_through(smaller, sdp, lift)
    return map_sdp_points(solve(smaller), lift)


def _reduced_block(block: Block) -> tuple[Block, Matrix | None]:
    """Return the block in the variable W with U, or the same block with None."""
    block = replace(block, A=block.A.with_dense_basis())
    A, rows = block.A, block.rows_read()
    if len(rows) < block.order:
        U = sp.eye_array(block.order, format="csc")[:, rows]
        i, j = np.searchsorted(rows, [A.rows, A.cols])
        return Block(U.T @ block.C @ U, replace(A, order=len(rows), rows=i, cols=j)), U
    if A.basis is not None and 0 < A.order < block.order and not block.is_bounded:
        U, C = la.orth(A.basis), dense(block.C)
        if U.size and la.norm(C - U @ (U.T @ C)) <= 1e-13 * la.norm(C):
            half = U.T @ C @ U / 2
            return Block(half + half.T, replace(A, basis=U.T @ A.basis)), U
    return block, None
