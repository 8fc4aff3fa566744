"""Instances and solutions as Zarr groups, written field by field and without pickle.

The group's attributes hold the object's structure as JSON. Its arrays are concatenated into one
Zarr array for each data type. A large dense cost matrix gets a chunked array of its own instead,
and stays on disk when the object is read.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import zarr
from zarr.codecs import BloscCodec

from rpbench.errors import InputError
from rpbench.linalg.matrices import dense, is_chunked, tiles
from rpbench.problems import Block, Matrix, Sdp, Stored
from rpbench.problems.sdp.constraints import stores_by_column

LARGE_ENTRIES = 2**25  # from 256 MB on, saving a copy in memory is worth slower products
TILE = 2048  # a tile has 32 MB: large enough for fast products, and small beside a run's memory
_FLAT_CHUNK = 2**22  # as many entries as a tile
_HASHED_BY_ROW_UP_TO = 10**8  # blocks times constraints


def write_object(value: Any, path: Path, data_hash: str = "") -> None:
    parts = _Encoder()
    tree = json.dumps(parts.encode(value))
    attributes = {"tree": tree} | ({"data_hash": data_hash} if data_hash else {})
    group = zarr.create_group(path, zarr_format=3, attributes=attributes)
    for dtype, arrays in parts.flat.items():
        flat = np.concatenate(arrays)
        chunks = (max(1, min(len(flat), _FLAT_CHUNK)),)
        _create(group, dtype, flat.shape, flat.dtype, chunks)[:] = flat
    for index, matrix in enumerate(parts.large):
        write_matrix(matrix, _create(group, f"matrix{index}", matrix.shape, float, (TILE, TILE)))


def read_object(path: Path) -> Any:
    group = zarr.open_group(path, mode="r")
    arrays = {
        name: array if name.startswith("matrix") else array[:] for name, array in group.arrays()
    }
    return _decode(json.loads(str(group.attrs["tree"])), arrays)


def read_data_hash(path: Path) -> str:
    """The hash that was saved with an object. Rehashing would differ if it had lazy matrices."""
    return str(zarr.open_group(path, mode="r").attrs.get("data_hash", ""))


def fingerprint(value: Any) -> str:
    """A hash of an object's content."""
    parts = _Encoder()
    digest = hashlib.sha256(json.dumps(parts.encode(_as_hashed(value))).encode())
    for arrays in parts.flat.values():
        for array in arrays:
            digest.update(array.tobytes())
    for matrix in parts.large:
        for _, _, tile in tiles(matrix):
            digest.update(tile.tobytes())
    return digest.hexdigest()


def _as_hashed(value: Any) -> Any:
    """Convert an SDP's constraints to CSR, as the hashes in existing stores assume.

    Those stores hold no SDP from a file above the limit, where CSR would take too much memory.
    """
    if not isinstance(value, Sdp) or not stores_by_column(len(value.blocks), value.m):
        return value
    if len(value.blocks) * value.m > _HASHED_BY_ROW_UP_TO:
        return value
    blocks = (
        replace(B, A=replace(B.A, weights=B.A.weights.tocsr())) if B.A.is_by_column else B
        for B in value.blocks
    )
    return replace(value, blocks=tuple(blocks))


def write_matrix(matrix: Matrix, target: Matrix) -> None:
    """Copy one chunk at a time, so that a lazy matrix is never whole in memory."""
    for top in range(0, matrix.shape[0], TILE):
        for left in range(0, matrix.shape[1], TILE):
            tile = slice(top, top + TILE), slice(left, left + TILE)
            target[tile] = dense(matrix[tile])


def dimension_names(array: str, shape: Sequence[int]) -> list[str]:
    """xarray opens only arrays that have them."""
    return [f"{array}_{axis}" for axis in range(len(shape))]


