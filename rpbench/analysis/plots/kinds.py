"""The kinds of plot, and the functions that draw and save them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpbench.analysis.files import writing
from rpbench.analysis.plots import convergence, curves, feasibility, phases, profile, tradeoff
from rpbench.analysis.plots.appearance import Frame, drawing_in, style
from rpbench.analysis.plots.canvas import Canvas
from rpbench.analysis.plots.options import PlotOptions
from rpbench.analysis.reading import Names, Runs, Selection
from rpbench.analysis.reading.groups import as_list, series_keys
from rpbench.analysis.statistics.measures import Measure
from rpbench.analysis.tables.summary import superseded_note
from rpbench.errors import InputError, suggestion
from rpbench.paths import user_path


@dataclass(frozen=True)
class PlotKind:
    draw: Callable[[Runs, PlotOptions], Canvas]
    options: tuple[str, ...] = ()  # which of measure, x and min_quality it takes


KINDS = {
    "quality": PlotKind(curves.quality, ("measure", "x")),
    "quality-k": PlotKind(curves.quality_against_k, ("measure",)),
    "relative-time": PlotKind(curves.relative_time, ("x",)),
    "speedup": PlotKind(curves.speedup, ("x",)),
    "convergence": PlotKind(convergence.draw),
    "feasibility": PlotKind(feasibility.draw),
    "quality-time": PlotKind(tradeoff.draw, ("measure",)),
    "profile": PlotKind(profile.draw, ("min_quality",)),
    "phases": PlotKind(phases.draw),
}
# Dates are left out, so that the same results always give the same file.
_METADATA: dict[str, Any] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def plot(
    table: xr.Dataset,
    kind: str = "quality",
    *,
    measure: Names = (),
    x: str | None = None,
    by: Names | None = None,
    pool: Names = (),
    where: Selection | None = None,
    feasible_only: bool = False,
    min_quality: float | None = None,
    title: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    size: float | tuple[float, float] | None = None,
    footnote: bool | None = None,
) -> Figure:
    """Draw a figure of one experiment.

    Notes below the figure say what is averaged, and how many runs have no answer. Settings of
    matplotlib that you have changed are obeyed.

    Parameters
    ----------
    table : xarray.Dataset
        The results of one experiment, from `rpbench.open` or `rpbench.run`.
    kind : str
        One of "quality", "quality-k", "relative-time", "speedup", "convergence", "feasibility",
        "quality-time", "profile" and "phases".
    measure : str or sequence of str
        What to draw in place of quality, such as "gain" or "quality:min".
    x : str, optional
        The column on the horizontal axis. The default is n, or if n is constant, the parameter
        with the most values.
    by : str or sequence of str, optional
        The columns whose values define a panel. By default, each family has its own panels.
    pool : str or sequence of str
        Axes to average over, among "method", "projector", "solver", "k", "density" and "tolerance".
    where : mapping, optional
        Use only the runs with these values, as in ``{"k": "10%", "n": [200, 400]}``.
    feasible_only : bool
        Count a run whose solution violates the original problem as having no answer.
    min_quality : float, optional
        In a performance profile, the quality that a run needs to count as solved.
    title : str, optional
        A title above the panels.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Draw into these axes, one for each panel, and not into a new figure.
    size : float or (float, float), optional
        The figure's width, or its width and height, in inches. A column is about 3.3 wide.
    footnote : bool, optional
        Whether to write the notes. By default they are written unless `ax` is given.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. A notebook displays it without pyplot.

    Examples
    --------
    >>> import pandas as pd
    >>> from rpbench.analysis import plot
    >>> runs = {"status": "solved", "n": [100, 200], "quality": [0.8, 0.9]}
    >>> table = pd.DataFrame(runs).rename_axis("run").to_xarray()
    >>> plot(table).axes[0].get_ylabel()
    'quality (%)'
    """
    if kind not in KINDS:
        raise InputError(f"unknown kind of plot {kind!r}; {suggestion(kind, KINDS)}")
    for name, value in {"measure": measure or None, "x": x, "min_quality": min_quality}.items():
        if value is not None and name not in KINDS[kind].options:
            raise InputError(f"the plot {kind!r} takes no {name}; leave it out")
    if min_quality is not None and not 0 <= min_quality <= 1:
        raise InputError(f"min_quality = {min_quality!r} must lie between 0 and 1, such as 0.95")
    runs = Runs.of(table, where, feasible_only)
    panel_keys = None if by is None else as_list(by)
    runs.require([*(panel_keys or ()), *([x] if x else ())])
    measures = [Measure.parse(text, runs) for text in as_list(measure)]
    options = PlotOptions(measures, x, panel_keys, series_keys(pool), min_quality)
    with drawing_in(Frame.of(ax, size, footnote)):
        canvas = KINDS[kind].draw(runs, options) if len(runs) else Canvas.with_message("No runs.")
        canvas.notes += superseded_note(table)
        return canvas.finish(runs, title)


def save_plot(table: xr.Dataset, kind: str, path: str | PathLike[str], **options: Any) -> Path:
    """Draw a figure with `plot` and write it to a file.

    Parameters
    ----------
    table : xarray.Dataset
        The results of one experiment, from `rpbench.open` or `rpbench.run`.
    kind : str
        The kind of plot, as for `plot`.
    path : str or path-like
        The file to write. Its extension, .png, .pdf or .svg, chooses the format.
    **options
        Keyword arguments of `plot`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import pandas as pd
    >>> from rpbench.analysis import save_plot
    >>> runs = {"status": "solved", "n": [100, 200], "quality": [0.8, 0.9]}
    >>> table = pd.DataFrame(runs).rename_axis("run").to_xarray()
    >>> save_plot(table, "quality", "quality.svg").name
    'quality.svg'
    """
    path = user_path(path)
    format = path.suffix.lower().removeprefix(".")
    if format not in _METADATA:
        raise InputError(f"{path}: the plot's file name must end in .png, .pdf or .svg")
    figure = plot(table, kind, **options)
    with writing(path) as file, mpl.rc_context(style()):
        figure.savefig(file, format=format, metadata=_METADATA[format])
    return path
