"""The time spent in each phase of a run, as a stacked bar for each series."""

import pandas as pd
from matplotlib.patches import Patch

from rpbench.analysis.plots.appearance import current_frame
from rpbench.analysis.plots.canvas import Canvas, characters_in, escape_text
from rpbench.analysis.plots.options import PlotOptions
from rpbench.analysis.plots.panels import panels
from rpbench.analysis.plots.series import COLOURS, Series
from rpbench.analysis.reading import Runs, check_hardware
from rpbench.analysis.statistics.measures import Measure

_PHASES = {"sample": COLOURS[4], "project": COLOURS[1], "solve": COLOURS[0], "retrieve": COLOURS[2]}


def draw(runs: Runs, options: PlotOptions) -> Canvas:
    runs = runs.without_trivial()
    series = Series.of(runs, options.series_keys)
    parts = panels(runs, options.panel_keys)
    is_narrow = (current_frame().width or 6.4) < 5  # so that the labels take more lines
    height = 1.0 + (0.5 if is_narrow else 0.32) * len(series.names)
    canvas = Canvas([part.title for part in parts], height, max_columns=1)
    canvas.legend = {phase: Patch(color=colour) for phase, colour in _PHASES.items()}
    characters = min(44, characters_in(canvas.panel_width / 2.2))
    for axes, part in zip(canvas.panels, parts, strict=True):
        number = series.number.loc[part.runs.rows]
        means = {p: Measure(f"time_{p}", "mean").average(part.runs, number) for p in _PHASES}
        seconds = pd.DataFrame(means).fillna(0)
        starts, rows = seconds.cumsum(axis=1) - seconds, range(len(seconds))
        for phase, colour in _PHASES.items():
            axes.barh(rows, seconds[phase], left=starts[phase], height=0.7, color=colour)
        axes.set_yticks(rows, [escape_text(series.label(n), characters) for n in seconds.index])
        axes.set(xlabel="time (s)", ylim=(len(seconds) - 0.4, -0.6))
        axes.set_xlim(0, 1.03 * seconds.sum(axis=1).max() or 1)
        axes.grid(False, axis="y")
    canvas.notes += [*series.shared, "Bars show the mean over the runs with an answer."]
    canvas.notes += check_hardware(runs)
    return canvas
