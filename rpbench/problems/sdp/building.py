"""Checking a user's matrices, and making the parts of an SDP from them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from rpbench.errors import InputError
from rpbench.linalg.matrices import (
    SYMMETRY_TOLERANCE,
    Array,
    Indices,
    Matrix,
    dense,
    symmetric_matrix,
)
from rpbench.problems.sdp.constraints import Constraints, stores_by_column

_RELATIONS = {"<=": -1, "=": 0, "==": 0, ">=": 1}


def block_parts(C: Any, A: Sequence[Any]) -> list[tuple[Matrix, Constraints]]:
    """The cost and the constraints of each block."""
    if not _is_list_of_matrices(C):
        return [_block(C, A, "")]
    for i, row in enumerate(A):
        if not isinstance(row, list | tuple) or len(row) != len(C):
            raise InputError(
                f"C has {len(C)} blocks, so A[{i}] must be a list of {len(C)} matrices, "
                "with None for a block that the constraint leaves out"
            )
    by_column = stores_by_column(len(C), len(A))
    return [_block(cost, [row[j] for row in A], f"[{j}]", by_column) for j, cost in enumerate(C)]


def constraint_list(A: Any) -> Sequence[Any]:
    if sp.issparse(A) or getattr(A, "ndim", 3) != 3 or not hasattr(A, "__iter__"):
        raise InputError("A must be a list with one matrix for each constraint, as in [A_1]")
    return list(A)


def vector(values: Any, name: str, length: int | None = None, each: str = "") -> Array:
    array = np.atleast_1d(_converted(_real, values, name))
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "a vector" if length is None else f"a vector of {length} numbers{each}"
        raise InputError(f"{name} has shape {array.shape}; it must be {wanted}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has NaN or infinite entries; every entry must be finite")
    return np.asarray(array)


def relation_codes(relations: str | Sequence[str], m: int) -> list[int]:
    listed = list(relations) if np.ndim(relations) else [relations] * m
    if len(listed) != m:
        raise InputError(f"relations has {len(listed)} entries for {m} constraints; give 1 or {m}")
    for relation in listed:
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise InputError(f"relation {relation!r} is not valid; write '<=', '=' or '>='")
    return [_RELATIONS[str(relation)] for relation in listed]


def scalar_parts(c: Any, B: Any, free: Any, m: int) -> tuple[Array, Matrix, Any]:
    """The cost, the columns and the mask of the vector variable."""
    if B is None and c is not None:
        raise InputError("c is given without B; give B, with a column for each entry of c")
    columns = sp.csr_array((m, 0)) if B is None else _converted(_real, B, "B")
    if columns.ndim != 2 or columns.shape[0] != m:
        raise InputError(
            f"B has shape {columns.shape}; it must have a row for each of {m} constraints"
        )
    columns = sp.csr_array(columns)
    vector(columns.data, "B")
    count = columns.shape[1]
    cost = np.zeros(count) if c is None else vector(c, "c", count, ", one for each column of B")
    mask = np.asarray(free)
    if mask.dtype != bool or mask.shape not in ((), (count,)):
        raise InputError(f"free = {free!r} must be True, False, or a list of {count} of them")
    return cost, columns, np.full(count, mask)


def _block(
    cost: Any, matrices: Sequence[Any], place: str, by_column: bool = False
) -> tuple[Matrix, Constraints]:
    """The sparse matrices are checked together, so that none takes time or memory in its order."""
    if any(map(_is_complex, (cost, *matrices))):
        named = {f"C{place}": cost, **{f"A[{i}]{place}": A for i, A in enumerate(matrices)}}
        cost, *matrices = (M if M is None else _real_form(M, name) for name, M in named.items())
    C = _symmetric(cost, f"C{place}")
    n, indices, parts = C.shape[0], [], []
    for number, matrix in enumerate(matrices):
        if matrix is None:
            continue
        if sp.issparse(matrix) and matrix.shape == C.shape and matrix.dtype.kind in "biuf":
            entries = matrix.tocoo(copy=False)
        else:
            entries = _checked_entries(matrix, f"A[{number}]{place}", C.shape, f"C{place}")
        indices.append(number)
        parts.append((entries.row, entries.col, entries.data))
    index = np.repeat(np.array(indices, dtype=np.int64), [len(part[0]) for part in parts])
    none = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0)
    i, j, values = (np.concatenate(column) for column in zip(none, *parts, strict=True))
    stacked = sp.coo_array((values.astype(float), (index * n + i, j)), (len(matrices) * n, n))
    stacked.sum_duplicates()
    (index, i), j, values = np.divmod(stacked.row, n), stacked.col, stacked.data
    for suspect in _suspects(len(matrices), n, index, i, j, values):
        _symmetric(matrices[suspect], f"A[{suspect}]{place}")
    upper = (column[i <= j] for column in (index, i, j, values))
    return C, Constraints.from_entries(len(matrices), n, *upper, by_column=by_column)


def _real_form(matrix: Any, name: str) -> Matrix:
    """[[Re, -Im], [Im, Re]] / 2, whose inner product with the real form of W is tr(matrix W)."""
    H = (
        matrix
        if sp.issparse(matrix)
        else _converted(partial(np.array, dtype=complex), matrix, name)
    )
    H = H.tocsr() if sp.issparse(H) else H
    is_square = H.ndim == 2 and H.shape[0] == H.shape[1] > 0
    if not is_square or abs(H - H.conj().T).max() > SYMMETRY_TOLERANCE * abs(H).max():
        raise InputError(f"{name} is not Hermitian; it must equal its conjugate transpose")
    blocks = [[H.real, -H.imag], [H.imag, H.real]]
    return (sp.block_array(blocks, format="csr") if sp.issparse(H) else np.block(blocks)) / 2


def _checked_entries(matrix: Any, name: str, shape: tuple[int, int], cost_name: str) -> Matrix:
    A = _symmetric(matrix, name)
    if A.shape != shape:
        raise InputError(
            f"{name} has shape {A.shape}, but {cost_name} has {shape}; they must agree"
        )
    return sp.coo_array(A if sp.issparse(A) else dense(A))


def _suspects(m: int, n: int, index: Indices, i: Indices, j: Indices, values: Array) -> Indices:
    """The matrices that are not finite and symmetric, from their distinct entries."""
    is_finite = np.isfinite(values)
    signed = np.sign(j - i) * np.where(is_finite, values, 0.0)
    differences = Constraints.from_entries(m, n, index, i, j, signed).weights.tocoo()
    sizes = np.zeros(m)
    np.fmax.at(sizes, index, abs(values))
    is_unequal = abs(differences.data) > SYMMETRY_TOLERANCE * sizes[differences.row]
    return np.union1d(index[~is_finite], differences.row[is_unequal])


def _is_complex(matrix: Any) -> bool:
    try:
        return bool(np.iscomplexobj(matrix))
    except ValueError:  # a ragged list, which is refused later
        return False


def _is_list_of_matrices(C: Any) -> bool:
    return isinstance(C, list | tuple) and len(C) > 0 and _converted(np.ndim, C[0], "C") == 2


def _symmetric(matrix: Any, name: str) -> Matrix:
    return symmetric_matrix(
        matrix if hasattr(matrix, "chunks") else _converted(_real, matrix, name), name
    )


def _real(values: Any) -> Matrix:
    """A copy, so that later changes to the user's array leave the problem alone."""
    if np.iscomplexobj(values) or values is None:
        raise TypeError
    return values.astype(float) if sp.issparse(values) else np.array(values, dtype=float)


def _converted(convert: Callable[[Any], Any], values: Any, name: str) -> Any:
    try:
        return convert(values)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is not an array of real numbers; give a NumPy or SciPy one"
        ) from None
