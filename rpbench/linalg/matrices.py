"""Functions that treat dense, sparse, chunked and implicit matrices alike.

A chunked matrix is a Zarr or Dask array, which is read one tile at a time. An implicit one is a
`LinearOperator`, which is known only by its products.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rpbench.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
# A NumPy array, a SciPy sparse array, a Zarr or Dask array, or a LinearOperator.
Matrix: TypeAlias = Any

BAND_ENTRIES = 2**22  # 32 MB at a time
_GATHERED_ENTRIES = 2**16  # copied rows that stay in the cache until they are multiplied
TINY_ENTRIES = 4096  # up to here, creating a sparse array takes longer than dense arithmetic
DENSE_FROM = 0.1  # above this share of nonzeros, BLAS beats a sparse product
SYMMETRY_TOLERANCE = 1e-10  # relative to the largest entry; above rounding, below a typing error


def dense(matrix: Matrix) -> Array:
    if hasattr(matrix, "toarray"):
        return np.asarray(matrix.toarray(), dtype=float)
    if not is_implicit(matrix):
        return np.asarray(matrix[...], dtype=float)
    if matrix.shape[0] > matrix.shape[1]:
        return dense(matrix.T).T
    entries = np.empty(matrix.shape)
    for rows in bands(matrix):
        entries[rows] = dense_rows(matrix, rows)
    return entries


def dense_rows(matrix: Matrix, rows: slice | Indices) -> Array:
    if not is_implicit(matrix):
        return dense(matrix[rows])
    return np.asarray(matrix.T @ _unit_vectors(matrix.shape[0], rows).toarray(), dtype=float).T


def columns_of(matrix: Matrix, columns: Indices) -> Matrix:
    """The given columns, in the matrix's own form."""
    if is_implicit(matrix):
        return matrix @ aslinearoperator(_unit_vectors(matrix.shape[1], columns))
    return matrix[:, columns]


def _unit_vectors(order: int, columns: slice | Indices) -> Matrix:
    return sp.eye_array(order, format="csc")[:, columns]


def is_implicit(matrix: Matrix) -> bool:
    return isinstance(matrix, LinearOperator)


def is_chunked(matrix: Matrix) -> bool:
    return hasattr(matrix, "chunks")


def is_very_sparse(matrix: Matrix) -> bool:
    """Whether the matrix is sparse enough for sparse products to pay."""
    return bool(sp.issparse(matrix) and matrix.nnz <= DENSE_FROM * np.prod(matrix.shape))


def fastest_form(matrix: Matrix) -> Matrix:
    """A wide matrix as a dense or a CSC array, whichever multiplies faster. An operator is kept.

    With CSC, products with the matrix and its transpose both run through the long side in order.
    """
    if is_implicit(matrix):
        return matrix
    nonzeros = matrix.nnz if sp.issparse(matrix) else np.count_nonzero(matrix)
    return sp.csc_array(matrix) if nonzeros <= DENSE_FROM * np.prod(matrix.shape) else dense(matrix)


def stored_entries(matrix: Matrix) -> int:
    """How many numbers the matrix holds in memory. An operator may state that as `nnz`."""
    if sp.issparse(matrix) or is_implicit(matrix):
        return int(getattr(matrix, "nnz", 0))
    return 0 if is_chunked(matrix) else int(matrix.size)


