"""An SDP as:  minimise c'z  subject to  A z = b,  z in the cones,  lower <= z[bounded] <= upper.

z holds the upper triangle of each block, with sqrt(2) on the entries off the diagonal, then the
vector variable, then a slack for each inequality. In each row of A, the blocks' part has length 1.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.matrices import Indices, dense, scaled, stored_entries
from rpbench.problems import Array, Block, Dense, Matrix, Sdp, SdpSolution
from rpbench.problems.sdp.entry_bounds import bounded_entries
from rpbench.solvers.admm.affine import is_dense


class _Triangles:
    """The blocks of one order, which are projected together."""

    def __init__(self, order: int, starts: list[int]) -> None:
        i, j = np.triu_indices(order)
        self.places = np.add.outer(starts, np.arange(len(i)))
        self._upper, self._scales = i * order + j, _scales(i, j)
        self._entry = np.empty((order, order), dtype=np.intp)
        self._entry[i, j] = self._entry[j, i] = np.arange(len(i))

    def matrices(self, z: Array) -> Array:
        return np.asarray((z[self.places] / self._scales).take(self._entry, axis=1))

    def projected(self, z: Array) -> Array:
        values, vectors = np.linalg.eigh(self.matrices(z))
        first = int((values <= 0).sum(axis=1).min())
        F = vectors[:, :, first:] * np.sqrt(values[:, None, first:].clip(0))
        nearest = F[0] @ F[0].T if len(F) == 1 else F @ F.mT
        return np.asarray(nearest.reshape(len(F), -1).take(self._upper, axis=1) * self._scales)


class VectorForm:
    def __init__(self, sdp: Sdp) -> None:
        self.sdp = sdp
        sizes = [block.order * (block.order + 1) // 2 for block in sdp.blocks]
        *self._starts, self._first_scalar = np.cumsum([0, *sizes]).tolist()
        by_order = defaultdict(list)
        for block, start in zip(sdp.blocks, self._starts, strict=True):
            by_order[block.order].append(start)
        self._triangles = {order: _Triangles(order, starts) for order, starts in by_order.items()}
        self._set_constraints()
        self._set_bounds()

    def _set_constraints(self) -> None:
        sdp = self.sdp
        parts = [_coefficients(block) for block in sdp.blocks]
        lengths = np.sqrt(sum(((part * part).sum(axis=1) for part in parts), np.zeros(sdp.m)))
        F = sp.csr_array(sdp.scalars.A)
        lengths = np.where(lengths > 0, lengths, np.sqrt((F * F).sum(axis=1)))
        self._row_scales = 1 / np.where(lengths > 0, lengths, 1.0)
        # A scalar that occurs in many rows would otherwise move far more slowly than the blocks.
        F = scaled(F, self._row_scales, np.ones(F.shape[1]))
        lengths = np.sqrt((F * F).sum(axis=0))
        self._column_scales = 1 / np.where(lengths > 0, lengths, 1.0)
        rows = np.flatnonzero(sdp.relations)
        slacks = sp.csr_array(
            (-1.0 * sdp.relations[rows], (rows, np.arange(len(rows)))), (sdp.m, len(rows))
        )
        parts = [scaled(part, self._row_scales, np.ones(part.shape[1])) for part in parts]
        parts += [F @ sp.diags_array(self._column_scales), slacks]
        width = sum(part.shape[1] for part in parts)
        if is_dense(int(sum(map(stored_entries, parts))), sdp.m, int(width)):
            self.A = np.hstack([dense(part) for part in parts])
        else:
            self.A = sp.hstack([sp.coo_array(part) for part in parts], format="csr")
        self.b = self._row_scales * sdp.b
        costs = (_triangle(dense(block.C)) for block in sdp.blocks)
        scalar_costs = self._column_scales * sdp.scalars.c
        self.c = sdp.sign * np.concatenate([*costs, scalar_costs, np.zeros(len(rows))])
        self._least_scalars = np.r_[np.where(sdp.scalars.free, -np.inf, 0), np.zeros(len(rows))]

    def _set_bounds(self) -> None:
        """The bounds are listed in the order of their multipliers. Two may share an entry."""
        parts: list[tuple[Any, ...]] = [(np.zeros(0, dtype=np.intp), [], [], [])]
        for block, start in zip(self.sdp.blocks, self._starts, strict=True):
            if block.is_bounded:
                (i, j), limits, sides = bounded_entries(block)
                parts.append((start + _position(block.order, i, j), _scales(i, j), limits, sides))
        places, self._bound_scales, limits, self._sides = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self.bounded, self._entry_of_bound = np.unique(places, return_inverse=True)
        self._lower, self._upper = np.outer([-np.inf, np.inf], np.ones(len(self.bounded)))
        for side, ends in ((1, self._lower), (-1, self._upper)):
            own = self._sides == side
            ends[self._entry_of_bound[own]] = (self._bound_scales * limits)[own]

    def with_copies(self, z: Array) -> Array:
        """E z: z, followed by a copy of its bounded entries."""
        return np.concatenate([z, z[self.bounded]])

    def summed_copies(self, v: Array) -> Array:
        """E'v."""
        z = v[: len(self.c)].copy()
        z[self.bounded] += v[len(self.c) :]
        return z

    def projected(self, v: Array) -> Array:
        """The nearest vector whose first part is in the cones, and whose copies are in bounds."""
        nearest, scalars = np.empty_like(v), slice(self._first_scalar, len(self.c))
        for triangles in self._triangles.values():
            nearest[triangles.places] = triangles.projected(v)
        nearest[scalars] = np.maximum(v[scalars], self._least_scalars)
        nearest[len(self.c) :] = v[len(self.c) :].clip(self._lower, self._upper)
        return nearest

    def multipliers(self, y: Array, slack: Array) -> Array:
        """Those of the SDP's rows and bounds as a minimisation, from those of A and of the sets."""
        of_bounds = self._bound_scales * slack[len(self.c) :][self._entry_of_bound]
        y, sides = np.r_[self._row_scales * y, of_bounds], np.r_[self.sdp.relations, self._sides]
        return np.where(sides * y < 0, 0.0, y)

    def solution(self, z: Array, y: Array | None = None) -> SdpSolution:
        stacks = {order: iter(each.matrices(z)) for order, each in self._triangles.items()}
        blocks = tuple(Dense(next(stacks[block.order])) for block in self.sdp.blocks)
        x = self._column_scales * z[self._first_scalar :][: len(self._column_scales)]
        return SdpSolution(blocks, x, None if y is None else self.sdp.sign * y)


def _coefficients(block: Block) -> Matrix:
    A = block.A.explicit()
    places, width = _position(block.order, A.rows, A.cols), block.order * (block.order + 1) // 2
    entries = _scales(A.rows, A.cols), (np.arange(len(places)), places)
    return A.weights @ sp.csr_array(entries, (len(places), width))


def _position(order: int, i: Indices, j: Indices) -> Indices:
    """Where the entry (i, j), i <= j, comes in the upper triangle."""
    return i * order - i * (i + 1) // 2 + j


def _scales(i: Indices, j: Indices) -> Array:
    return np.where(i == j, 1.0, 2**0.5)


def _triangle(matrix: Array) -> Array:
    i, j = np.triu_indices(len(matrix))
    return np.asarray(matrix[i, j] * _scales(i, j))
