"""The matrices in a MAT file, loaded so that damage to the file is a message and not a crash."""

import io
import struct
import zlib
from collections.abc import Iterator

import scipy.sparse as sp

from rpbench.errors import InputError
from rpbench.formats.lines import MAX_ORDER
from rpbench.formats.text import MAX_BYTES
from rpbench.problems import Matrix

_NOT_NUMBERS = ("cell", "struct", "object", "char", "function", "opaque", "unknown")

# Version 5 of the format: the header's length and mark, the types of element, the classes of array.
_HEADER, _BYTE_ORDERS = 128, {b"IM": "<", b"MI": ">"}
_PLAIN, _COMPRESSED = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}, 15
_SPARSE, _NUMERIC, _COMPLEX_FLAG = 5, range(5, 16), 0x800


def load_variables(content: bytes, wanted: set[str]) -> tuple[set[str], dict[str, Matrix]]:
    """The names of all variables, and the wanted ones that are not empty."""
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("this is a version 7.3 file; save it again with -v7")
    try:
        if order := _BYTE_ORDERS.get(content[126:_HEADER]):
            _require_sound(memoryview(content)[_HEADER:], order)
        listing = whosmat(io.BytesIO(content))
        for name, shape, kind in listing:
            if name in wanted:
                _require_matrix(name, shape, kind)
        loaded = loadmat(io.BytesIO(content), variable_names=list(wanted), spmatrix=False)
        arrays = {name: loaded[name] for name in wanted if name in loaded}
        for array in filter(sp.issparse, arrays.values()):
            _require_indices(array.tocsc())
    except (InputError, MemoryError):
        raise
    except Exception:  # what SciPy raises depends on where the damage is
        raise InputError("this is not a MAT file, or it is damaged; save it with -v7") from None
    filled = {name: array for name, array in arrays.items() if min(array.shape)}
    return {name for name, _, _ in listing}, filled


def _require_matrix(name: str, shape: tuple[int, ...], kind: str) -> None:
    if kind in _NOT_NUMBERS or len(shape) != 2:
        raise InputError(f"{name} is a {kind} array of shape {shape}; it must be a real matrix")
    if max(shape) > 10 * MAX_ORDER or (kind != "sparse" and shape[0] * shape[1] > MAX_BYTES // 8):
        raise InputError(
            f"{name} has shape {shape}; the limits are {10 * MAX_ORDER:,} rows or columns, "
            f"and {MAX_BYTES // 8:,} entries unless it is sparse"
        )


def _require_indices(matrix: Matrix) -> None:
    matrix.check_format()
    if (matrix.indptr[1:] < matrix.indptr[:-1]).any():  # unchecked if the last start is 0
        raise ValueError(matrix.indptr)


def _require_sound(data: memoryview, order: str) -> None:
    """SciPy's reader ends the process if an array's parts are not those that it expects."""
    for kind, body in _elements(data, order, padded=False):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            body = memoryview(stream.decompress(body, MAX_BYTES))
            if stream.unconsumed_tail:
                raise InputError(f"a variable is above the limit of {MAX_BYTES / 2**30:g} GiB")
            [(_, body)] = _elements(body, order, padded=True)
        flags = struct.unpack_from(f"{order}I", body, 8)[0]
        if flags & 0xFF in _NUMERIC:
            kinds = [part for part, _ in _elements(body, order, padded=True)]
            # Flags, shape and name; row indices and column starts; real and imaginary parts.
            expected = 3 + 2 * (flags & 0xFF == _SPARSE) + 1 + bool(flags & _COMPLEX_FLAG)
            if len(kinds) != expected or not _PLAIN.issuperset(kinds):
                raise ValueError(kinds)


def _elements(data: memoryview, order: str, padded: bool) -> Iterator[tuple[int, memoryview]]:
    while len(data):
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # up to four bytes, held in the tag itself
            kind, size = kind & 0xFFFF, 0
        yield kind, data[8 : 8 + size]
        data = data[8 + size + padded * (-size % 8) :]
