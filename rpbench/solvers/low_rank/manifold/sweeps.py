"""Coordinate descent with over-relaxation, for a sparse cost.

With the other rows fixed, the best row i of V is the unit vector u along -(C V)_i (Wang, Chang and
Kolter 2017). A sweep replaces each row v by u + momentum (u - v), normalised. For a momentum below
1 that is nearer to u than v was, so the objective falls without any line search.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from rpbench.linalg.matrices import Indices, row_bands
from rpbench.problems import Array, Matrix
from rpbench.solvers.base import Deadline
from rpbench.solvers.low_rank.manifold.objective import (
    SphereObjective,
    SpherePoint,
    row_products,
    unit_rows,
)

_MAX_SWEEPS = 10_000  # a grid of 20,000 vertices needs about 2000 for six digits
_DAMPING = 5  # sweep t has the momentum t / (t + 5), which needs no knowledge of the conditioning
_CACHED_ENTRIES = 2**15  # of the rows that are updated together, so that they stay in the cache
_SINGLE_PRECISION_NOISE = 30 * np.finfo(np.float32).eps  # in Z's eigenvalues, relative to y


def colouring(C: Matrix) -> Indices:
    """Greedily colour the rows of a CSR array, so that no entry joins two rows of one colour."""
    colours = [-1] * C.shape[0]
    for row, (start, stop) in enumerate(pairwise(C.indptr.tolist())):
        taken, colour = {colours[column] for column in C.indices[start:stop].tolist()}, 0
        while colour in taken:
            colour += 1
        colours[row] = colour
    return np.array(colours)


def relax(
    objective: SphereObjective,
    V: Array,
    colours: Indices,
    deadline: Deadline,
    on_sweep: Callable[[Array], None] = lambda V: None,
) -> Iterator[tuple[int, SpherePoint]]:
    """Improve V in place. At growing intervals, yield the number of new sweeps and the point.

    The rows must be sorted by colour. V changes to double precision when single is too coarse.
    """
    blocks, sweeps = _blocks(objective, V, colours), 0
    while sweeps < _MAX_SWEEPS:
        before = sweeps
        for sweeps in range(before + 1, before + max(10, before // 4) + 1):
            _sweep(V, blocks, sweeps / (sweeps + _DAMPING))
            on_sweep(V)
            if deadline.has_passed():
                break
        point = objective.at(V)
        accuracy = max(point.ritz_shift, objective.allowed_shift(point))
        if V.dtype == np.float32 and accuracy < _SINGLE_PRECISION_NOISE * abs(point.y).mean():
            point = objective.at(V := unit_rows(V.astype(float)))
            blocks = _blocks(objective, V, colours)
        yield sweeps - before, point


def _blocks(objective: SphereObjective, V: Array, colours: Indices) -> list[tuple[slice, Matrix]]:
    """Ranges of rows of one colour, which can be updated together, each with its rows of C."""
    C, blocks = objective.cost_for(V), []
    for start, stop in pairwise([0, *np.cumsum(np.bincount(colours))]):
        for band in row_bands(stop - start, V.shape[1], _CACHED_ENTRIES):
            rows = slice(start + band.start, start + band.stop)
            blocks.append((rows, C[rows]))
    return blocks


def _sweep(V: Array, blocks: list[tuple[slice, Matrix]], momentum: float) -> None:
    shortest = np.finfo(V.dtype).tiny ** 0.4  # the square of a much shorter length underflows
    for rows, C in blocks:
        new = C @ V
        lengths = np.maximum(np.sqrt(row_products(new, new)), shortest)
        new *= ((1 + 1 / momentum) / lengths)[:, None]
        new += V[rows]  # a negative multiple of u + momentum (u - v)
        np.multiply(new, (-1 / np.sqrt(row_products(new, new)))[:, None], out=V[rows])
