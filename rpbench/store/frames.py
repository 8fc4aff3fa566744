"""Rows of results in memory, column by column.

A column holds floats, with NaN where a value is missing, or strings, with "".
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rpbench.columns import Record, Value

Values = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Frame:
    columns: Mapping[str, Values] = field(default_factory=dict)

    @classmethod
    def of(cls, records: Sequence[Mapping[str, Value]]) -> "Frame":
        names = dict.fromkeys(name for record in records for name in record)
        return cls({name: _values([record.get(name) for record in records]) for name in names})

    @classmethod
    def stacked(cls, frames: Iterable["Frame"]) -> "Frame":
        """One after another. A column that is text in any of them becomes text in all."""
        parts = [frame for frame in frames if len(frame)]
        columns = {}
        for name in dict.fromkeys(name for part in parts for name in part.columns):
            is_text = any(part.is_text(name) for part in parts)
            read = cls.texts if is_text else cls.numbers
            columns[name] = np.concatenate([read(part, name) for part in parts])
        return cls(columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def is_text(self, name: str) -> bool:
        return name in self.columns and self.columns[name].dtype == object

    def numbers(self, name: str) -> Values:
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def texts(self, name: str) -> Values:
        if name not in self.columns:
            return np.full(len(self), "", dtype=object)
        values = self.columns[name]
        return values if self.is_text(name) else np.array(list(map(_text, values)), dtype=object)

    def find(self, keys: Iterable[str], by: str = "key") -> NDArray[np.intp]:
        """The last row with each key, or -1."""
        rows = {key: row for row, key in enumerate(self.texts(by))}
        return np.array([rows.get(key, -1) for key in keys], dtype=np.intp)

    def take(self, rows: Values) -> "Frame":
        """The rows with these numbers, or where this mask is true. Row -1 is a blank one."""
        return Frame(
            {
                name: values[rows] if rows.dtype == bool else _with_blank(values)[rows]
                for name, values in self.columns.items()
            }
        )

    def only(self, names: Iterable[str]) -> "Frame":
        return Frame({name: self.columns[name] for name in names if name in self.columns})

    def with_columns(self, columns: Mapping[str, Values]) -> "Frame":
        return Frame({**self.columns, **columns})

    def updated(self, newer: "Frame") -> "Frame":
        """The same keys in the same order, each with its row of `newer` if it has one."""
        rows = newer.find(self.texts("key"))
        if (rows < 0).all():
            return self
        both = Frame.stacked([self, newer])
        return both.take(np.where(rows < 0, np.arange(len(self)), len(self) + rows))

    def record(self, row: int) -> Record:
        values = {name: column[row] for name, column in self.columns.items()}
        return {name: value for name, value in values.items() if value == value and value != ""}

    def equals(self, other: "Frame") -> bool:
        def agree(name: str) -> bool:
            if self.is_text(name) or other.is_text(name):
                return np.array_equal(self.texts(name), other.texts(name))
            return np.array_equal(self.numbers(name), other.numbers(name), equal_nan=True)

        return len(self) == len(other) and all(map(agree, {*self.columns, *other.columns}))


def is_blank(values: Values) -> bool:
    return bool((values == "").all() if values.dtype == object else np.isnan(values).all())


def _with_blank(values: Values) -> Values:
    blank = np.array(["" if values.dtype == object else np.nan], dtype=values.dtype)
    return np.concatenate([values, blank])


def _values(values: list[Value | None]) -> Values:
    if any(issubclass(kind, str) for kind in set(map(type, values))):
        return np.array(list(map(_text, values)), dtype=object)
    return np.array(values, dtype=float)


def _text(value: Value | None) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None or value != value else f"{value:.15g}"
