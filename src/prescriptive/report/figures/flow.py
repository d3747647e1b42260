"""The CONSORT flow diagram. Places are in inches from the left and from the top."""

from dataclasses import dataclass
from textwrap import indent

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from prescriptive.effects.descriptions import Count, Description, Flow
from prescriptive.errors import counted
from prescriptive.report.figures.canvas import GREY, WIDTH, blank_figure, wrapped
from prescriptive.report.grid import total_count

FONT, LINE, LETTER = 8, 0.14, 0.071  # the last is the width of a rather wide one
PADDING, GAP, SIDE = 0.08, 0.26, 0.32  # within a box, between two, and for the phases' names
STEM, INSET = 0.1, 0.3  # from the left of a column: its line, and the boxes that branch from that
NARROW = 3.2  # the width for a phone
MOST_COLUMNS, MOST_REASONS = 4, 8
KEPT, LOST = "#e8f1f8", "#f4f5f7"

Item = tuple[str, int | None]  # a label, with a count that is None if it is withheld


@dataclass(frozen=True)
class Box:
    heading: Item
    items: list[Item]
    colour: str = KEPT

    def lines(self, width: float) -> tuple[str, str]:
        room = int((width - 2 * PADDING) / LETTER)
        items = (
            f"\u2022 {indent(_labelled(item, room - 2), '   ').lstrip()}" for item in self.items
        )
        return _labelled(self.heading, room - 2), "\n".join(items)

    def height(self, width: float) -> float:
        return 2 * PADDING + LINE * sum(len(text.splitlines()) for text in self.lines(width))


def _labelled(item: Item, room: int) -> str:
    """A long label is cut short, but its count never is."""
    label, n = item
    count = "(number\u00a0withheld)" if n is None else f"(n\u00a0=\u00a0{n:,})"
    text = wrapped(label, room, 4)
    fits = len(text.splitlines()[-1]) + len(count) < room
    return f"{text} {count}" if fits else f"{text}\n{count}"


def _of_arm(count: Count, arm: str) -> Item:
    return count.label, count.by_arm.get(arm, None if count.n != 0 else 0)


def _clusters(trial: Description, count: Count, arm: str) -> list[Item]:
    return [(f"{trial.unit_name.capitalize()}s", count.clusters[arm])] if count.clusters else []


def _phases(trial: Description, arm: str) -> dict[str, Box]:
    flow = trial.main.flow
    assigned = (f"Assigned to {trial.arm_name(arm)}", flow.all_assigned.by_arm.get(arm))
    boxes = {"Allocation": Box(assigned, _clusters(trial, flow.all_assigned, arm))}
    if flow.set_aside:
        reasons = [item for each in flow.set_aside if (item := _of_arm(each, arm))[1] != 0]
        boxes["Population"] = Box(("Outside the population", flow.n_set_aside(arm)), reasons, LOST)
    if leaving := trial.leaving:
        reasons = [(reason, by_arm[arm]) for reason, by_arm in leaving.reasons.items()]
        reasons = [reason for reason in reasons if reason[1] != 0]
        if rest := [n for _, n in reasons[MOST_REASONS - 1 :] if len(reasons) > MOST_REASONS]:
            others = total_count(rest)
            reasons = [*reasons[: MOST_REASONS - 1], (counted(len(rest), "other reason"), others)]
        boxes["Follow-up"] = Box(("Left the trial", leaving.left[arm]), reasons, LOST)
    if flow.losses:
        losses = [_of_arm(each, arm) for each in flow.losses]
        n = flow.assigned.by_arm.get(arm)
        total = None if n is None else n - flow.analysed.by_arm[arm]
        boxes["Exclusion"] = Box(("Not analysed", total), [x for x in losses if x[1] != 0], LOST)
    among = [_of_arm(each, arm) for each in flow.unobserved]
    among = _clusters(trial, flow.analysed, arm) + [item for item in among if item[1] != 0]
    return boxes | {"Analysis": Box(_of_arm(flow.analysed, arm), among)}


