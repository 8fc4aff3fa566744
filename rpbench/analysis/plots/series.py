"""The legend label and line style of each series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import pandas as pd

from rpbench.analysis.plots.appearance import is_customised
from rpbench.analysis.reading import Groups, Runs, is_trivial
from rpbench.analysis.reading.derived import NO_ANSWERS, NOT_TRIED
from rpbench.analysis.reading.groups import AXES
from rpbench.analysis.reading.labels import with_options
from rpbench.analysis.tables.display import describe_counts
from rpbench.errors import InputError
from rpbench.tolerance import DEFAULT_TOLERANCE

Style = dict[str, Any]  # keyword arguments of matplotlib's Line2D

MAX_SERIES = 140  # the distinct marks: 7 colours and 10 markers, each filled or hollow
# The palette of Okabe and Ito, which colour-blind readers can tell apart, without its pale yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^DvPX<*>"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (3, 1, 1, 1, 1, 1)))
_SOLID_MARKS = len(COLOURS) * len(_MARKERS)

BASELINE: Style = {"color": "0.45", "linestyle": _DASHES[1], "marker": "h"}
RING: Style = {"color": "#b00020", "ls": "", "marker": "o", "markersize": 11, "fillstyle": "none"}
RING_LABEL = "includes points that are infeasible in the original problem"


@dataclass(frozen=True, eq=False)
class Series:
    """The series of a plot. `number` has an entry for each run, and the lists for each series."""

    number: pd.Series
    names: list[str]
    traits: list[tuple[str, ...]]  # (method with projector and solver, k, density, tolerance)
    trivial: list[bool]
    failures: list[str]
    shared: list[str]  # a note on the values common to all series, if there are any

    @classmethod
    def of(cls, runs: Runs, keys: Sequence[str]) -> "Series":
        groups = Groups.of(runs, keys)
        if len(groups) > MAX_SERIES:
            raise InputError(
                f"this plot would have {len(groups):,} series, and the limit is {MAX_SERIES}; "
                "select fewer runs with where, or average over an axis with pool"
            )
        parts, shared = _parts(groups.keys)
        rows = parts.to_numpy().tolist()
        return cls(
            number=groups.number,
            names=[", ".join(filter(None, row)) or "all runs" for row in rows],
            traits=[(" ".join(row[:3]), *row[3:]) for row in rows],
            trivial=(groups.count(~is_trivial(runs)) == 0).tolist(),
            failures=[_failures(counts) for counts in groups.counts().to_dict("records")],
            shared=[f"Common to all series: {', '.join(shared)}."] if shared else [],
        )

    def label(self, number: int) -> str:
        return self.names[number] + self.failures[number]

    def styles(self, joined: bool = True) -> list[Style]:
        """The style of each series. The trivial solution is always grey."""
        grey = self.trivial.index(True) if any(self.trivial) else None
        others = [traits for number, traits in enumerate(self.traits) if number != grey]
        styles = distinct_styles(others, joined)
        return styles if grey is None else [*styles[:grey], BASELINE, *styles[grey:]]


def distinct_styles(traits: Sequence[tuple[str, ...]], joined: bool = True) -> list[Style]:
    """A distinct style for each series.

    If there are more series than colours, then colour, marker and dash pattern each stand for one
    trait where possible. Points that are not `joined` by a line must differ without dashes.
    """
    cycle = mpl.rcParams["axes.prop_cycle"].by_key() if is_customised("axes.prop_cycle") else {}
    colours = cycle.get("color", COLOURS)
    codes = [pd.factorize(pd.Series(values))[0] for values in zip(*traits, strict=True)]
    varying = [code for code in codes if code.max() > 0]
    each = pd.RangeIndex(len(traits)).to_numpy()
    colour, marker, dash = each, each, each // _SOLID_MARKS
    if len(traits) <= len(COLOURS):
        dash = varying[-1] if joined and len(varying) > 1 else dash
    elif len(varying) in (2, 3) and len(set(traits)) == len(traits):
        first, middle, last = varying[0], varying[-2], varying[-1]
        if not joined:
            middle, last = pd.MultiIndex.from_arrays(varying[1:]).factorize()[0], dash
        fits = first.max() < len(COLOURS) and middle.max() < len(_MARKERS)
        if fits and last.max() < len(_DASHES):
            colour, marker, dash = first, middle, last
    return [
        {"color": colours[c % len(colours)], "marker": _MARKERS[m % len(_MARKERS)]}
        | ({"linestyle": _DASHES[d % len(_DASHES)]} if joined else _marker_only(hollow=d > 0))
        for c, m, d in zip(colour, marker, dash, strict=True)
    ]


def _marker_only(hollow: bool) -> Style:
    return {"linestyle": "", "fillstyle": "none" if hollow else "full"}


def _parts(keys: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The text that identifies each series on each axis, and the values common to all series."""
    parts = pd.DataFrame({axis: _values(keys, axis) for axis in AXES}, keys.index)
    if set(keys.get("tolerance", ())) == {DEFAULT_TOLERANCE}:
        parts["tolerance"] = ""
    shared = []
    for axis in list(AXES)[1:]:
        if len(present := set(parts[axis]) - {""}) == 1:
            shared.append(present.pop() if len(AXES[axis]) == 1 else f"{axis} {present.pop()}")
            parts[axis] = ""
    is_named_otherwise = (parts.drop(columns="method") != "").any(axis=1).all()
    if len(parts) > 1 and parts["method"].nunique() == 1 and is_named_otherwise:
        shared.insert(0, f"method {parts['method'].iloc[0]}")
        return parts.assign(method=""), shared
    for axis, default in (("solver", "auto"), ("density", "density = 1")):
        is_only = parts.groupby(["method", "projector"])[axis].transform("nunique") == 1
        parts.loc[is_only & (parts[axis] == default), axis] = ""
    return parts, shared


def _values(keys: pd.DataFrame, axis: str) -> list[str]:
    """Each series' value on one axis, as it appears in the legend."""
    name, *options = AXES[axis]
    if name not in keys:
        return [""] * len(keys)
    if axis in ("density", "tolerance"):
        return ["" if pd.isna(value) else f"{axis} = {value:.4g}" for value in keys[name]]
    if axis == "k":
        return [size and f"k {'for' if '=' in size else '='} {size}" for size in keys[name]]
    texts = list(keys[name])
    is_ambiguous = len(keys[[name, *options]].drop_duplicates()) > len(set(texts))
    return list(map(with_options, texts, keys[options[0]])) if is_ambiguous else texts


def _failures(counts: dict[Any, Any]) -> str:
    words = describe_counts({name: counts[name] for name in (*NO_ANSWERS, *NOT_TRIED)})
    return f" [{words} of {counts['runs']:,}]" if words else ""
