"""The error of the objective against time, along the traces of runs and of their references."""

import math

import numpy as np
from matplotlib.axes import Axes

from rpbench.analysis.plots import scales
from rpbench.analysis.plots.canvas import Canvas
from rpbench.analysis.plots.options import PlotOptions
from rpbench.analysis.plots.panels import MAX_DEFAULT_PANELS, panels
from rpbench.analysis.plots.series import RING, RING_LABEL, Series, Style
from rpbench.analysis.reading import Runs, check_hardware
from rpbench.errors import InputError
from rpbench.traces import NEGLIGIBLE_INFEASIBILITY, decode_trace

NEEDS_TRACES = "Set trace = true in the experiment."
MAX_TRACES = 2000  # more lines could not be told apart, and would take minutes to draw
_REFERENCE: Style = {"color": "0.3", "linewidth": 2.2, "marker": "*", "markersize": 8}
_UNMARKED: Style = {"marker": ""}
_INFEASIBLE: Style = _UNMARKED | {"linestyle": ":", "linewidth": 1.0}


def draw(runs: Runs, options: PlotOptions) -> Canvas:
    runs = runs.without_trivial()
    if "trace_json" not in runs.table or not runs.has("reference"):
        return Canvas.with_message(f"No run has both a trace and a reference. {NEEDS_TRACES}")
    if len(runs) > MAX_TRACES:
        raise InputError(
            f"this plot would have {len(runs):,} traces, and the limit is {MAX_TRACES:,}; "
            "select fewer runs with where"
        )
    series = Series.of(runs, options.series_keys)
    styles = [style | {"linestyle": "-"} for style in series.styles(joined=False)]
    by_default = ["instance"] if len(runs.distinct("instance")) <= MAX_DEFAULT_PANELS else None
    parts = panels(runs, by_default if options.panel_keys is None else options.panel_keys)
    canvas = Canvas([part.title for part in parts])
    canvas.legend = {series.label(number): style for number, style in enumerate(styles)}
    canvas.legend["reference"] = _REFERENCE
    for axes, part in zip(canvas.panels, parts, strict=True):
        own = part.runs
        for row in own["reference_key"].drop_duplicates().index:
            _draw_trace(axes, own, row, "reference_trace_json", _REFERENCE)
        for row in own.rows:
            end = _draw_trace(axes, own, row, "trace_json", styles[series.number[row]])
            if end and own["outcome"][row] == "infeasible_point":
                axes.plot(*end, **RING)
                canvas.legend[RING_LABEL] = RING
        axes.set(xlabel="time (s)", ylabel="relative error of the objective")
        if math.isfinite(axes.dataLim.xmin):  # a logarithmic axis needs a point
            axes.set(xscale="log", yscale="log")
            scales.set_log_ticks(axes.xaxis)
        else:
            axes.text(0.5, 0.5, "no reference", transform=axes.transAxes, ha="center")
    note = (
        "A marker shows a run's result, and the line before it the problem that is being solved. "
        "It is dotted where the point is infeasible. Errors below the tolerance are drawn at it."
    )
    canvas.notes += [*series.shared, note, *check_hardware(runs)]
    return canvas


def _draw_trace(
    axes: Axes, runs: Runs, row: int, column: str, style: Style
) -> tuple[float, float] | None:
    """Draw the trace in one row and column, and return where it ends."""
    text, optimum = runs[column][row], runs["reference"][row]
    time, objective, _, infeasibility, _ = decode_trace(text).T
    if not len(time) or math.isnan(optimum):
        return None
    unit, tolerance = np.fmin(runs["objective_unit"][row], 1.0), runs["tolerance"][row]
    scale = abs(optimum) if abs(optimum) > tolerance * unit else unit
    error = np.maximum(abs(objective - optimum) / scale, tolerance)
    is_feasible = infeasibility <= max(NEGLIGIBLE_INFEASIBILITY, tolerance)
    axes.plot(time, error, **(style | _INFEASIBLE))
    axes.plot(time, np.where(is_feasible, error, np.nan), **(style | _UNMARKED))
    if column == "trace_json" and math.isnan(runs["objective"][row]):
        return None
    axes.plot(time[-1], error[-1], zorder=3, **style)
    return time[-1], error[-1]
