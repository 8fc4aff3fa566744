"""The data from which `charts.js` draws an experiment."""

from typing import Any

import numpy as np
import pandas as pd

from rpbench.analysis.plots import scales
from rpbench.analysis.plots.series import COLOURS, Series
from rpbench.analysis.plots.x_axis import XAxis, default_x
from rpbench.analysis.reading import Runs, is_trivial
from rpbench.analysis.reading.groups import AXES, SERIES
from rpbench.analysis.reading.labels import is_text
from rpbench.analysis.statistics.measures import Measure, primary_measure
from rpbench.errors import InputError
from rpbench.text import printable
from rpbench.traces import decode_trace

MAX_RUNS = 20_000  # a browser draws more too slowly
_MAX_TRACES = 500
_MEASURES = (
    *("quality", "gain", "certified_quality", "objective", "feasible", "proved_infeasible"),
    *("success", "time_total", "relative_time", "matched_speedup"),
    *("time_sample", "time_project", "time_solve", "time_retrieve"),
)


def chart_data(runs: Runs) -> dict[str, Any] | None:
    """Columns with an entry for each run, or None if there is too much to draw."""
    if not 0 < len(runs) <= MAX_RUNS:
        return None
    first = default_x(runs)
    varying = [x for x in ("n", "k", "density", "instance") if len(runs.distinct(x)) > 1]
    try:
        series = Series.of(runs, SERIES)
        axes = {x: _axis(runs, x, series) for x in dict.fromkeys([first, *varying])}
    except InputError:  # too many series
        return None
    primary = primary_measure(runs).column
    names = [name for name in dict.fromkeys([primary, *_MEASURES]) if runs.has(name)]
    return {
        **{name: _texts(runs[name]) for name in ("key", "instance", "family", "outcome")},
        "series": _texts(series.number.map(series.label)),
        "trivial": is_trivial(runs).tolist(),
        "axes": axes,
        "measures": {name: _measure(runs, Measure.default(name)) for name in names},
        "traces": _traces(runs) if len(runs) <= _MAX_TRACES and "trace_json" in runs.table else {},
        "colours": COLOURS,
    }


def _axis(runs: Runs, x: str, series: Series) -> dict[str, Any]:
    """A line joins the runs that differ only along this axis."""
    axis, along = XAxis.of(runs, x), AXES.get(x, ())
    if along:
        series = Series.of(runs, [key for key in SERIES if key not in along])
    values = _texts(runs[x]) if is_text(runs[x]) else _numbers(axis.position)
    return {
        "title": axis.title,
        "values": values,
        "series": _texts(series.number.map(series.label)),
    }


def _measure(runs: Runs, measure: Measure) -> dict[str, Any]:
    return {
        "title": " ".join(scales.title(runs, measure.column).split()),
        "values": _numbers(measure.numbers(runs) * scales.factor(measure)),
        "geometric": measure.statistic == "geometric",
    }


def _traces(runs: Runs) -> dict[str, Any]:
    """The times, objectives and infeasibilities of each run and reference."""
    columns = {"run": "trace_json", "reference": "reference_trace_json"}
    return {
        kind: [[_numbers(part) for part in decode_trace(text).T[[0, 1, 3]]] for text in runs[name]]
        for kind, name in columns.items()
    }


def _texts(values: pd.Series) -> list[str]:
    return [printable(str(value)) for value in values]


def _numbers(values: Any) -> list[float | None]:
    return [float(f"{x:.8g}") if np.isfinite(x) else None for x in np.asarray(values, dtype=float)]
