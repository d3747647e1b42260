"""The look that all figures share, and their way into files and into the page."""

import base64
import re
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

WIDTH = 8.0  # inches: the page's column
INK, GREY, PALE = "#1c2733", "#6b7683", "#c9d0d8"
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
# Okabe and Ito's colours, which stay distinct for colour-blind readers; shapes serve print.
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", INK, GREY)
SHAPES = "os^Dv<>P"

matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # a $ in a label is a dollar sign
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
    return Figure(figsize=(WIDTH, height), layout="constrained")


def wrapped(text: str, width: int, lines: int = 2) -> str:
    return textwrap.fill(re.sub(r"[\x00-\x1f]", " ", text), width, max_lines=lines, placeholder="…")


def arm_name(arm: str) -> str:
    return f"arm {arm}" if arm.isdigit() else arm


def style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": SHAPES[index % len(SHAPES)]}


def save(figure: Figure, folder: Path, name: str, mark: str | None = None) -> str:
    """Write SVG and PNG files, and return the SVG as an address that needs no network."""
    if mark:  # a figure can be copied out of the report, so it carries its own warning
        figure.suptitle(mark, x=0.995, ha="right", color=ORANGE, size=8, weight="bold")
    folder.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the SVG
        figure.savefig(folder / f"{name}.svg", metadata={"Date": None})
        figure.set_layout_engine("none")
        figure.savefig(folder / f"{name}.png", dpi=200)
    drawn = (folder / f"{name}.svg").read_bytes()
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn).decode()}"
