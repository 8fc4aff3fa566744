"""Removal of the equalities which only state that X is the real form of a Hermitian matrix.

If each matrix M of the data is replaced by (M + J M J') / 2, then (X + J X J') / 2 is as feasible
and as good as X, and it has that form. So the ties X = J X J' can be left out.
`problems/sdp/hermitian.py` defines J and the ties.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rpbench.linalg.matrices import Indices, dense
from rpbench.problems import Array, Block, Dense, Factored, Matrix, Outcome, Sdp, SdpSolution
from rpbench.problems.sdp import hermitian
from rpbench.randomness import generator
from rpbench.solvers.base import map_sdp_points
from rpbench.solvers.ipm.rows import padded, with_rows
from rpbench.solvers.tracing import trace_through


def solve_without_ties(sdp: Sdp, solve: Callable[[Sdp], Outcome]) -> Outcome:
    """Remove any ties, call `solve`, and map its outcome back. Bounds must be stated as rows."""
    if (ties := hermitian.ties(sdp)) is None:
        return solve(sdp)
    (block,), N = sdp.blocks, sdp.blocks[0].order // 2
    C = dense(block.C)

    def tie_multipliers(M: Matrix) -> Array:
        """The y for which A*(y) is the part of M along the ties, which are orthogonal."""
        return padded(sdp, ties, block.A.apply(Dense(dense(M)))[ties] / sdp.squared_row_norms[ties])

    def multipliers(y: Array, cost: Array) -> Array:
        y = padded(sdp, kept, y)
        return y + tie_multipliers(cost - block.A.adjoint(y))

    def lift(point: SdpSolution) -> SdpSolution:
        F = point.blocks[0].factor() / np.sqrt(2)
        y = None if point.y is None else multipliers(point.y, C)
        return SdpSolution((Factored(np.c_[F, np.r_[-F[N:], F[:N]]]),), point.x, y)

    cost = C - block.A.adjoint(tie_multipliers(C))
    averaged = replace(sdp, blocks=(Block(cost, hermitian.averaged(block.A)),))
    kept = _distinct_rows(averaged)
    smaller = with_rows(averaged, kept)
    trace_through(smaller, sdp, lift)
    outcome = solve(smaller)
    if outcome.status == "infeasible":
        return replace(outcome, certificate=multipliers(outcome.certificate, 0 * C))
    return map_sdp_points(outcome, lift)


def _distinct_rows(sdp: Sdp) -> Indices:
    """Averaging makes the rows for an entry and its image equal, and turns each tie into 0 = 0.

    Equal rows are recognised by their products with a random vector.
    """
    rng, parts = generator(0, "distinct rows"), (sdp.blocks[0].A.weights, sdp.scalars.A)
    keys = np.column_stack([*(A @ rng.random(A.shape[1]) for A in parts), sdp.b, sdp.relations])
    _, first = np.unique(keys, axis=0, return_index=True)
    return np.sort(first[keys[first].any(axis=1)])
