"""Pieces: the rows that one task has finished, saved as a small Zarr group of their own.

Workers write pieces independently, and the driver later merges them into the table. Each Zarr array
takes time to create, so a piece packs its columns into two: one of numbers and one of texts.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr
import zarr

from rpbench.columns import Column
from rpbench.store.folders import publishing
from rpbench.store.frames import Values
from rpbench.store.layout import Layout, children
from rpbench.store.sweeps import write_manifest

FLAT_CHUNK_NAMES: Any = {"name": "default", "separator": "."}  # no subfolder for the chunks


@dataclass(frozen=True, eq=False)
class Piece:
    """Rows of results, as plain arrays. A data frame would double the time to save a piece."""

    results: Mapping[str, Values]
    descriptions: Mapping[str, Column] = field(default_factory=dict)

    def write(self, path: Path) -> None:
        columns = self.results
        texts = [name for name in columns if columns[name].dtype == object]
        numbers = [name for name in columns if name not in texts]

        def packed(names: list[str], dimension: str, dtype: Any) -> xr.Variable:
            values = np.array([columns[name] for name in names], dtype=dtype)
            encoding = {"chunks": values.shape, "chunk_key_encoding": FLAT_CHUNK_NAMES}
            # Below a table, a dimension `run` of another length would stop `xarray.open_datatree`.
            return xr.Variable((dimension, "row"), values, {"columns": names}, encoding)

        variables = {"texts": packed(texts, "text", np.dtypes.StringDType())} if texts else {}
        variables |= {"numbers": packed(numbers, "number", float)} if numbers else {}
        described = {n: c for n, c in self.descriptions.items() if n in columns}
        dataset = xr.Dataset(variables, attrs={"descriptions": described})
        dataset.to_zarr(path, mode="w-", zarr_format=3, consolidated=False)

    @classmethod
    def read(cls, group: zarr.Group) -> "Piece":
        columns: dict[str, Any] = {}
        for name, array in group.arrays():
            names: Any = array.attrs["columns"]
            values = np.asarray(array[...]).astype(object if name == "texts" else float)
            columns.update(zip(names, values, strict=True))
        descriptions: Any = group.attrs["descriptions"]
        return cls(columns, {name: Column(*pair) for name, pair in descriptions.items()})


def publish_piece(layout: Layout, piece: Piece) -> None:
    with publishing(layout, layout.pieces / f"{time.time_ns():020}-{uuid4().hex[:8]}") as draft:
        piece.write(draft)
        write_manifest(layout, draft)


def list_pieces(layout: Layout) -> list[Path]:
    """The paths of the pieces that are not yet merged into the table, oldest first."""
    return children(layout.pieces)
