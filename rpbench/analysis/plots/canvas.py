"""The layout of a figure: a grid of panels, with the legend and notes below it."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from rpbench.analysis.plots.appearance import FONT_SIZE, current_frame, style
from rpbench.analysis.reading import Runs
from rpbench.analysis.reading.labels import format_count
from rpbench.analysis.tables.display import describe_counts
from rpbench.errors import InputError
from rpbench.text import printable

MAX_PANELS = 48  # 16 rows of three, which is already four feet tall
PANEL_HEIGHT = 3.0  # inches
_MARGIN, _GAP = 0.08, 0.05  # inches, beside and between the legend and the notes
_LEAST_PANEL = 3.0, 0.9  # the width from which panels stand side by side, and the least height


def escape_text(text: str, width: int | None = None, max_lines: int | None = 8) -> str:
    """Escape text so that matplotlib does not read it as mathematics, and wrap it to `width`."""
    text = printable(text)
    if width is not None:
        text = textwrap.fill(text, width, max_lines=max_lines, break_on_hyphens=False)
    return text.replace("$", r"\$")


class _Figure(Figure):
    """A figure that a notebook can display without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with mpl.rc_context(style()):
            self.savefig(image, format="png", dpi=100)
        return image.getvalue()


class Canvas:
    """A figure being drawn. A plot fills `panels`, `legend` and `notes`, before `finish`."""

    def __init__(
        self, titles: Sequence[str], height: float = PANEL_HEIGHT, max_columns: int = 3
    ) -> None:
        if len(titles) > MAX_PANELS:
            raise InputError(
                f"this plot would have {len(titles):,} panels, and the limit is {MAX_PANELS}; "
                "select fewer runs with where, or group them into fewer panels with by"
            )
        self._frame = frame = current_frame()
        across = min(max_columns, 2 if len(titles) == 4 else len(titles))
        width = frame.width or max(6.4, 3.7 * across)
        across = max(1, min(across, int(width / _LEAST_PANEL[0])))
        self._rows = math.ceil(len(titles) / across)
        self.legend: dict[str, Artist | dict[str, Any]] = {}  # a dict is the style of a line
        self.notes: list[str] = []
        if frame.axes:
            if len(frame.axes) < len(titles):
                raise InputError(
                    f"this plot has {len(titles)} panels, but ax has {len(frame.axes)}; pass more "
                    "axes, select fewer runs with where, or draw one panel with by=[]"
                )
            self.panels: list[Axes] = list(frame.axes[: len(titles)])
            self.figure = cast(Figure, self.panels[0].figure)
            width, across = self.panels[0].bbox.width / self.figure.dpi, 1
        else:
            is_narrow = width < 2 * _LEAST_PANEL[0] and height >= PANEL_HEIGHT
            height = self._rows * (height - 0.8 * is_narrow) + 0.6 * (
                len(titles) == 1 and not is_narrow
            )
            self.figure = _Figure((width, height))
            FigureCanvasAgg(self.figure)
            self.panels = [
                self.figure.add_subplot(self._rows, across, n + 1) for n in range(len(titles))
            ]
        self.panel_width = width / across
        for axes, title in zip(self.panels, titles, strict=True):
            axes.set_title(escape_text(title, characters_in(self.panel_width - 0.5)))

    @classmethod
    def with_message(cls, reason: str) -> "Canvas":
        """A figure that shows only a message."""
        canvas = cls([reason], height=0.1)
        canvas.panels[0].set_axis_off()
        return canvas

    def finish(self, runs: Runs, title: str | None) -> Figure:
        """Add the title, legend and notes. The figure grows for them, if it may."""
        remarks = describe_counts(runs["outcome"].value_counts().to_dict())
        tally = format_count(len(runs), "run") + (f": {remarks}." if remarks else ".")
        notes = " ".join([*self.notes, tally]) if self._frame.has_footnote else ""
        if self._frame.axes:
            self._finish_in_axes(notes, title)
        else:
            self._finish_figure(notes, title)
        return self.figure

    def _finish_in_axes(self, notes: str, title: str | None) -> None:
        axes, characters = self.panels[0], characters_in(self.panel_width)
        if title is not None:
            axes.set_title(escape_text(title, characters))
        if self.legend:
            self._add_legend(axes, characters - 6)
        if notes:
            axes.annotate(
                escape_text(notes, characters + 10, max_lines=None), (0, 0), (0, -4),
                xycoords=(axes, axes.xaxis.label), textcoords="offset points",
                va="top", color="0.3", size="x-small",
            )  # fmt: skip

    def _finish_figure(self, notes: str, title: str | None) -> None:
        figure = self.figure
        width, height = figure.get_size_inches()
        room = width - 2 * _MARGIN
        if title:
            figure.suptitle(escape_text(title, int(0.9 * characters_in(room))), fontsize="large")
            height += 0.25
        below, size = 0.0, 0.78 * mpl.rcParams["font.size"]
        footnote = figure.text(0, 0, "", size=size, color="0.3", va="bottom") if notes else None
        for characters in range(int(1.6 * characters_in(room)), 0, -3) if footnote else ():
            assert footnote is not None
            footnote.set_text(escape_text(notes, characters, max_lines=None))
            own_width, below = self._inches(footnote) + np.array([0, 2 * _GAP])
            if own_width <= room:
                break
        legend = self._widest_legend(room) if self.legend else None
        below += self._inches(legend)[1] + _GAP if legend else 0
        height = self._frame.height or height + below
        if self._frame.height and height - below < self._rows * _LEAST_PANEL[1]:
            raise InputError(
                f"a height of {height:g} inches leaves no room for the panels, since the legend "
                f"and footnote take {below:.1f}; give only a width, or leave out the footnote"
            )
        share = below / height
        figure.set_size_inches(width, height)
        figure.set_layout_engine(ConstrainedLayoutEngine(rect=(0, share, 1, 1 - share)))
        if footnote:
            footnote.set_position((_MARGIN / width, _GAP / height))
        if legend:
            legend.set_bbox_to_anchor((_MARGIN / width, share))

    def _widest_legend(self, room: float) -> Legend:
        """The legend with the most columns that fit."""
        options = {"loc": "upper left", "frameon": False, "borderaxespad": 0, "borderpad": 0.1}
        characters = int(1.15 * characters_in(room - 0.5))
        single = self._add_legend(self.figure, characters, **options)
        columns = min(len(self.legend), int(room / (self._inches(single)[0] + 0.25)))
        if columns <= 1:
            return single
        single.remove()
        return self._add_legend(self.figure, characters, ncols=columns, **options)

    def _inches(self, artist: Artist) -> Any:
        return np.array(artist.get_window_extent().size) / self.figure.dpi

    def _add_legend(self, parent: Figure | Axes, characters: int, **options: Any) -> Legend:
        handles = [Line2D([], [], **h) if isinstance(h, dict) else h for h in self.legend.values()]
        legend = parent.legend(handles, ["-"] * len(handles), handlelength=3, **options)
        # The text is set afterwards, because matplotlib drops labels that start with an underscore.
        for text, label in zip(legend.get_texts(), self.legend, strict=True):
            text.set_text(escape_text(label, characters))
        return legend


def characters_in(inches: float) -> int:
    """How many characters of the current font fit, with some to spare."""
    return max(12, int(13 * inches * FONT_SIZE / mpl.rcParams["font.size"]))
