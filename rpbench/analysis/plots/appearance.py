"""The style and the size of a figure. The user's matplotlib settings come before rpbench's."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from rpbench.errors import InputError

FONT_SIZE = 9
_SIZES = (1.5, 100.0)  # inches; a smaller figure has no room for its labels
_STYLE: dict[Any, Any] = {
    "font.size": FONT_SIZE, "axes.titlesize": "medium", "legend.fontsize": "small",
    "xtick.labelsize": "small", "ytick.labelsize": "small", "axes.spines.top": False,
    "axes.spines.right": False, "axes.grid": True, "axes.axisbelow": True, "grid.color": "0.9",
    "grid.linewidth": 0.6, "lines.linewidth": 1.4, "lines.markersize": 4.5,
    "axes.formatter.useoffset": False, "savefig.dpi": 160, "pdf.fonttype": 42,
    "svg.hashsalt": "rpbench",
}  # fmt: skip


def is_customised(setting: Any) -> bool:
    return bool(mpl.rcParams[setting] != mpl.rcParamsDefault[setting])


def style() -> dict[Any, Any]:
    """TeX is always off, since it would run the names in a store as commands."""
    return {name: x for name, x in _STYLE.items() if not is_customised(name)} | {
        "text.usetex": False
    }


@dataclass(frozen=True)
class Frame:
    """Where a plot is drawn. A width or height of None is chosen to suit the plot."""

    axes: Sequence[Axes] = ()
    width: float | None = None
    height: float | None = None
    has_footnote: bool = True

    @classmethod
    def of(cls, ax: Any, size: Any, footnote: bool | None) -> "Frame":
        axes = [] if ax is None else list(np.ravel(ax))
        if axes and size is not None:
            raise InputError("give either ax or size, since the axes have their size already")
        if size is None and is_customised("figure.figsize"):
            size = mpl.rcParams["figure.figsize"][0]
        lengths = [] if size is None else np.ravel(size).tolist()
        if lengths[2:] or not all(
            isinstance(x, int | float) and _SIZES[0] <= x <= _SIZES[1] for x in lengths
        ):
            raise InputError(
                f"size = {size!r} must be a width, or a width and a height, of 1.5 to 100 inches"
            )
        width, height = [*lengths, None, None][:2]
        return cls(axes, width, height, not axes if footnote is None else footnote)


_frame: ContextVar[Frame] = ContextVar("frame")


def current_frame() -> Frame:
    return _frame.get(Frame())


@contextmanager
def drawing_in(frame: Frame) -> Iterator[None]:
    token = _frame.set(frame)
    try:
        with mpl.rc_context(style()):
            yield
    finally:
        _frame.reset(token)
