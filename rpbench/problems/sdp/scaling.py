"""A change of units for an SDP: factors for its rows, its vector variable and its coordinates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.equilibration import (
    INEQUALITY_WEIGHT,
    Rows,
    equilibrate,
    is_well_scaled,
    monomials,
    power_of_two,
)
from rpbench.linalg.matrices import (
    TINY_ENTRIES,
    Array,
    Indices,
    Matrix,
    dense,
    diagonal,
    scaled,
    scaled_rows,
)
from rpbench.linalg.norms import estimated_squared_column_norms
from rpbench.linalg.operators import Congruence
from rpbench.problems.base import UNSCALED, Scaling
from rpbench.problems.sdp.constraints import Constraints
from rpbench.problems.sdp.data import Block, SdpData, SdpSolution
from rpbench.problems.sdp.entry_bounds import bounded_entries

_WHOLE_COST_UP_TO_ORDER = 100  # of a larger dense cost, the diagonal shows the units well enough
_SAMPLED_DIAGONAL_ENTRIES = 64  # of a cost that is not formed, where each takes a product


@dataclass(frozen=True, eq=False)
class SdpScaling(Scaling):
    """Row i is multiplied by rows[i], x = scalars * (new x), and X_j = D_j (new X_j) D_j."""

    rows: Array  # of the constraints, and then of the entrywise bounds
    scalars: Array
    blocks: tuple[Array, ...]  # the diagonals of the D_j

    def inverse(self) -> "SdpScaling":
        return SdpScaling(1 / self.rows, 1 / self.scalars, tuple(1 / d for d in self.blocks))

    def problem(self, sdp: SdpData) -> SdpData:
        rows, own = self.rows[: sdp.m], sdp.scalars
        pairs = zip(sdp.blocks, self.blocks, strict=True)
        smallest = min((float(d.min()) for d in self.blocks), default=1.0)
        return replace(
            sdp,
            blocks=tuple(_scaled_block(block, rows, d) for block, d in pairs),
            b=rows * sdp.b,
            scalars=replace(own, c=own.c * self.scalars, A=scaled(own.A, rows, self.scalars)),
            trace=None if sdp.trace is None else sdp.trace / smallest**2,
        )

    def solution(self, solution: SdpSolution) -> SdpSolution:
        pairs = zip(solution.blocks, self.blocks, strict=True)
        return replace(
            solution,
            blocks=tuple(X.scaled(1 / d) for X, d in pairs),
            x=solution.x / self.scalars,
            y=None if solution.y is None else self.multipliers(solution.y),
        )

    def multipliers(self, y: Array) -> Array:
        return y / self.rows[: len(y)] if y.ndim == 1 and len(y) <= len(self.rows) else y


def equilibration(sdp: SdpData) -> Scaling:
    starts = np.cumsum([len(sdp.scalars.c), *(block.order for block in sdp.blocks)])
    parts = [_BlockData(block, start) for block, start in zip(sdp.blocks, starts, strict=False)]
    scalars = np.tile(np.arange(starts[0]), (2, 1))  # x_j scales like a diagonal entry

    def products(positions: list[Indices]) -> Matrix:
        return monomials(int(starts[-1]), *np.hstack(positions))

    constraints = Rows(
        _side_by_side([sdp.scalars.A, *(part.weights for part in parts)]),
        products([scalars, *(part.positions for part in parts)]),
        sdp.b,
        np.where(sdp.relations == 0, 1.0, INEQUALITY_WEIGHT),
    )
    objective = Rows.objective(
        np.concatenate([sdp.scalars.c, *(part.costs for part in parts)]),
        products([scalars, *(part.cost_positions for part in parts)]),
    )
    bounded = [part for part in parts if part.limits.any()]
    bounds = [Rows.bounds(part.limits, products([part.bound_positions])) for part in bounded]
    rows, d = equilibrate(constraints, sdp.relations * sdp.b >= 0, objective, *bounds)
    for part in parts:
        part.expand(d)
    if is_well_scaled(rows, d**2):
        return UNSCALED
    of_scalars, *of_blocks = np.split(d, starts[:-1])
    of_bounds = [1 / d[part.bound_positions].prod(axis=0) for part in parts]
    return SdpScaling(np.concatenate([rows, *of_bounds]), of_scalars**2, tuple(of_blocks))


class _BlockData:
    """A block's coefficients, costs and bounds, each with the pair of variables that scales it."""

    def __init__(self, block: Block, start: int) -> None:
        A, self._start, self._lengths = block.A, start, None
        positions, self.limits, _ = bounded_entries(block)
        self.bound_positions = start + positions
        if A.basis is None:
            self.weights, self.positions = A.weights, start + np.array([A.rows, A.cols])
            self.costs, i, j = _cost_entries(block.C)
            self.cost_positions = start + np.array([i, j])
            return
        # The entries of B A_i B' are not formed. Once the rows of B have like lengths they have
        # like sizes, and the block's first variable stands for all.
        self._lengths = lengths = np.sqrt(estimated_squared_column_norms(A.basis.T))
        lengths[lengths == 0] = lengths.max(initial=0) or 1.0
        squares = _squared_sizes(A, 1 / lengths)
        self.weights = np.sqrt(squares)[:, None]
        if len(squares) > TINY_ENTRIES:
            self.weights = sp.csc_array(self.weights)
        self.costs = np.array([_mean_diagonal(block.C, lengths**-2.0)])
        self.positions = self.cost_positions = np.full((2, 1), start)
        self.limits = np.zeros_like(self.limits)

    def expand(self, d: Array) -> None:
        """Give each coordinate its own factor, if one variable stood for all."""
        if self._lengths is not None:
            start = self._start
            d[start : start + len(self._lengths)] = power_of_two(d[start] / self._lengths)


