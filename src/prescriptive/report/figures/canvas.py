"""The look that all figures share, and their way into files."""

import re
import textwrap
import warnings
from pathlib import Path
from typing import TypedDict

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

WIDTH = 8.0  # inches: the page's column
DPI = 200
INK, GREY, PALE = "#1c2733", "#6b7683", "#c9d0d8"
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
# Okabe and Ito's colours, which stay distinct for colour-blind readers; shapes serve print.
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", INK, GREY)
SHAPES = "os^Dv<>P"
DASHES = ("-", "--", "-.", ":")

matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # a $ in a label is a dollar sign
        "text.hinting": "none",  # it would take a third of the time, and does nothing at DPI
        "figure.dpi": DPI,
        "svg.fonttype": "none",
        "svg.hashsalt": "prescriptive",
        "font.size": 9,
        "axes.titlesize": 9.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.formatter.useoffset": False,
        "text.color": INK,
        "legend.frameon": False,
    }
)


def new_figure(height: float) -> Figure:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    FigureCanvasAgg(figure)  # which measures its text
    return figure


def blank_figure(width: float, height: float) -> Figure:
    """Return a figure whose parts the caller places."""
    figure = Figure(figsize=(width, height))
    FigureCanvasAgg(figure)
    return figure


def wrapped(text: str, width: int, lines: int = 2) -> str:
    return textwrap.fill(re.sub(r"[\x00-\x1f]", " ", text), width, max_lines=lines, placeholder="…")


class Style(TypedDict):
    color: str
    marker: str


def style(index: int) -> Style:
    return Style(color=COLOURS[index % len(COLOURS)], marker=SHAPES[index % len(SHAPES)])


def save(figure: Figure, files: list[Path], mark: str | None = None) -> None:
    """Write a figure to PNG and SVG files."""
    if mark:  # a figure can be copied out of the report, so it carries its own warning
        title = figure.suptitle(mark, x=0.995, ha="right", color=ORANGE, size=8, weight="bold")
        if not figure.get_layout_engine():
            title.set_y(1 - 0.02 / figure.get_figheight())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the report has its own warning
        # Laid out once, here. Left to savefig, each file would be drawn twice.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)
        for file in files:
            file.parent.mkdir(parents=True, exist_ok=True)
            if file.suffix == ".png":
                figure.canvas.print_figure(file, dpi=DPI, pil_kwargs={"compress_level": 3})
            else:
                FigureCanvasSVG(figure).print_figure(file, metadata={"Date": None})