def participant_flow(trial: Description, arms: list[str]) -> Figure:
    """Draw a column for each of these arms, below everyone who was assigned."""
    flow, figure = trial.main.flow, blank_figure(WIDTH, 1)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    middle, y = (SIDE + WIDTH) / 2, 0.2
    if flow.outside:
        y = draw_box(axes, Box((flow.source.label, flow.source.n), []), middle, y, 3)
        width = WIDTH - middle - 0.45
        bottom = draw_box(axes, _outside(flow), WIDTH - 0.05 - width / 2, y + 0.1, width)
        arrow(axes, (middle, (y + 0.1 + bottom) / 2), (middle + 0.4, (y + 0.1 + bottom) / 2))
        arrow(axes, (middle, y), (middle, bottom + 0.1))
        _name_phase(axes, "Enrolment", 0.2, bottom)
        y = bottom + 0.1
    y = draw_box(
        axes, Box((f"{trial.rows_heading} assigned", flow.all_assigned.n), []), middle, y, 3
    )
    room = (WIDTH - SIDE) / len(arms)
    middles = [SIDE + room * (k + 0.5) for k in range(len(arms))]
    axes.plot(
        [middle, middle], [y, y + 0.15], [middles[0], middles[-1]], [y + 0.15] * 2, color=GREY, lw=1
    )
    y, columns = y + 0.15, [_phases(trial, arm) for arm in arms]
    width = min(room - 0.14, 3.4)
    stems, last = [x - width / 2 + STEM for x in middles], y
    for phase, first in columns[0].items():
        inset = INSET if first.colour == LOST else 0
        height, top = max(column[phase].height(width - inset) for column in columns), y + GAP
        top -= GAP / 2 if inset else 0
        for x, stem, column in zip(middles, stems, columns, strict=True):
            if inset:
                arrow(axes, (stem, top + height / 2), (stem - STEM + inset, top + height / 2))
            else:
                start = x if phase == "Allocation" else stem
                arrow(axes, (start, last), (start, top))
            draw_box(axes, column[phase], x + inset / 2, top, width - inset, height)
        if phase not in ("Population", "Exclusion"):
            _name_phase(axes, phase, top, top + height)
        y = top + height
        last = last if inset else y
    if trial.has_two_decisions:
        y = draw_box(axes, _second_decision(trial), middle, y + GAP, 4)
    figure.set_figheight(y + 0.2)
    axes.set(xlim=(0, WIDTH), ylim=(y + 0.2, 0))
    return figure


def narrow_flow(trial: Description, arms: list[str]) -> Figure:
    """Draw the same boxes for a phone, with each arm below the last."""
    flow, figure = trial.main.flow, blank_figure(NARROW, 1)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    everyone = [Box((f"{trial.rows_heading} assigned", flow.all_assigned.n), [])]
    if flow.outside:
        everyone = [Box((flow.source.label, flow.source.n), []), _outside(flow), *everyone]
    stem, fork = 0.12, _draw_chain(axes, everyone, 0.03, 0.2)
    y = fork
    for arm in arms:
        arrow(axes, (stem, y + GAP + PADDING), (SIDE, y + GAP + PADDING))
        axes.plot([stem, stem], [fork, y + GAP + PADDING], color=GREY, lw=1, zorder=0)
        y = _draw_chain(axes, list(_phases(trial, arm).values()), SIDE, y + GAP)
    if trial.has_two_decisions:
        y = _draw_chain(axes, [_second_decision(trial)], 0.03, y + GAP)
    figure.set_figheight(y + 0.1)
    axes.set(xlim=(0, NARROW), ylim=(y + 0.1, 0))
    return figure


def _draw_chain(axes: Axes, boxes: list[Box], left: float, top: float) -> float:
    width = NARROW - 0.03 - left
    x = left + width / 2
    y = draw_box(axes, boxes[0], x, top, width)
    stem, last = left + STEM, y
    for box in boxes[1:]:
        top = y + 0.16
        if box.colour == LOST:
            y = draw_box(axes, box, x + INSET / 2, top, width - INSET)
            arrow(axes, (stem, (top + y) / 2), (left + INSET, (top + y) / 2))
        else:
            arrow(axes, (stem, last), (stem, top))
            last = y = draw_box(axes, box, x, top, width)
    return y


def _outside(flow: Flow) -> Box:
    total = total_count([each.n for each in flow.outside])
    return Box(("Not in this comparison", total), [(e.label, e.n) for e in flow.outside], LOST)


def _second_decision(trial: Description) -> Box:
    heading = "Of the analysed, at the second decision"
    if trial.main.flow.first_decision_only is None:
        return Box((heading, None), [])
    items: list[Item] = []
    for k, decision in enumerate(trial.decisions[1:], 1):
        after = (
            f", after {' or '.join(map(trial.arm_name, decision.after))}" if decision.after else ""
        )
        items += [(trial.arm_name(arm) + after, n) for arm, n in trial.arm_sizes(k).items()]
    return Box((heading, sum(n or 0 for _, n in items)), items)


def draw_box(axes: Axes, box: Box, x: float, top: float, width: float, height: float = 0) -> float:
    """Return where the box ends."""
    (heading, items), height = box.lines(width), height or box.height(width)
    left = x - width / 2
    shape = "round,pad=0,rounding_size=0.05"
    axes.add_patch(
        FancyBboxPatch((left, top), width, height, shape, fc=box.colour, ec=GREY, lw=0.7)
    )
    y = top + PADDING + LINE / 2
    for text, weight in ((heading, "bold"), (items, "normal")):
        for line in text.splitlines():
            axes.text(left + PADDING, y, line, size=FONT, weight=weight, va="center_baseline")
            y += LINE
    return top + height


def arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    look = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=look)


def _name_phase(axes: Axes, name: str, top: float, bottom: float) -> None:
    look = {"size": FONT - 1, "color": GREY, "rotation": 90}
    axes.text(SIDE / 2, (top + bottom) / 2, name, look, ha="center", va="center")
