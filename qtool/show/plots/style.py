"""The look that all pictures share, and their rendering without a display."""

import io
import os
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine

BLUE = "#1b6ca8"
ORANGE = "#d95f02"
GREEN = "#1b9e77"
GREY = "#666666"
_PNG_EFFORT = 3  # of 9; on traces the usual 6 takes twice as long, and saves nothing
_SETTINGS: Any = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "figure.dpi": 120,
    "savefig.dpi": "figure",
    "text.parse_math": False,  # a $ in a file's name stays a $
    "text.usetex": False,
}


def render(make: Callable[[], Figure], suffix: str) -> bytes:
    """The bytes of a PNG, PDF or SVG file."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # missing glyphs, and flat or empty panels
        figure = make()
        # Left to lay the figure out, savefig would draw it twice.
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        options: Any = {"pil_kwargs": {"compress_level": _PNG_EFFORT}} if suffix == "png" else {}
        figure.savefig(buffer, format=suffix, **options)
    return buffer.getvalue()


def printable(text: str) -> str:
    """A user's text with ? for what cannot be drawn."""
    return "".join(c if c.isprintable() else "?" for c in text)


def new_figure(title: str, width: float, height: float) -> Figure:
    """A figure with a title."""
    figure = Figure((width, height), layout="constrained")
    figure.suptitle(printable(title), fontsize=12)
    return figure


def short_name(path: str) -> str:
    """A file's name without its folder."""
    return os.path.basename(path)


def side_by_side(figure: Figure | SubFigure, *widths: float) -> list[SubFigure]:
    """Parts of a figure, from left to right."""
    return list(figure.subfigures(1, len(widths), squeeze=False, width_ratios=widths)[0])


def time_down(axes: Axes, first: float, last: float, label: str = "Time (s)") -> None:
    """Make time or depth run down the vertical axis."""
    axes.set_ylim(last, first)
    axes.set_ylabel(label)