def row_bands(
    rows: int, columns: int, entries: int = BAND_ENTRIES, chunk: int = 1
) -> Iterator[slice]:
    """Ranges of about that many entries each, which consist of whole chunks of rows."""
    height = max(1, entries // max(1, columns) // chunk) * chunk
    for start in range(0, rows, height):
        yield slice(start, min(start + height, rows))


def bands(matrix: Matrix) -> Iterator[slice]:
    """Ranges of rows small enough to load, and aligned with the matrix's chunks."""
    rows, columns = matrix.shape
    chunk = int(np.max(matrix.chunks[0])) if is_chunked(matrix) else 1
    return row_bands(rows, columns, BAND_ENTRIES, chunk)


def tiles(matrix: Matrix, lower: bool = False) -> Iterator[tuple[slice, slice, Array]]:
    """Dense pieces that cover the matrix, or with `lower` its lower triangle.

    With `lower`, a piece is either square and on the diagonal or wholly below it.
    """
    matrix = matrix.tocsr() if sp.issparse(matrix) else matrix
    for rows in bands(matrix):
        band = dense_rows(matrix, rows) if is_implicit(matrix) else None
        end = rows.start if lower else matrix.shape[1]
        width = max(1, BAND_ENTRIES // (rows.stop - rows.start))
        if is_chunked(matrix):
            chunk = int(np.max(matrix.chunks[1]))
            width = max(1, width // chunk) * chunk
        pieces = [slice(start, min(start + width, end)) for start in range(0, end, width)]
        for columns in [*pieces, rows] if lower else pieces:
            yield rows, columns, dense(matrix[rows, columns]) if band is None else band[:, columns]


def multiply(matrix: Matrix, vectors: Array) -> Array:
    """matrix @ vectors."""
    is_narrow = vectors.ndim == 1 or vectors.shape[1] < 16  # too few to pay for dense tiles
    if not (is_chunked(matrix) or sp.issparse(matrix)) or is_very_sparse(matrix):
        return np.asarray(matrix @ vectors)
    if sp.issparse(matrix) and is_narrow:
        return np.asarray(matrix @ vectors)
    product = np.zeros((matrix.shape[0], *vectors.shape[1:]))
    for rows, columns, tile in tiles(matrix):
        product[rows] += tile @ vectors[columns]
    return product


def row_products(U: Array, V: Array, rows: Indices, cols: Indices) -> Array:
    """The entries (U V')[rows[t], cols[t]]."""
    if 16 * len(rows) > len(U) * len(V):  # BLAS is about that much faster than gathering rows
        return np.asarray((U @ V.T)[rows, cols])
    step, values = max(1, _GATHERED_ENTRIES // max(1, U.shape[1])), np.empty(len(rows))
    for part in (slice(start, start + step) for start in range(0, len(rows), step)):
        values[part] = np.einsum("ij,ij->i", U[rows[part]], V[cols[part]])
    return values


def times(matrix: Matrix, factor: float) -> Matrix:
    if not factor:
        return sp.csr_array(matrix.shape)
    if hasattr(matrix, "times"):
        return matrix.times(factor)
    return factor * (dense(matrix) if is_chunked(matrix) else matrix)


def scaled(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """Diag(rows) matrix Diag(columns). A chunked matrix stays on disk."""
    if hasattr(matrix, "scaled") and np.array_equal(rows, columns):
        return matrix.scaled(rows)
    if is_implicit(matrix):
        left, right = (aslinearoperator(sp.diags_array(d)) for d in (rows, columns))
        return left @ matrix @ right
    if is_chunked(matrix):
        import dask.array

        return dask.array.asarray(matrix) * rows[:, None] * columns
    if not sp.issparse(matrix):
        product = matrix * rows[:, None]
        product *= columns
        return product
    if matrix.format == "csc":
        return scaled(matrix.T, columns, rows).T
    packed = matrix.tocsr()
    values = packed.data * np.repeat(rows, np.diff(packed.indptr)) * columns[packed.indices]
    return sp.csr_array((values, packed.indices.copy(), packed.indptr.copy()), packed.shape)


def scaled_rows(matrix: Matrix, rows: Array) -> Matrix:
    """Diag(rows) matrix."""
    return scaled(matrix, rows, np.ones(matrix.shape[1]))


def mirrored(order: int, i: Indices, j: Indices, values: Array) -> Matrix:
    """The symmetric CSR array with these entries and their mirror images. Repeats add up."""
    off = i != j
    where = np.r_[i, j[off]].astype(np.int32), np.r_[j, i[off]].astype(np.int32)
    return sp.csr_array((np.r_[values, values[off]], where), (order, order))


def diagonal(matrix: Matrix) -> Array:
    if is_implicit(matrix) and not hasattr(matrix, "diagonal"):
        return np.concatenate([t.diagonal() for i, j, t in tiles(matrix, lower=True) if i == j])
    if not is_chunked(matrix):
        return np.asarray(matrix.diagonal(), dtype=float)
    return np.concatenate([dense(matrix[rows, rows]).diagonal() for rows in bands(matrix)])


def frobenius_norm(matrix: Matrix) -> float:
    if sp.issparse(matrix):
        return float(np.linalg.norm(matrix.tocsr().data))
    return float(np.sqrt(sum(np.vdot(tile, tile) for _, _, tile in tiles(matrix))))


def squared_column_norms(matrix: Matrix) -> Array:
    if sp.issparse(matrix):
        return np.asarray(matrix.power(2).T @ np.ones(matrix.shape[0]))
    if not is_implicit(matrix):
        return np.asarray(np.einsum("ij,ij->j", matrix, matrix))
    if matrix.shape[0] > matrix.shape[1]:
        parts = (dense_rows(matrix.T, columns).T for columns in bands(matrix.T))
        return np.concatenate([np.zeros(0), *map(squared_column_norms, parts)])
    squares = (squared_column_norms(dense_rows(matrix, rows)) for rows in bands(matrix))
    return np.asarray(sum(squares, np.zeros(matrix.shape[1])))


def row_sizes(matrix: Matrix, empty: float = 1.0) -> Array:
    """The largest magnitude in each row."""
    sizes = np.zeros(matrix.shape[0])
    if sp.issparse(matrix):
        sizes = dense(abs(matrix).max(axis=1)).ravel() if matrix.nnz else sizes
    else:
        for rows, _, tile in tiles(matrix):
            sizes[rows] = np.maximum(sizes[rows], abs(tile).max(axis=1))
    return np.where(sizes > 0, sizes, empty)


def magnitude_range(*matrices: Matrix) -> float:
    """The largest magnitude of the nonzero entries over their 1% quantile, from a sample.

    Unlike the smallest entry, the quantile ignores the few that are near 0 by chance.
    """
    parts = (M.data if sp.issparse(M) else dense(M).ravel("K") for M in matrices)
    sizes = abs(np.concatenate([part[:: 1 + len(part) // 10_000] for part in parts]))
    sizes = np.sort(sizes[sizes > 0])
    return float(sizes[-1] / sizes[len(sizes) // 100]) if len(sizes) else 1.0


def symmetric_matrix(matrix: Matrix, name: str) -> Matrix:
    """The matrix as floats. It is refused unless it is square, real, finite and symmetric."""
    if not is_chunked(matrix):
        if np.iscomplexobj(matrix):
            raise InputError(f"{name} is complex; give a real matrix")
        as_array = sp.csr_array if sp.issparse(matrix) else np.asarray
        matrix = as_array(matrix, dtype=float)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"{name} has shape {matrix.shape}; it must be square and not empty")
    if sp.issparse(matrix):
        _require_mirrored(matrix, matrix.T, name, 0, 0)
    else:
        for rows, columns, tile in tiles(matrix, lower=True):
            _require_mirrored(tile, dense(matrix[columns, rows]).T, name, rows.start, columns.start)
    return matrix


def _require_mirrored(piece: Matrix, mirror: Matrix, name: str, top: int, left: int) -> None:
    for part in (piece, mirror):
        values = part.data if sp.issparse(part) else part
        if not np.isfinite(values).all():
            fault = "NaN" if np.isnan(values).any() else "infinite"
            raise InputError(f"{name} has {fault} entries; every entry must be finite")
    difference = abs(piece - mirror)
    if difference.max() > SYMMETRY_TOLERANCE * abs(piece).max():
        i, j = np.unravel_index(difference.argmax(), difference.shape)
        raise InputError(
            f"{name} is not symmetric: entry ({top + i + 1}, {left + j + 1}) is {piece[i, j]:g} "
            f"but its mirror image is {mirror[i, j]:g} (counting from 1); symmetrise it first"
        )
