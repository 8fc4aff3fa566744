"""Detection of foreign files in a table of rpbench 0.1, which has no manifest.

That version stored a constant column as a fill value without chunks, gave every other column a
blank fill value, and omitted blank chunks. If such a store is copied over another, chunks of the
other can remain wherever one was omitted. The checks here look for contradictions that this causes.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import Zstd

from rpbench.errors import InputError
from rpbench.store.layout import METADATA, children
from rpbench.store.manifests import MixedStoreError

_BLANK_FILL_VALUES = ("NaN", "", 0)
_STATUSES_WITHOUT_VALUES = ("", "pending", "not_applicable", "out_of_memory", "crashed", "error")
# If one of these columns has a value, the status column beside it must show a finished solve.
_STATUS_COLUMN_OF = {"objective": "status", "quality": "status", "reference": "reference_status"}


@dataclass(frozen=True)
class _Column:
    metadata: dict[str, Any]
    has_chunks: bool

    @property
    def is_from_rpbench(self) -> bool:
        """Whether rpbench wrote it, rather than a user through xarray."""
        return bool(self.metadata["codecs"][-1].get("configuration", {}).get("checksum"))


class LegacyTable:
    """Checks a table's metadata on opening, and each chunk on reading. Other groups always pass."""

    def __init__(self, group: Path) -> None:
        self._columns: dict[str, _Column] = {}
        if not (entries := children(group)) and (group / METADATA).is_file():
            raise InputError(
                f"{group} was written by rpbench 0.1, and its server does not list folders; "
                "publish it as a zip file, or publish a copy made by `rpbench merge`"
            )
        for path in filter(lambda path: path.is_dir(), entries):
            files = {file.name for file in children(path)}
            metadata = json.loads((path / METADATA).read_bytes()) if METADATA in files else {}
            if metadata.get("dimension_names") == ["run"]:
                has_chunks = any(name.startswith("c.") for name in files)
                self._columns[path.name] = _Column(metadata, has_chunks)
        if evidence := self._evidence_of_mixture():
            raise MixedStoreError.of(group, evidence)

    def verified(self, group: Path, name: str, content: bytes | None) -> bytes | None:
        column_name, _, file = name.partition("/")
        column = self._columns.get(column_name)
        is_chunk = column and column.is_from_rpbench and file.startswith("c.")
        if column and is_chunk and content is not None and not _size_matches(content, column):
            raise MixedStoreError.of(group, f"{name} does not fit its column")
        return content

    def _evidence_of_mixture(self) -> str | None:
        columns = self._columns
        if len({tuple(column.metadata["shape"]) for column in columns.values()}) > 1:
            return "its columns differ in length"
        for name, column in columns.items():
            if any(codec["name"] == "crc32c" for codec in column.metadata["codecs"]):
                return "its list of files is missing"
            is_constant = column.metadata["fill_value"] not in _BLANK_FILL_VALUES
            if column.is_from_rpbench and is_constant and column.has_chunks:
                return f"the constant column {name!r} has chunks"
        for name, status_name in _STATUS_COLUMN_OF.items():
            values, status = columns.get(name), columns.get(status_name)
            if values and values.has_chunks and status and _allows_no_values(status):
                return f"the column {name!r} has values that no solve has given"
        return None


def _allows_no_values(status: _Column) -> bool:
    return not status.has_chunks and status.metadata["fill_value"] in _STATUSES_WITHOUT_VALUES


def _size_matches(chunk: bytes, column: _Column) -> bool:
    """Whether a chunk has the number of rows that its column's metadata states."""
    try:
        content = Zstd().decode(chunk)
    except (RuntimeError, ValueError):
        return False
    (rows,) = column.metadata["chunk_grid"]["configuration"]["chunk_shape"]
    if column.metadata["data_type"] == "string":  # the codec vlen-utf8 starts with the count
        return bool(int.from_bytes(content[:4], "little") == rows)
    return bool(len(content) == rows * np.dtype(column.metadata["data_type"]).itemsize)
