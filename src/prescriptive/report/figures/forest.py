"""A forest plot as journals print it. Places are in inches from the left and from the top."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from prescriptive.report.figures.canvas import BLUE, GREEN, GREY, INK, ORANGE, blank_figure, wrapped
from prescriptive.report.forest import Forest, Row
from prescriptive.report.text import exact
from prescriptive.stats.estimate import Interval

ROW, LINE, FONT = 0.205, 0.135, 8
STRIPE = "#f2f5f8"
LETTER = 0.062  # the width of an average one


@dataclass(frozen=True)
class Columns:
    width: float
    label_ends: float
    outcomes: Sequence[float]  # the middles of the two arms' columns, if they are shown
    plot: tuple[float, float]
    estimate: float  # its middle
    p_value: float | None  # its right edge, unless it follows the variable's label


WIDE = Columns(8, 1.55, (2.15, 3.4), (4.05, 5.9), 6.7, 7.95)
NARROW = Columns(4.2, 1.15, (), (1.2, 2.65), 3.42, None)
# For rows that have no arms' outcomes and no p-values, but longer labels.
BARE_WIDE = Columns(8, 2.2, (), (2.3, 6), 6.95, 7.95)
BARE_NARROW = Columns(4.2, 1.3, (), (1.35, 2.65), 3.42, None)


def forest_plot(forest: Forest, rows: list[Row], columns: Columns) -> Figure:
    """Draw some of a forest's rows, on an axis that fits them all."""
    names = [wrapped(name, 17, 3) for name in forest.arms]
    n_heading_lines = 1 + max(name.count("\n") + 1 for name in names) if columns.outcomes else 2
    top = 0.25 + LINE * max(n_heading_lines, _measure(forest).count("\n") + 1)
    bottom = top + ROW * len(rows)
    favours = [wrapped(f"Favours {name}", 26, 3) for name in forest.favours]
    key_top = bottom + 0.5 + LINE * max(text.count("\n") + 1 for text in favours)
    has_shrunken = any(row.shrunken for row in rows)
    height = key_top + (0.25 if has_shrunken else 0)

    figure = blank_figure(columns.width, height)
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, columns.width), ylim=(height, 0))
    page.set_axis_off()
    _write_headings(page, forest, names, columns, top)
    _write_rows(page, rows, columns, top)

    left, right = columns.plot
    box = (left / columns.width, 1 - bottom / height, (right - left) / columns.width)
    axes = figure.add_axes((*box, (bottom - top) / height), ylim=(len(rows) - 0.5, -0.5))
    _set_axis(axes, forest)
    _draw_intervals(axes, forest, rows)

    _write_key(page, axes, forest, favours, columns, bottom)
    if has_shrunken:
        _write_legend(page, (left + right) / 2, key_top + 0.1)
    return figure


def _measure(forest: Forest) -> str:
    return f"{wrapped(forest.measure, 16)}\n(95% CI)"


def _write_key(
    page: Axes, axes: Axes, forest: Forest, favours: list[str], columns: Columns, bottom: float
) -> None:
    left, right = columns.plot
    _write(page, (left + right) / 2, bottom + 0.29, wrapped(forest.axis_label, 50, 1))
    low, high = axes.get_xlim()
    null = left + (right - left) * -low / (high - low)
    room = 0.2 + LETTER * max(len(line) for text in favours for line in text.splitlines())
    null = min(max(null, room), columns.width - room)
    _write(page, null - 0.08, bottom + 0.42, f"\u2190 {favours[0]}", ha="right", va="top")
    _write(page, null + 0.08, bottom + 0.42, f"{favours[1]} \u2192", ha="left", va="top")


def _write_legend(page: Axes, middle: float, y: float) -> None:
    page.plot(middle - 1.1, y, "s", color=BLUE, ms=4)
    _write(page, middle - 1.02, y, "Observed", ha="left")
    page.plot(middle - 0.15, y, "o", color=ORANGE, mfc="white", ms=4)
    _write(page, middle - 0.07, y, "Shrunken towards the average", ha="left")


def _write(page: Axes, x: float, y: float, text: str, **look: Any) -> None:
    if text:
        page.text(x, y, text, **{"ha": "center", "va": "center", "size": FONT, **look})


def _write_headings(
    page: Axes, forest: Forest, names: list[str], columns: Columns, top: float
) -> None:
    y, look = top - 0.06, {"va": "bottom", "weight": "bold"}
    _write(page, 0.05, y, forest.rows_heading, ha="left", **look)
    for x, name in zip(columns.outcomes, names, strict=False):
        _write(page, x, y - LINE, name, **look)
        _write(page, x, y, forest.outcomes_heading, va="bottom", size=FONT - 1)
    _write(page, columns.estimate, y, _measure(forest), **look)
    if columns.p_value and any(row.p_value for row in forest.rows):
        _write(page, columns.p_value, y, "p for\ninteraction", ha="right", **look)
    page.plot([0, columns.width], [top - 0.02] * 2, color=INK, linewidth=0.8)


