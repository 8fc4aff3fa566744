"""A summary prepared for reading: short headings, rounded numbers, and counts in words."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from rpbench.analysis.reading.derived import ANSWERS, NO_ANSWERS, NOT_TRIED
from rpbench.analysis.reading.groups import SERIES, number_rows
from rpbench.analysis.reading.labels import format_count, format_value, is_text, with_options
from rpbench.analysis.statistics.measures import SHARES, STATISTICS, TIME_RATIOS
from rpbench.analysis.tables.spread import SPREADS, SUFFIXES
from rpbench.text import printable

MISSING = "-"
MARK = "*"
REMARKS = "remarks"
_LOWER_IS_BETTER = ("relative_time", "c", "r", "residual", "cone_violation", "peak_memory")

_HEADINGS = {
    "k_spec": "k",
    "instance_class": "instance",
    "time_total": "time",
    "baseline_quality": "trivial",
    "certified_quality": "certified",
    "proved_infeasible": "detected",
}
_PHRASES = {
    "inaccurate": "inaccurate",
    **{name: name.replace("_", " ") for name in (*NO_ANSWERS, *NOT_TRIED)},
    "discarded": "discarded as infeasible",
    "certified_infeasible": "proved infeasible",
    "certified_unbounded": "proved unbounded",
    "no_reference": "without reference",
    "inaccurate_reference": "with inaccurate reference",
    "unmatched": "not matched by a trace of the reference",
    "zero_quality": "with quality 0",
}


@dataclass(frozen=True)
class DisplayColumn:
    """One formatted column. Its text is printable, but is not yet escaped for an output format."""

    heading: str
    cells: list[str]
    values: list[float] | None = None  # the numbers behind the cells, if they are numbers
    name: str = ""  # of the summary's column
    best: frozenset[int] = frozenset()  # the rows to mark


@dataclass(frozen=True)
class DisplayTable:
    """A formatted table and the notes below it."""

    fields: list[DisplayColumn]
    notes: list[str]
    key_count: int = 0  # of the first fields, which tell the rows apart


def display(summary: pd.DataFrame) -> DisplayTable:
    """Format the result of `summary_table`. Counts of outcomes become a column of remarks."""
    keys = [name for name in summary.attrs.get("keys", ()) if name in summary]
    measures = {n: m for n, m in summary.attrs.get("measures", {}).items() if n in summary}
    in_remarks = {*_PHRASES, *ANSWERS, "violation"} - set(measures) if keys else set()
    flagged = summary.get("infeasible_point", pd.Series(0, index=summary.index)) > 0

    fields, shared = _key_fields(summary[keys])
    spreads = {name + suffix for name in measures for suffix in SUFFIXES}
    for name in summary.columns:
        if name in measures and not is_text(summary[name]):
            column, statistic, units = measures[name]
            spread = summary.filter([name + suffix for suffix in SUFFIXES])
            field = _measure_field(summary[name], spread, column, statistic, units, flagged)
            if summary.attrs.get("mark_best"):
                field = replace(field, best=_best_rows(summary, name, column, flagged))
            fields.append(field)
        elif name not in (*keys, *in_remarks, *spreads):
            fields.append(plain_field(summary[name]))
    remarks = [
        describe_counts(row) for row in summary[list(in_remarks & set(summary))].to_dict("records")
    ]
    places = {name: place for place, name in enumerate(summary.columns)}
    fields.sort(key=lambda field: places.get(field.name, 0))
    if any(remarks):
        fields.append(DisplayColumn(REMARKS, remarks))
    if across := summary.attrs.get("across"):
        fields = _side_by_side(fields, keys, across)

    notes = [f"Common to all rows: {'; '.join(shared)}."] if shared else []
    notes += _how_averaged(summary, measures)
    if flagged.any():
        notes.append(f"{MARK} Includes points that are infeasible in the original problem.")
    notes += [SPREADS[spread]] if (spread := summary.attrs.get("spread")) else []
    notes += summary.attrs.get("notes", [])
    key_count = len(list(takewhile(lambda field: field.name in keys, fields)))
    return DisplayTable(
        fields, [*map(printable, notes)] if len(summary) else ["No runs."], key_count
    )


def _best_rows(summary: pd.DataFrame, name: str, column: str, flagged: pd.Series) -> frozenset[int]:
    """Among the series of each group. An average that includes an infeasible point cannot win."""
    sign = 1 if column in (*SHARES, "matched_speedup") else -1
    if sign < 0 and not (column.startswith("time_") or column in _LOWER_IS_BETTER):
        return frozenset()
    values = sign * summary[name].mask(flagged)
    if sign < 0 and "method" in summary:  # doing nothing is always fastest
        values = values.mask(summary["method"] == "trivial")
    groups, _ = number_rows(summary[[k for k in summary.attrs["keys"] if k not in SERIES]])
    is_best = np.isclose(values, values.groupby(groups).transform("max"), rtol=1e-6, atol=0)
    return frozenset(np.flatnonzero(is_best).tolist())


def _side_by_side(
    fields: list[DisplayColumn], keys: list[str], across: list[str]
) -> list[DisplayColumn]:
    """Turn the values of some keys into columns. A series that ignores an axis is in each row."""
    moved = [field for field in fields if field.name in across]
    kept = [field for field in fields if field.name in keys and field.name not in across]
    count = range(len(fields[0].cells))
    labels = [", ".join(filter(None, (field.cells[row] for field in moved))) for row in count]
    cells = [tuple(field.cells[row] for field in kept) for row in count]

    def covers(general: tuple[str, ...], special: tuple[str, ...]) -> bool:
        triples = zip(kept, general, special, strict=True)
        return all(own == other or (not own and f.name in SERIES) for f, own, other in triples)

    distinct = list(dict.fromkeys(cells))
    rows = [row for row in distinct if not any(row != o and covers(row, o) for o in distinct)]
    sources = {label: [-1] * len(rows) for label in labels}  # -1 selects a missing value
    for source in sorted(count, key=lambda source: sum(map(bool, cells[source]))):
        for place in (place for place, row in enumerate(rows) if covers(cells[source], row)):
            sources[labels[source]][place] = source
    wide = [_taken(field, [cells.index(row) for row in rows], field.heading) for field in kept]
    for field in (f for f in fields if f.name not in keys and f.heading != REMARKS):
        wide += [_taken(field, own, f"{field.heading} {x}".strip()) for x, own in sources.items()]
    if fields[-1].heading == REMARKS:
        texts = [*fields[-1].cells, ""]
        said = (
            [f"{x}: {texts[own[r]]}" for x, own in sources.items() if texts[own[r]]]
            for r in range(len(rows))
        )
        wide.append(DisplayColumn(REMARKS, ["; ".join(parts) for parts in said]))
    return wide


def _taken(field: DisplayColumn, rows: list[int], title: str) -> DisplayColumn:
    cells = [*field.cells, MISSING]
    values = field.values and [[*field.values, math.nan][row] for row in rows]
    best = frozenset(place for place, row in enumerate(rows) if row in field.best)
    return DisplayColumn(title, [cells[row] for row in rows], values, field.name, best)


def describe_counts(counts: Mapping[str, Any]) -> str:
    """Describe the counts of outcomes other than "solved", as in "2 infeasible, 1 pending"."""
    parts = [f"{int(counts[n]):,} {text}" for n, text in _PHRASES.items() if counts.get(n, 0) > 0]
    if (points := int(counts.get("infeasible_point", 0))) > 0:
        worst = f" (violation up to {counts['violation']:.0e})" if "violation" in counts else ""
        parts.insert(0, format_count(points, "infeasible point") + worst)
    return ", ".join(parts)


def heading(name: str) -> str:
    return printable(_HEADINGS.get(name) or name.replace("_", " "))


def plain_field(values: pd.Series) -> DisplayColumn:
    cells = [printable(format_value(value)) for value in values]
    name = str(values.name)
    return DisplayColumn(heading(name), cells, None if is_text(values) else list(values), name)


def _key_fields(keys: pd.DataFrame) -> tuple[list[DisplayColumn], list[str]]:
    """Format the keys that differ between rows, and describe the constant ones in words."""
    keys, shared = keys.copy(), []
    for column in [name for name in keys if name.removesuffix("_options") in set(keys) - {name}]:
        axis = column.removesuffix("_options")
        pairs = list(zip(keys[axis], keys.pop(column), strict=True))
        variants = Counter(name for name, _ in set(pairs))
        keys[axis] = [with_options(name, text * (variants[name] > 1)) for name, text in pairs]
        shared += [
            f"{n} has {text}" for n, text in dict(pairs).items() if text and variants[n] == 1
        ]
    if "k" in keys and "k_spec" in keys:
        keys = keys.rename(columns={"k_spec": "k stated"})
    if "family" in keys and "instance_class" in keys:
        classes = zip(keys["instance_class"], keys["family"], strict=True)
        if all(name.startswith(family) for name, family in classes):
            del keys["family"]
    fields = []
    for name in keys:
        field = plain_field(keys[name])
        field = replace(field, name="k_spec") if name == "k stated" else field
        values = set(field.cells) - ({""} if name in SERIES else set())  # blank: unused axis
        if len(values) > 1 or name in ("method", "k_spec"):
            fields.append(field)
        elif any(values):
            shared.append(f"{field.heading} {values.pop()}")
    return fields, shared


def _measure_field(
    values: pd.Series,
    spread: pd.DataFrame,
    column: str,
    statistic: str,
    units: str,
    flagged: pd.Series,
) -> DisplayColumn:
    title = heading(column) if values.name == column else f"{statistic} {heading(column)}"
    text: Callable[[float], str]
    if column in SHARES:
        title, text = f"{title} %", _percentage
    elif units == "bytes":
        title, text = f"{title} MB", lambda value: _number(value / 1e6, 3)
    else:
        is_time = units == "s" or column in TIME_RATIOS
        digits = 3 if is_time or abs(values).max() < 10 else 6
        title += "" if units == "1" else f" ({printable(units)})"
        is_count = (values.dropna() % 1 == 0).all() and units != "s" and spread.columns.empty
        text = partial(_number, digits=1 if is_count else digits)
    cells = list(map(text, values))
    for row, ends in enumerate(spread.to_numpy()):
        if len(ends) and not np.isnan(ends).any():
            shown = ", ".join(map(text, ends))
            cells[row] += f" \u00b1 {shown}" if len(ends) == 1 else f" [{shown}]"
    if column in ("quality", "certified_quality", "gain", "objective", "r"):
        marks = [MARK if flag else "" for flag in flagged & values.notna()]
        cells = [cell + mark for cell, mark in zip(cells, marks, strict=True)]
    return DisplayColumn(title, cells, list(values), str(values.name))


def _percentage(value: float) -> str:
    return MISSING if math.isnan(value) else f"{round(100 * value, 2) + 0.0:.2f}"


def _number(value: float, digits: int) -> str:
    if math.isnan(value):
        return MISSING
    if value == 0 or 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value + 0.0:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if abs(value) >= 1e-3 else f"{value:.1e}"


def _how_averaged(summary: pd.DataFrame, measures: Mapping[str, tuple[str, str, str]]) -> list[str]:
    """A note that names the statistic of each measure."""
    names: dict[str, list[str]] = {}
    for name, (column, statistic, _) in measures.items():
        if name == column and not is_text(summary[name]):
            names.setdefault(STATISTICS[statistic].capitalize(), []).append(heading(column))
    sentences = [f"{statistic}: {', '.join(some)}." for statistic, some in names.items()]
    if sentences and summary.get("no_answer", pd.Series()).any():
        sentences.append("Runs without an answer are left out of averages, but count in rates.")
    return [" ".join(sentences)] if sentences else []
