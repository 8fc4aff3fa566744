"""Titles, scales and ticks of axes."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from rpbench.analysis.plots.canvas import escape_text
from rpbench.analysis.reading import Runs
from rpbench.analysis.statistics.measures import SHARES, Measure, describe_column

_TITLES = {
    "feasible": "runs that stay feasible",
    "success": "runs solved",
    "proved_infeasible": "runs that prove infeasibility",
    "time_total": "time",
    "relative_time": "time relative to the full solve",
    "matched_speedup": "speed-up at equal quality",
    "instance_class": "instance",
    "k_spec": "k",
}


def title(runs: Runs, column: str) -> str:
    name = _TITLES.get(column, column.replace("_", " "))
    units = "%" if column in SHARES else describe_column(runs, column).units
    return escape_text(name if units == "1" else f"{name} ({units})", 32)


def factor(measure: Measure) -> float:
    """The factor by which a measure is multiplied for drawing: 100 for percentages."""
    return 100.0 if measure.column in SHARES else 1.0


def hide_rounding_errors(axes: Axes) -> None:
    """Make a percentage axis span at least 0.01, the precision of the tables."""
    low, high = axes.get_ylim()
    if high - low < 0.01:
        axes.set_ylim(high - 0.009, high + 0.001)


def spans_decades(values: pd.Series, ratio: float = 30) -> bool:
    """Whether the values are positive and spread widely enough for a logarithmic axis."""
    return bool(values.min() > 0 and values.max() > ratio * values.min())


def set_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers. Call this after the data is drawn."""
    low, high = sorted(axis.get_view_interval())
    is_narrow = axis.axis_name == "x" and axis.axes.bbox.width < 3.5 * axis.axes.figure.dpi  # type: ignore[attr-defined]
    steps = (
        (1,)
        if high > (30 if is_narrow else 1000) * low
        else (1, 2, 5)
        if high > 6 * low
        else (1, 1.5, 2, 3, 5, 7)
    )
    axis.set_major_locator(LogLocator(subs=steps) if high > 3 * low else MaxNLocator(6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
