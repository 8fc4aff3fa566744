"""Each cone as the image of PSD blocks under a linear map.

The unknowns z are the upper triangles of the blocks, row by row.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.matrices import Array, Indices, Matrix
from rpbench.problems.sdp import hermitian


@dataclass(frozen=True, eq=False)
class Cone:
    """The points `image` z with PSD blocks and `ties` z = 0, for these rows of the conic form."""

    rows: Indices
    orders: list[int]
    image: Matrix
    ties: Matrix


def psd_cone(start: int, order: int, A: Matrix, b: Array) -> Cone:
    """CVXPY states a Hermitian matrix as X = [[Re, -Im], [Im, Re]], which equals J X J'.

    Then X = (Z + J Z J') / 2 for a PSD Z without structure, and half of the rows are redundant. So
    a projection of Z need not satisfy the equalities that would give it that structure.
    """
    i, j = np.triu_indices(order)
    places, scale = np.arange(len(i)), np.where(i == j, 1.0, np.sqrt(2))
    image, kept = sp.diags_array(scale, format="csr"), places
    if order % 2 == 0:
        *ends, signs = hermitian.images(order // 2, i, j)
        rows, (low, high) = start + places, np.sort(ends, axis=0)
        partners = low * order - low * (low - 1) // 2 + high - low
        mirror = sp.csr_array((signs, (places, partners)))
        if np.array_equal(mirror @ b[rows], b[rows]) and not (mirror @ A[rows] != A[rows]).nnz:
            kept = np.flatnonzero(places < partners)
            image = (image @ (sp.eye_array(len(i)) + mirror) / 2).tocsr()[kept]
    return Cone(start + kept, [order], image, sp.csr_array((0, len(i))))


def second_order_cone(start: int, size: int) -> Cone:
    """t >= |u| if and only if t = a + sum d_i for PSD blocks [[a, u_i / 2], [u_i / 2, d_i]].

    Blocks of order 2 leave a PSD variable of the problem as its largest block.
    """
    count = max(1, size - 1)
    a, u, d = (3 * np.arange(count) + place for place in range(3))
    entries = np.r_[np.zeros(1 + count, dtype=int), np.arange(1, size)], np.r_[0, d, u[: size - 1]]
    image = sp.csr_array((np.where(entries[0], 2.0, 1.0), entries), (size, 3 * count))
    unit = sp.eye_array(3 * count, format="csr")
    return Cone(start + np.arange(size), [2] * count, image, unit[a[1:]] - unit[a[:-1]])
