"""The runs of a result table. Each column is read when it is first used."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr

from rpbench.analysis.reading.derived import DERIVED, is_trivial, outcomes
from rpbench.analysis.reading.labels import categorical, distinct, is_text, natural_order
from rpbench.columns import Status
from rpbench.errors import InputError, suggestion
from rpbench.store.frames import collapse_repeats
from rpbench.store.schema import TEXT_COLUMNS
from rpbench.tolerance import DEFAULT_TOLERANCE

Selection = Mapping[str, Any]
"""A value or a list of them, by column. The column may end in an operator, as in "n >"."""
CONDITION = re.compile(r"\s*([^=!<>]*?)\s*(!=|<=|>=|=|<|>|$)")
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMERIC_AXES = ("k", "density", "seed", "tolerance")


class Runs:
    """A selection of runs, whose stored and derived columns are available as `runs[name]`.

    A column is a pandas series indexed by row number. Text columns are categorical, in natural
    order, and all others hold floats.
    """

    def __init__(self, table: xr.Dataset, read: Callable[[str], pd.Series]) -> None:
        self.table = table
        self._read = read
        self._columns: dict[str, pd.Series] = {}

    @classmethod
    def of(
        cls,
        table: xr.Dataset,
        where: Selection | None = None,
        feasible_only: bool = False,
        superseded: bool = False,
    ) -> "Runs":
        """Select the runs that match `where`. Superseded ones are left out unless asked for."""
        if set(table.dims) - {"run"}:
            raise InputError(
                f"this table has the dimensions {', '.join(map(str, table.dims))}; "
                "pass the one from rpbench.open, which has one row per run"
            )

        def read(name: str) -> pd.Series:
            if name == "outcome":
                return outcomes(runs, feasible_only)
            if name == "tolerance":
                return _stored(table, name).fillna(DEFAULT_TOLERANCE)
            return DERIVED[name](runs) if name in DERIVED else _stored(table, name)

        runs = cls(table, read)
        current = runs if superseded else runs.where(runs["superseded"] != 1)
        return current.matching(where) if where else current

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._columns:
            self._columns[name] = self._read(name).rename(name)
        return self._columns[name]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def rows(self) -> pd.Index:
        """The row numbers of these runs in the table."""
        return self["superseded"].index

    def where(self, mask: pd.Series) -> "Runs":
        chosen = mask.to_numpy(dtype=bool)
        return self if chosen.all() else Runs(self.table, lambda name: self[name][chosen])

    def without_trivial(self) -> "Runs":
        """Leave out the trivial method, whose time is negligible, unless no other run remains."""
        return self.where(~is_trivial(self)) or self

    def with_columns(self, **columns: pd.Series) -> "Runs":
        """The same runs, with extra columns."""
        return Runs(self.table, lambda name: columns[name] if name in columns else self[name])

    def matching(self, selection: Selection) -> "Runs":
        """The runs that meet every condition. Of the values for "=", any one will do."""
        runs, stated = self, []
        for condition, wanted in selection.items():
            match = CONDITION.fullmatch(condition)
            name, relation = (match[1], match[2] or "=") if match else (condition, "=")
            stated.append(f"{name} {relation} {wanted!r}")
            values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
            if name == "k" and not all(str(value).isdigit() for value in values):
                name = "k_spec"
            self.require([name])
            if relation in _ORDERINGS:
                for value in values:
                    runs = runs.where(_is_ordered(runs, name, relation, value))
            else:
                is_among = _is_among(runs[name], values, self[name])
                runs = runs.where(is_among if relation == "=" else ~is_among)
        if not len(runs):
            raise InputError(f"no run has {' and '.join(stated)}; drop one of the conditions")
        return runs

    def require(self, names: Iterable[str]) -> None:
        """Raise `InputError` if a name is neither a stored nor a derived column."""
        known = {*map(str, self.table.variables), *DERIVED, *TEXT_COLUMNS, *_NUMERIC_AXES}
        for name in names:
            if name not in known:
                raise InputError(f"there is no column {name!r}; {suggestion(name, known)}")

    def distinct(self, name: str) -> list[Any]:
        """The sorted distinct values of a column, without the missing value."""
        return distinct(self[name])

    def has(self, name: str) -> bool:
        """Whether any run has a value in this column."""
        values = self[name]
        return bool((values != "").any() if is_text(values) else values.notna().any())


def _stored(table: xr.Dataset, name: str) -> pd.Series:
    size = table.sizes.get("run", 0)
    if name not in table.variables:
        if name in TEXT_COLUMNS:
            return pd.Series(pd.Categorical.from_codes(np.zeros(size, np.int8), [""]))
        return pd.Series(np.full(size, np.nan))
    values = table.variables[name].compute(scheduler="synchronous").values
    if values.dtype.kind in "biuf":
        return pd.Series(values.astype(float, copy=False))
    kept, index = collapse_repeats(values)
    codes, labels = pd.factorize(kept)  # -1, so "", for a missing value
    return categorical(codes[index], [*map(str, labels), ""])


def _is_among(column: pd.Series, values: list[Any], whole: pd.Series) -> pd.Series:
    if is_text(column):
        for value in map(str, values):
            is_status = column.name == "status" and value in get_args(Status)
            if value and not is_status and value not in whole.cat.categories:
                fix = suggestion(value, distinct(whole)[:50]) if distinct(whole) else "it is blank"
                raise InputError(f"no run has {column.name} = {value!r}; {fix}")
        return column.isin([str(value) for value in values])
    return column.isin([_number(column, value) for value in values])


def _is_ordered(runs: Runs, name: str, relation: str, value: Any) -> pd.Series:
    """A missing value is neither less nor greater than any other."""
    column, compare = runs[name], _ORDERINGS[relation]
    if not is_text(column):
        return compare(column, _number(column, value))
    texts, limit = distinct(column), natural_order(str(value))
    if name == "k_spec":  # a percentage is not comparable with a count
        texts = [text for text in texts if text.endswith("%") == str(value).endswith("%")]
    return column.isin([text for text in texts if compare(natural_order(text), limit)])


def _number(column: pd.Series, value: Any) -> float:
    try:
        return float({"true": 1, "false": 0}.get(str(value).lower(), value))
    except (TypeError, ValueError) as error:
        raise InputError(f"{column.name} holds numbers, but {error}") from None
