"""The look and the fonts that all figures share, and their way into files."""

import logging
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypedDict

import matplotlib
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from prescriptive.effects.descriptions import Description

WIDTH = 8.0  # inches: the page's column
DPI = 200
INK, GREY, PALE = "#1c2733", "#6b7683", "#c9d0d8"
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
# Okabe and Ito's colours, which stay distinct for colour-blind readers; shapes serve print.
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", INK, GREY)
SHAPES = "os^Dv<>P"
DASHES = ("-", "--", "-.", ":")
MOST_AT_FULL_SIZE = 18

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


class Fonts(NamedTuple):
    families: list[str]  # to be tried in turn for each character
    missing: str  # the characters that none has


def fonts_for(texts: Iterable[str]) -> Fonts:
    """Find installed fonts for the characters of ``texts``, and make them known to matplotlib."""
    families = ["sans-serif"]
    missing = {c for text in texts if not text.isascii() for c in text if c.isprintable()}
    if missing:
        missing -= _held_by(FT2Font(font_manager.findfont("DejaVu Sans")), missing)
    for path in sorted(font_manager.findSystemFonts(), key=_plainest_first) if missing else []:
        # A bitmap font, or a damaged one, is passed over.
        with suppress(OSError, RuntimeError, NotImplementedError):
            font = FT2Font(path)
            if held := _held_by(font, missing):
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= held
        if not missing:
            break
    return Fonts(families, "".join(sorted(missing)))


@contextmanager
def drawing_with(fonts: Fonts) -> Iterator[None]:
    """Use those fonts, without matplotlib's remarks on each that has no bold face."""

    def matters(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()

    log = logging.getLogger(font_manager.__name__)
    log.addFilter(matters)
    try:
        with rc_context({"font.family": fonts.families}):
            yield
    finally:
        log.removeFilter(matters)


def _held_by(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if font.get_char_index(ord(character))}


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    return "Sans" not in path, "Regular" not in path, path


def write_counts(
    axes: Axes,
    trial: Description,
    times: Sequence[float],
    counts: Mapping[str, Sequence[int | None]],
    title: str,
    with_names: bool = True,
) -> None:
    """Write a row for each arm. A count that is withheld shows as a dash."""
    arms, size = trial.first_decision.arms, 8 if len(times) <= MOST_AT_FULL_SIZE else 6
    for a, arm in enumerate(arms):
        for time, n in zip(times, counts.get(arm, [0] * len(times)), strict=True):
            text = "\u2013" if n is None else f"{n:,}"
            axes.text(time, a, text, ha="center", va="center", size=size, color=style(a)["color"])
    names = [wrapped(trial.arm_name(arm), 26, 1) if with_names else "" for arm in arms]
    axes.set_yticks(range(len(arms)), names, size=8)
    axes.set(xticks=[], ylim=(len(arms) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0)
    axes.set_title(title, loc="left", size=8, pad=2)
