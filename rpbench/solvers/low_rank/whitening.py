"""Make the rows of a dense basis orthogonal, which a data-aware projector's are far from being.

With B B' = L L', the substitution Y = L^-T (new Y) L^-1 replaces B by L^-1 B and C by L^-1 C L^-T,
and keeps the multipliers. The penalty term's condition number falls by the square of that of B B'.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from rpbench.linalg.lanczos import spectrum_ends
from rpbench.linalg.matrices import dense
from rpbench.linalg.operators import Congruence
from rpbench.problems import Array, Block, Factored, Outcome, Sdp, SdpSolution
from rpbench.solvers.base import map_sdp_points
from rpbench.solvers.tracing import trace_through

_LANCZOS_STEPS = 8  # enough to tell a large condition number from a small one
_ILL_CONDITIONED = 5.0  # below, the iterations that are saved do not pay for a copy of B
_DEPENDENT = 1e-6  # a pivot of L this far below the largest may be rounding error


def whitened_attempts(attempts: Callable[[Sdp], Iterable[Outcome]], sdp: Sdp) -> Iterator[Outcome]:
    """The outcomes of `attempts` on the whitened problem, in the variables of `sdp`."""
    factors = [_gram_factor(block) for block in sdp.blocks]
    if all(L is None for L in factors):
        return iter(attempts(sdp))
    pairs = zip(sdp.blocks, factors, strict=True)
    blocks = tuple(block if L is None else _whitened(block, L) for block, L in pairs)

    def restored(point: SdpSolution) -> SdpSolution:
        parts = (
            Y if L is None else Factored(la.solve_triangular(L, Y.factor(), "T", lower=True))
            for Y, L in zip(point.blocks, factors, strict=True)
        )
        return replace(point, blocks=tuple(parts))

    whitened = replace(sdp, blocks=blocks, trace=None)
    trace_through(whitened, sdp, restored)
    return (map_sdp_points(outcome, restored) for outcome in attempts(whitened))


def _gram_factor(block: Block) -> Array | None:
    """L, scaled so that B keeps its norm, or None if the block is better left as it is."""
    B = block.A.basis
    if not isinstance(B, np.ndarray) or block.is_bounded or len(B) > B.shape[1]:
        return None
    ends = spectrum_ends(Congruence(B, sp.eye_array(B.shape[1])), _LANCZOS_STEPS)
    if ends.greatest <= _ILL_CONDITIONED * ends.least:
        return None
    gram = B @ B.T
    try:
        L: Array = la.cholesky(gram / gram.diagonal().mean(), lower=True)
    except la.LinAlgError:
        return None
    return L if L.diagonal().min() > _DEPENDENT * L.diagonal().max() else None


def _whitened(block: Block, L: Array) -> Block:
    solve = partial(la.solve_triangular, L, lower=True, check_finite=False)
    B, C = solve(block.A.basis), block.C
    if isinstance(C, Congruence) and C.P is block.A.basis:
        return Block(Congruence(B, C.M), replace(block.A, basis=B))
    half = solve(solve(dense(C)).T) / 2
    return Block(half + half.T, replace(block.A, basis=B))
