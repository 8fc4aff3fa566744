"""The time and memory that the method is predicted to need."""

import math

from rpbench.problems import Shape
from rpbench.problems.sdp.sparsity import SPARSE_SLOWDOWN
from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.external import explicit_nonzeros
from rpbench.solvers.ipm.standard_form import SMALL_ORDER

_FLOP = 2e-11
# Measured seconds in one iteration.
_PER_CONE = 1e-3  # for Python's calls
_PER_BLOCK_ENTRY = 1e-7  # for the passes over X, Z and the directions
_PER_SMALL_BLOCK_ENTRY = 1e-6  # stacked blocks gain little from BLAS
_BLOCK_FLOPS = 25  # times n^3, in the products, inverses and factorisations of a block
_PER_SCHUR_ENTRY = 1.5e-8  # to assemble it from pairs of nonzeros
_PER_SPARSE_PRODUCT = 1e-9  # of a nonzero with an entry of U A_i V
_WITH_BOUNDS = 1.5  # times the iterations; so many inequalities make the optimum degenerate


def predicted_seconds(shape: Shape) -> float:
    orders, m = _orders(shape), shape.m_with_bounds
    large = [n for n in orders if n > SMALL_ORDER]
    small = [n for n in orders if n <= SMALL_ORDER]
    seconds = _PER_CONE * (1 + len(large) + len(set(small)))
    seconds += sum(_PER_BLOCK_ENTRY * n**2 + _BLOCK_FLOPS * _FLOP * n**3 for n in large)
    seconds += _PER_SMALL_BLOCK_ENTRY * sum(n**2 for n in small)
    if entries := shape.sparse_schur_entries:
        seconds += entries * (10 * _PER_SCHUR_ENTRY + SPARSE_SLOWDOWN * _FLOP * 2 * entries / m)
    else:
        seconds += _FLOP * m**3 / 4 + _assembly_seconds(shape)  # half are in single precision
    iterations = 2 - 3 * math.log10(current_tolerance())
    return iterations * seconds * (_WITH_BOUNDS if "bounded-entries" in shape.traits else 1)


def memory(shape: Shape) -> int:
    squares, m = sum(n**2 for n in _orders(shape)), shape.m_with_bounds
    # A sparse matrix is held as terms, as their sum and as two factors, each with indices.
    of_schur = 200 * shape.sparse_schur_entries or 10 * m**2
    return of_schur + 8 * (18 * squares + 6 * shape.nonzeros)


def _assembly_seconds(shape: Shape) -> float:
    m = shape.m_with_bounds
    if "unit-diagonal" in shape.traits:
        return 0.0
    # Rows with any zeros are stored sparsely, and so are all rows once bounds have joined them.
    is_dense = "projected" in shape.traits or shape.nonzeros >= m * shape.triangle_entries
    if is_dense and "bounded-entries" not in shape.traits:
        return _FLOP * m * 2 * shape.nonzeros + _PER_SCHUR_ENTRY / 10 * m**2  # matrix products
    return _PER_SCHUR_ENTRY * m**2 + _PER_SPARSE_PRODUCT * shape.m * explicit_nonzeros(shape)


def _orders(shape: Shape) -> tuple[int, ...]:
    return (shape.blocks[0] - shape.idle,) if len(shape.blocks) == 1 else shape.blocks