def _write_rows(page: Axes, rows: list[Row], columns: Columns, top: float) -> None:
    n_variables = 0
    for place, row in enumerate(rows):
        y = top + ROW * (place + 0.5)
        n_variables += row.role == "variable"
        if n_variables % 2:
            page.add_patch(Rectangle((0, y - ROW / 2), columns.width, ROW, color=STRIPE, lw=0.3))
        if row.role == "variable":
            room = columns.plot[0] if columns.p_value else columns.width - 1.3
            _write(page, 0.05, y, _cut(row.label, 0.88 * room), ha="left", weight="bold")
            if columns.p_value:
                _write(page, columns.p_value, y, row.p_value, ha="right")
            elif row.p_value:
                _write(page, columns.width - 0.05, y, f"interaction p: {row.p_value}", ha="right")
            continue
        if row.role == "overall":
            label = row.label if columns.outcomes else row.label.replace("All patients,", "All,")
            _write(page, 0.05, y, label, ha="left", weight="bold")
        else:
            _write(page, 0.17, y, _cut(row.label, columns.label_ends - 0.1), ha="left")
        for x, text in zip(columns.outcomes, row.outcomes, strict=False):
            _write(page, x, y, text, size=_size_to_fit(text, 1.2))
        _write(page, columns.estimate, y, row.text, size=_size_to_fit(row.text, 1.5))


def _cut(text: str, room: float) -> str:
    text, most = wrapped(text, 1000, 1), int(room / LETTER)
    return text if len(text) <= most else f"{text[: most - 1]}\u2026"


def _size_to_fit(text: str, room: float) -> float:
    return FONT * min(1, room / (LETTER * max(1, len(text))))


def _placed(interval: Interval, forest: Forest) -> Interval:
    """Return an interval in the axis's own coordinates."""
    if not forest.is_ratio:
        return interval
    return Interval(*(math.log(x) for x in (interval.estimate, interval.low, interval.high)))


def _margin_at(forest: Forest) -> float:
    """Return the place of the margin, or else of no effect."""
    if forest.margin is None:
        return 0
    return math.log(forest.margin) if forest.is_ratio else forest.margin


def _set_axis(axes: Axes, forest: Forest) -> None:
    """Show every estimate, but let no single wide interval squeeze the others."""
    every = [_placed(row.plain, forest) for row in forest.rows if row.plain] or [Interval(0, -1, 1)]
    usual = float(np.median([each.high - each.low for each in every]))
    estimates = [0, *(each.estimate for each in every)]
    low = max(min(0, *(each.low for each in every)), min(estimates) - usual)
    high = min(max(0, *(each.high for each in every)), max(estimates) + usual)
    low, high = min(low, _margin_at(forest)), max(high, _margin_at(forest))
    padding = 0.06 * (high - low) or 1
    low, high = low - padding, high + padding
    if forest.is_ratio:
        ratios = _round_ratios(math.exp(low), math.exp(high))
        axes.set_xticks(np.log(ratios), [exact(ratio, 3) for ratio in ratios])
    else:
        ticks = [float(x) for x in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)]
        axes.set_xticks(ticks, [exact(round(tick, 12), 6) for tick in ticks])
    axes.set(xlim=(low, high), yticks=[], facecolor="none")
    axes.tick_params(labelsize=FONT, pad=2)
    axes.spines["left"].set_visible(False)


def _round_ratios(low: float, high: float) -> list[float]:
    """Return at most five, of which 1 is one."""
    candidates = [[0.8, 0.9, 1, 1.1, 1.25], [0.5, 0.7, 1, 1.5, 2]]
    candidates += [[base**k for k in range(-4, 5)] for base in (2.0, 5.0, 10.0, 100.0)]
    for ratios in candidates:
        within = [ratio for ratio in ratios if low <= ratio <= high]
        spans_the_axis = ratios[0] <= 1.15 * low and ratios[-1] >= high / 1.15
        if spans_the_axis and len(within) <= 5:
            return within
    return [1]


def _draw_intervals(axes: Axes, forest: Forest, rows: list[Row]) -> None:
    axes.axvline(0, color=INK, linewidth=0.8)
    if forest.margin is not None:
        axes.axvline(_margin_at(forest), color=GREEN, linewidth=1.6, linestyle=":")
        axes.annotate(
            "Margin",
            (_margin_at(forest), -0.5),
            (0, 4),
            textcoords="offset points",
            color=GREEN,
            size=FONT,
            ha="center",
            annotation_clip=False,
        )
    if (average := forest.rows[0].plain) and forest.marks_average:
        axes.axvline(_placed(average, forest).estimate, color=GREY, linewidth=0.8, linestyle="--")
    overall, observed, shrunken = [], [], []
    for place, row in enumerate(rows):
        if row.plain and row.role == "overall":
            overall.append((float(place), _placed(row.plain, forest)))
        elif row.plain:
            observed.append((place - (0.19 if row.shrunken else 0), _placed(row.plain, forest)))
        if row.shrunken:
            shrunken.append((place + 0.19, _placed(row.shrunken, forest)))
    _draw(axes, overall, INK, marker="D", ms=5)
    _draw(axes, observed, BLUE, marker="s", ms=3.6)
    _draw(axes, shrunken, ORANGE, marker="o", ms=3.6, mfc="white")


def _draw(axes: Axes, marks: list[tuple[float, Interval]], colour: str, **look: Any) -> None:
    """An interval that leaves the axis ends in an arrow."""
    if not marks:
        return
    left, right = axes.get_xlim()
    y = np.array([place for place, _ in marks])
    x, low, high = np.array([[each.estimate, each.low, each.high] for _, each in marks]).T
    axes.hlines(y, low.clip(left), high.clip(max=right), color=colour, linewidth=1)
    axes.plot(x, y, linestyle="none", color=colour, **look)
    for end, is_cut, arrow in ((left, low < left, "<"), (right, high > right, ">")):
        if is_cut.any():
            axes.plot([end] * is_cut.sum(), y[is_cut], arrow, color=colour, ms=3, clip_on=False)
