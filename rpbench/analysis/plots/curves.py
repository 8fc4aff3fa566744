"""A measure against n, k or any other column, with a line for each series."""

from dataclasses import dataclass, replace

import pandas as pd
from matplotlib.axes import Axes

from rpbench.analysis.plots import scales
from rpbench.analysis.plots.canvas import PANEL_HEIGHT, Canvas
from rpbench.analysis.plots.convergence import NEEDS_TRACES
from rpbench.analysis.plots.options import PlotOptions
from rpbench.analysis.plots.panels import default_panels, panels
from rpbench.analysis.plots.series import BASELINE, RING, RING_LABEL, Series, Style, distinct_styles
from rpbench.analysis.plots.x_axis import XAxis, default_x
from rpbench.analysis.reading import Runs, check_hardware, is_trivial
from rpbench.analysis.reading.derived import NO_ANSWERS
from rpbench.analysis.reading.groups import AXES
from rpbench.analysis.reading.labels import is_text
from rpbench.analysis.statistics.measures import RATES, SHARES, Measure, is_time, primary_measure

_MAX_FAILURE_LABELS = 30  # more counts of failed runs would overlap along the axis


@dataclass(frozen=True)
class Line:
    """One curve: a measure of one series."""

    series: int
    measure: Measure | None  # None for the panel's primary measure
    label: str
    style: Style


def quality(runs: Runs, options: PlotOptions) -> Canvas:
    x = options.x or default_x(runs)
    along = AXES.get("k" if x == "k_spec" else x, ())
    series = Series.of(runs, [key for key in options.series_keys if key not in along])
    lines = _lines(series, options.measures, joined=not is_text(runs[x]))
    keys = options.panel_keys
    parts = default_panels(runs, x) if keys is None else panels(runs, keys)
    label_height = max(XAxis.of(part.runs, x).label_height() for part in parts)
    canvas = Canvas([part.title for part in parts], PANEL_HEIGHT + label_height)
    canvas.legend = {line.label: line.style for line in lines}
    drawn = []
    for axes, part in zip(canvas.panels, parts, strict=True):
        measures = options.measures or [primary_measure(part.runs)]
        _draw_panel(canvas, axes, part.runs.with_columns(series=series.number), lines, measures, x)
        drawn += measures
    canvas.notes += [*series.shared, *_explanations(runs, drawn)]
    return canvas


def quality_against_k(runs: Runs, options: PlotOptions) -> Canvas:
    return quality(runs, replace(options, x="k"))


def relative_time(runs: Runs, options: PlotOptions) -> Canvas:
    """Plot time relative to the full solve, or time in seconds if there is no reference."""
    column = "relative_time" if runs.has("relative_time") else "time_total"
    options = replace(options, measures=[Measure.default(column)])
    return quality(runs.without_trivial(), options)


def speedup(runs: Runs, options: PlotOptions) -> Canvas:
    if not runs.has("matched_speedup"):
        return Canvas.with_message(f"No run has a matched speed-up. {NEEDS_TRACES}")
    options = replace(options, measures=[Measure.default("matched_speedup")])
    canvas = quality(runs.without_trivial(), options)
    canvas.notes.append("Above 1, a run was faster than the reference stopped at equal quality.")
    return canvas


def _lines(series: Series, measures: list[Measure], joined: bool) -> list[Line]:
    numbers = range(len(series.names))
    if len(measures) <= 1:
        styles = series.styles(joined)
        return [Line(number, None, series.label(number), styles[number]) for number in numbers]
    pairs = [(measure, number) for measure in measures for number in numbers]
    styles = distinct_styles([(str(measure), series.names[i]) for measure, i in pairs], joined)
    return [
        Line(number, measure, f"{measure}: {series.label(number)}", style)
        for (measure, number), style in zip(pairs, styles, strict=True)
    ]


def _draw_panel(
    canvas: Canvas, axes: Axes, runs: Runs, lines: list[Line], measures: list[Measure], x: str
) -> None:
    x_axis = XAxis.of(runs, x)
    runs = runs.with_columns(series=runs["series"].loc[runs.rows], position=x_axis.position)
    joined = x_axis.names is None
    heights = []
    for line in lines:
        own, measure = runs.where(runs["series"] == line.series), line.measure or measures[0]
        points = _points(own, measure)
        _draw_line(axes, points, line.style, joined, banded=measure.column not in RATES)
        heights.append(points["mean"])
        if len(ringed := _ringed(own, points, measure)):
            axes.plot(ringed.index, ringed, **RING)
            canvas.legend[RING_LABEL] = RING
    if _needs_baseline(runs, measures):
        points = _points(runs, Measure.default("baseline_quality"))
        _draw_line(axes, points, BASELINE, joined, banded=False)
        canvas.legend["trivial solution"] = BASELINE
    _configure_y_axis(axes, runs, measures, pd.concat(heights))
    if pd.concat(heights).isna().all():
        axes.text(0.5, 0.5, "no run has this measure", transform=axes.transAxes, ha="center")
    _label_failures(axes, runs)
    x_axis.configure(axes)