def _create(group: zarr.Group, name: str, shape: Any, dtype: Any, chunks: Any) -> Any:
    return group.create_array(
        name,
        shape=shape,
        dtype=dtype,
        chunks=chunks,
        dimension_names=dimension_names(name, shape),
        compressors=BloscCodec(cname="lz4", clevel=1, shuffle="noshuffle"),
        chunk_key_encoding={"name": "default", "separator": "."},
    )


class _Encoder:
    """Converts an object to JSON, and collects its arrays separately."""

    def __init__(self) -> None:
        self.flat: dict[str, list[Any]] = {}
        self.large: list[Matrix] = []
        self._lengths: dict[str, int] = {}

    def encode(self, value: Any, may_stay_on_disk: bool = False) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, Stored):
            return self._stored(value)
        if isinstance(value, Mapping):
            return {"dict": [[self.encode(k), self.encode(v)] for k, v in value.items()]}
        if isinstance(value, tuple | list):
            return {"list" if isinstance(value, list) else "tuple": list(map(self.encode, value))}
        if sp.issparse(value):
            return self._sparse(value)
        if isinstance(value, np.ndarray) or is_chunked(value):
            is_large = len(value.shape) == 2 and value.size >= LARGE_ENTRIES
            if is_large and (may_stay_on_disk or is_chunked(value)):
                self.large.append(value)
                return {"chunked": f"matrix{len(self.large) - 1}"}
            return self._array(np.asarray(value[...]))
        raise TypeError(
            f"cannot store a {type(value).__name__}; use arrays, sparse matrices, numbers, "
            "strings, and tuples or dictionaries of those"
        )

    def _stored(self, value: Any) -> Any:
        encoded = {
            field.name: self.encode(
                getattr(value, field.name), isinstance(value, Block) and field.name == "C"
            )
            for field in fields(value)
            if field.init
            # A field that was added to a class must not change the keys of objects without it.
            and not (field.metadata.get("omit_if_none") and getattr(value, field.name) is None)
        }
        return {"stored": [value.stored_module, type(value).__name__, encoded]}

    def _sparse(self, matrix: Matrix) -> Any:
        packed = matrix if matrix.format == "csc" else matrix.tocsr()
        arrays = [self._array(a) for a in (packed.data, packed.indices, packed.indptr)]
        return {"sparse": [matrix.format, list(map(int, matrix.shape)), arrays]}

    def _array(self, array: Any) -> Any:
        if array.dtype.kind not in "biufc":
            return {"items": array.tolist()}
        # Keep the memory order, because the rounding errors of BLAS depend on it.
        order = "F" if array.flags.f_contiguous and not array.flags.c_contiguous else "C"
        dtype = array.dtype.name
        start = self._lengths.get(dtype, 0)
        self._lengths[dtype] = start + array.size
        self.flat.setdefault(dtype, []).append(array.ravel(order))
        return {"array": [dtype, start, start + array.size, array.shape, order]}


def _decode(tree: Any, arrays: Mapping[str, Any]) -> Any:
    match tree:
        case {"stored": [module, name, values]}:
            return _class(module, name)(**{k: _decode(v, arrays) for k, v in values.items()})
        case {"dict": pairs}:
            return {_decode(key, arrays): _decode(value, arrays) for key, value in pairs}
        case {"list": items}:
            return [_decode(item, arrays) for item in items]
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
        case {"sparse": [form, shape, parts]}:
            packed = sp.csc_array if form == "csc" else sp.csr_array
            return packed(tuple(_decode(p, arrays) for p in parts), tuple(shape)).asformat(form)
        case {"array": [dtype, start, stop, shape, order]}:
            return arrays[dtype][start:stop].reshape(shape, order=order)
        case {"items": items}:
            return np.array(items)
        case {"chunked": name}:
            return arrays[name]
    return tree


def _class(module: str, name: str) -> Any:
    if name not in Stored.classes and module.startswith("rpbench."):
        import_module(module)
    if name not in Stored.classes:
        raise InputError(
            f"the store holds a {name!r} of module {module!r}; load that plug-in first"
        )
    return Stored.classes[name]