def _squared_sizes(A: Constraints, d: Array) -> Array:
    """`A.squared_sizes()` with the basis Diag(d) B, but without a copy of a dense B."""
    if not isinstance(A.basis, np.ndarray):
        return replace(A, basis=scaled_rows(A.basis, d)).squared_sizes()
    lengths = np.sqrt(np.einsum("i,ij,ij->j", d**2, A.basis, A.basis))
    return replace(A, basis=lengths[None]).squared_sizes()


def _mean_diagonal(C: Matrix, weights: Array) -> float:
    """The mean of weights[i] |C[i, i]|."""
    if not isinstance(C, Congruence):
        return float(np.mean(weights * abs(diagonal(C))))
    rows = np.arange(0, len(weights), 1 + len(weights) // _SAMPLED_DIAGONAL_ENTRIES)
    return float(np.mean(weights[rows] * abs(C.diagonal(rows))))


def _cost_entries(C: Matrix) -> tuple[Array, Indices, Indices]:
    order = C.shape[0]
    if order > _WHOLE_COST_UP_TO_ORDER and not (sp.issparse(C) and C.nnz <= 100 * order):
        return diagonal(C), np.arange(order), np.arange(order)
    entries = C.tocoo() if sp.issparse(C) else sp.coo_array(dense(C))
    return entries.data, entries.row, entries.col


def _side_by_side(matrices: list[Matrix]) -> Matrix:
    is_tiny = sum(matrix.shape[0] * matrix.shape[1] for matrix in matrices) <= TINY_ENTRIES
    if not is_tiny and all(sp.issparse(matrix) for matrix in matrices):
        return sp.hstack(matrices, format="csr")
    return np.hstack([dense(matrix) for matrix in matrices])


def _scaled_block(block: Block, rows: Array, d: Array) -> Block:
    def bound(value: Any) -> Any:
        return None if value is None else value / np.outer(d, d)

    C, A = scaled(block.C, d, d), _scaled_constraints(block.A, rows, d)
    if isinstance(block.C, Congruence) and block.C.P is block.A.basis:
        A = replace(A, basis=C.P)
    return replace(block, C=C, A=A, lower=bound(block.lower), upper=bound(block.upper))


def _scaled_constraints(A: Constraints, rows: Array, d: Array) -> Constraints:
    if A.basis is None:
        return replace(A, weights=scaled(A.weights, rows, d[A.rows] * d[A.cols]))
    return replace(A, weights=scaled_rows(A.weights, rows), basis=scaled_rows(A.basis, d))
