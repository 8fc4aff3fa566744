"""A summary prepared for reading: short headings, rounded numbers, and counts in words."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rpbench.analysis.reading.derived import ANSWERS, NO_ANSWERS, NOT_TRIED
from rpbench.analysis.reading.groups import SERIES
from rpbench.analysis.reading.labels import format_count, format_value, is_text, with_options
from rpbench.analysis.statistics.measures import SHARES, STATISTICS, TIME_RATIOS
from rpbench.text import printable

MISSING = "-"
MARK = "*"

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


@dataclass(frozen=True)
class DisplayTable:
    """A formatted table and the notes below it."""

    fields: list[DisplayColumn]
    notes: list[str]


def display(summary: pd.DataFrame) -> DisplayTable:
    """Format the result of `summary_table`. Counts of outcomes become a column of remarks."""
    keys = [name for name in summary.attrs.get("keys", ()) if name in summary]
    measures = {n: m for n, m in summary.attrs.get("measures", {}).items() if n in summary}
    in_remarks = {*_PHRASES, *ANSWERS, "violation"} - set(measures) if keys else set()
    flagged = summary.get("infeasible_point", pd.Series(0, index=summary.index)) > 0

    fields, shared = _key_fields(summary[keys])
    for name in summary.columns:
        if name in measures and not is_text(summary[name]):
            column, statistic, units = measures[name]
            fields.append(_measure_field(summary[name], column, statistic, units, flagged))
        elif name not in keys and name not in in_remarks:
            fields.append(plain_field(summary[name]))
    remarks = [
        describe_counts(row) for row in summary[list(in_remarks & set(summary))].to_dict("records")
    ]
    if any(remarks):
        fields.append(DisplayColumn("remarks", remarks))

    notes = [f"Common to all rows: {'; '.join(shared)}."] if shared else []
    notes += _how_averaged(summary, measures)
    if flagged.any():
        notes.append(f"{MARK} Includes points that are infeasible in the original problem.")
    notes += summary.attrs.get("notes", [])
    return DisplayTable(
        fields, [printable(note) for note in notes] if len(summary) else ["No runs."]
    )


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
    return DisplayColumn(
        heading(str(values.name)), cells, None if is_text(values) else list(values)
    )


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
        values = set(field.cells) - ({""} if name in SERIES else set())  # blank: unused axis
        if len(values) > 1 or name in ("method", "k_spec"):
            fields.append(field)
        elif any(values):
            shared.append(f"{field.heading} {values.pop()}")
    return fields, shared


def _measure_field(
    values: pd.Series, column: str, statistic: str, units: str, flagged: pd.Series
) -> DisplayColumn:
    title = heading(column) if values.name == column else f"{statistic} {heading(column)}"
    if column in SHARES:
        title, cells = f"{title} %", [_percentage(value) for value in values]
    elif units == "bytes":
        title, cells = f"{title} MB", [_number(value / 1e6, 3) for value in values]
    else:
        is_time = units == "s" or column in TIME_RATIOS
        digits = 3 if is_time or abs(values).max() < 10 else 6
        title += "" if units == "1" else f" ({printable(units)})"
        is_count = (values.dropna() % 1 == 0).all() and units != "s"
        cells = [_number(value, 1 if is_count else digits) for value in values]
    if column in ("quality", "certified_quality", "gain", "objective", "r"):
        marks = [MARK if flag else "" for flag in flagged & values.notna()]
        cells = [cell + mark for cell, mark in zip(cells, marks, strict=True)]
    return DisplayColumn(title, cells, list(values))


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
