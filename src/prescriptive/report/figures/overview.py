"""The figures of the whole of STAR*D: who went where, and relapse in follow-up."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from prescriptive.report.figures.canvas import DASHES, WIDTH, blank_figure, new_figure, style
from prescriptive.report.figures.flow import GAP, LOST, NARROW, Box, Item, arrow, draw_box
from prescriptive.report.grid import total_count
from prescriptive.stard.records import LevelOutcomes, Overview, Relapse

LEFT_EDGE, BOX, SIDE_STEP = 0.6, 3.3, 0.5  # inches


def _boxes(level: str, counts: LevelOutcomes) -> tuple[Box, list[Item]]:
    """Return a level's box, and the two ways out of the levels."""
    items: list[Item] = []
    if remission := counts.remission.get("qids_sr"):
        items.append(("Remitted, by the QIDS-SR16", remission.n))
    items += [(f"Moved on to Level {each}", n) for each, n in counts.moved_on.items()]
    out = [("Went to follow-up", counts.follow_up), ("Left the trial", counts.left)]
    return Box((f"Entered Level {level}", counts.entered), items), out


def _entered(overview: Overview) -> dict[str, LevelOutcomes]:
    return {level: own for level, own in overview.levels.items() if own.entered != 0}


def who_went_where(overview: Overview, is_narrow: bool = False) -> Figure:
    """Level 2A stands aside, since most patients passed it by."""
    width, edge, box_width = (NARROW, 0.03, NARROW - 0.06) if is_narrow else (WIDTH, LEFT_EDGE, BOX)
    figure = blank_figure(width, 1)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    enrolled = Box(("Enrolled", overview.enrolled), [])
    y = main_line = draw_box(axes, enrolled, edge + box_width / 2, 0.2, box_width)
    for level, counts in _entered(overview).items():
        box, out = _boxes(level, counts)
        indent, top = SIDE_STEP * (level == "2A"), y + GAP
        x = edge + (box_width + indent) / 2
        if is_narrow:
            box = Box(box.heading, box.items + out)
        arrow(axes, (x, y), (x, top))
        if not indent and main_line != y:
            arrow(axes, (edge + SIDE_STEP / 2, main_line), (edge + SIDE_STEP / 2, top))
        y = draw_box(axes, box, x, top, box_width - indent)
        main_line = main_line if indent else y
        if not is_narrow:
            total = total_count([n for _, n in out])
            ended, start = Box(("Entered no further level", total), out, LOST), edge + BOX + 0.5
            middle = (top + y) / 2
            arrow(axes, (edge + BOX, middle), (start, middle))
            draw_box(axes, ended, start + 1.5, middle - ended.height(3) / 2, 3)
    figure.set_figheight(y + 0.3)
    axes.set(xlim=(0, width), ylim=(y + 0.3, 0))
    return figure


def relapse_curves(groups: list[Relapse], is_narrow: bool = False) -> Figure:
    figure, months = new_figure(4.2), range(0, 13, 3)
    figure.set_figwidth(NARROW + 0.4 if is_narrow else WIDTH)
    axes, below = figure.subplots(2, height_ratios=[4, 1])
    for k, group in enumerate(groups):
        colour, points = style(k)["color"], {point.month: point for point in group.curve}
        shares = [point.relapsed for point in group.curve]
        axes.step(list(points), shares, DASHES[k], where="post", color=colour, label=group.label)
        for month in months:
            n = points[month].at_risk if month in points else None
            text = "\u2013" if n is None else f"{n:,}"
            below.text(month, k, text, ha="center", va="center", size=8, color=colour)
    axes.set(xticks=months, xlim=(-1, 13), ylim=(0, 1), xlabel="Months of follow-up")
    axes.set_ylabel("Relapsed (lower is better)")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left")
    below.set_yticks(range(len(groups)), [group.label for group in groups], size=8)
    below.set(xticks=[], xlim=(-1, 13), ylim=(len(groups) - 0.5, -0.5), frame_on=False)
    below.tick_params(length=0)
    below.set_title("At risk", loc="left", size=8, pad=2)
    return figure