def _points(runs: Runs, measure: Measure) -> pd.DataFrame:
    """The average, minimum and maximum at each position, which is NaN if the axis is ignored."""
    ignores_x = runs["position"].isna().all()
    position = runs["position"].fillna(0) if ignores_x else runs["position"]
    spread = measure.numbers(runs).groupby(position).agg(["min", "max"])
    points = spread.assign(mean=measure.average(runs, position)) * scales.factor(measure)
    return points.set_axis([float("nan")] * len(points)) if ignores_x else points


def _draw_line(axes: Axes, points: pd.DataFrame, style: Style, joined: bool, banded: bool) -> None:
    if points["mean"].isna().all():
        return
    if points.index.hasnans:
        unmarked: Style = style | {"marker": ""}
        axes.axhline(points["mean"].iloc[0], **unmarked)
        return
    axes.plot(points.index, points["mean"], **(style if joined else style | {"linestyle": ""}))
    spread = points.index, points["min"], points["max"]
    if banded and joined and points["mean"].count() > 1:
        axes.fill_between(*spread, color=style["color"], alpha=0.13, linewidth=0)
    elif banded:
        axes.vlines(*spread, color=style["color"], alpha=0.4)


def _ringed(runs: Runs, points: pd.DataFrame, measure: Measure) -> pd.Series:
    """The averages that include an infeasible point, and are therefore circled."""
    positions = runs["position"][runs["outcome"] == "infeasible_point"].dropna()
    return points["mean"][points.index.isin(positions) & (measure.column not in RATES)].dropna()


def _needs_baseline(runs: Runs, measures: list[Measure]) -> bool:
    """Whether to add the trivial solution's quality, because no run of that method shows it."""
    wanted = measures == [Measure.default("quality")] and not is_trivial(runs).any()
    return wanted and runs.has("baseline_quality")


def _configure_y_axis(axes: Axes, runs: Runs, measures: list[Measure], heights: pd.Series) -> None:
    columns = [measure.column for measure in measures]
    shares = all(column in SHARES for column in columns)
    several = "value (%)" if shares else "value"
    axes.set_ylabel(scales.title(runs, columns[0]) if len(set(columns)) == 1 else several)
    has_ratio = not {"relative_time", "matched_speedup"}.isdisjoint(columns)
    if has_ratio:
        axes.axhline(1, color="0.3", linewidth=0.8)
    if all(column in RATES for column in columns):
        axes.set_ylim(-4, 104)
    elif not shares and scales.spans_decades(heights, 1 if has_ratio else 100):
        axes.set_yscale("log")
        scales.set_log_ticks(axes.yaxis)
    elif shares:
        scales.hide_rounding_errors(axes)


def _label_failures(axes: Axes, runs: Runs) -> None:
    """Write the number of runs without an answer above each position on the horizontal axis."""
    counts = runs["position"][runs["outcome"].isin(NO_ANSWERS)].value_counts()
    axes.update_datalim([(x, 1) for x in runs["position"].dropna().unique()], updatey=False)
    axes.autoscale_view(scaley=False)
    if not 0 < len(counts) <= _MAX_FAILURE_LABELS:
        return
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(axes.get_ylim())
    axes.set_ylim(*scale.inverted().transform([low - (high - low) / 14, high]))
    for position, count in counts.items():
        axes.text(
            position, 0.01, str(count), transform=axes.get_xaxis_transform(), color=RING["color"],
            size=7, ha="center", va="bottom",
        )  # fmt: skip


def _explanations(runs: Runs, measures: list[Measure]) -> list[str]:
    statistics = dict.fromkeys(m.statistic_name for m in measures if m.column not in RATES)
    note = f"Points show the {' or '.join(statistics)}, and bands the range of the runs."
    notes = [note] if statistics else []
    if runs["outcome"].isin(NO_ANSWERS).any():
        notes.append("Red numbers count the runs without an answer.")
    if any(is_time(runs, measure.column) for measure in measures):
        notes += check_hardware(runs)
    return notes
