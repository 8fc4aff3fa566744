"""Performance profiles (Dolan and Moré 2002)."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rpbench.analysis.plots import scales
from rpbench.analysis.plots.canvas import Canvas
from rpbench.analysis.plots.options import PlotOptions
from rpbench.analysis.plots.panels import panels
from rpbench.analysis.plots.series import Series, Style
from rpbench.analysis.reading import Runs, check_hardware, is_trivial
from rpbench.tolerance import NARROW_MISS

_MIN_SECONDS = 1e-9  # keeps the logarithm of a time of 0 finite


def draw(runs: Runs, options: PlotOptions) -> Canvas:
    """The trivial solution is left out, since it would always be the fastest."""
    runs = runs.where(~is_trivial(runs))
    if not len(runs):
        return Canvas.with_message("All runs use the trivial method, which a profile leaves out.")
    series = Series.of(runs, options.series_keys)
    styles = series.styles()
    parts = panels(runs, _panel_keys(runs, options))
    canvas = Canvas([part.title for part in parts])
    remarks = _quality_remarks(runs, series.number, options.min_quality)
    canvas.legend = {series.label(n) + remarks.get(n, ""): style for n, style in enumerate(styles)}
    for axes, part in zip(canvas.panels, parts, strict=True):
        times = _times(part.runs, series.number.loc[part.runs.rows], options.min_quality)
        ratios = times.div(times.min(axis=1), axis=0)
        end = 1.5 * np.nanmax([2, *ratios.max()])
        for number in ratios:
            _draw_steps(axes, ratios[number], end, styles[number])
        axes.set(xscale="log", xlim=(0.95, end), ylim=(-3, 103))
        axes.set(xlabel="time relative to the fastest series", ylabel="instances solved (%)")
        scales.set_log_ticks(axes.xaxis)
    note = "An instance counts as solved if it is solved with every seed"
    if options.min_quality is not None:
        note += f", with quality {options.min_quality:.4g} or more"
    if remarks:
        note += ". The series differ in quality, so the fastest need not be the best"
    canvas.notes += [*series.shared, f"{note}.", *check_hardware(runs)]
    return canvas


def _quality_remarks(runs: Runs, series: pd.Series, min_quality: float | None) -> dict[int, str]:
    """For each series that is credited with answers short of the optimum, how far they fall."""
    credited = runs.where(_counts_as_solved(runs, min_quality) & runs["objective"].notna())
    quality = credited["quality"].fillna(credited["certified_quality"])
    is_optimal = (credited["k"].isna()) | (quality >= 1 - NARROW_MISS * credited["tolerance"])
    remarks = {}
    for number, values in quality[~is_optimal].groupby(series):
        parts = [f"quality down to {100 * values.min():.4g}%"] if values.notna().any() else []
        parts += [f"{values.isna().sum():,} of unknown quality"] if values.isna().any() else []
        remarks[number] = f" ({', '.join(parts)})"
    return remarks


def _counts_as_solved(runs: Runs, min_quality: float | None) -> pd.Series:
    solved = runs["success"] == 1
    return solved if min_quality is None else solved & (runs["quality"] >= min_quality)


def _panel_keys(runs: Runs, options: PlotOptions) -> list[str]:
    """Each tolerance has its own panel, since the fastest series would otherwise be the loosest."""
    keys = ["family"] if options.panel_keys is None else list(options.panel_keys)
    if "tolerance" in options.series_keys and len(runs.distinct("tolerance")) > 1:
        keys.append("tolerance")
    return keys


def _times(runs: Runs, series: pd.Series, min_quality: float | None) -> pd.DataFrame:
    """The geometric mean time of each series on each finished instance; NaN if a run failed."""
    instance = runs["instance"].cat.codes
    finished = ~instance.isin(instance[runs["outcome"] == "pending"])
    solved = _counts_as_solved(runs, min_quality)
    cells = [instance[finished], series[finished]]
    logarithms = np.log(runs["time_total"].clip(lower=_MIN_SECONDS))[finished].groupby(cells).mean()
    return np.exp(logarithms).where(solved[finished].groupby(cells).all()).unstack()


def _draw_steps(axes: Axes, ratios: pd.Series, end: float, style: Style) -> None:
    steps = np.unique([1.0, *ratios.dropna(), end])
    shares = 100 * np.searchsorted(np.sort(ratios.dropna()), steps, side="right") / len(ratios)
    axes.step(steps, shares, where="post", markevery=max(1, len(steps) // 8), **style)
