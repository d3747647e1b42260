"""Boxes and arrows: the flow of participants, and the graph of stages."""

from collections import Counter
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prescriptive.describe.records import Count, Description, Flow
from prescriptive.report.figures.canvas import GREY, new_figure, wrapped
from prescriptive.results.provenance import StageFiles

LINE = 0.17  # inches


def _box(axes: Axes, x: float, y: float, text: str, colour: str = "#e8f1f8", **place: Any) -> Any:
    box = {"boxstyle": "round,pad=0.5", "facecolor": colour, "edgecolor": GREY, "linewidth": 0.7}
    place.setdefault("ha", "center")
    return axes.text(x, y, text, bbox=box, va="center", **place)


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], **ends: Any) -> None:
    arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 2, **ends}
    # Drawn after the boxes, since a box has no outline to stop at until it is drawn.
    axes.annotate("", end, start, arrowprops=arrow, zorder=4)


def _by_arm(trial: Description, counts: dict[str, int], width: int) -> str:
    """Return a line for each arm, whose count is never cut off."""
    name = trial.arm_name
    return "\n".join(f"{wrapped(name(arm), width)}: {n:,}" for arm, n in counts.items())


def _number(count: Count) -> str:
    return "number withheld" if count.n is None else f"{count.n:,}"


def _with_arms(trial: Description, count: Count, width: int) -> str:
    """Return a count and its parts, which add up to it."""
    lines = [f"{wrapped(count.label, width, 4)}: {_number(count)}"]
    if count.n and count.by_arm:
        lines.append(_by_arm(trial, count.by_arm, width))
        if n_others := count.n - sum(count.by_arm.values()):
            lines.append(f"Another arm, or none: {n_others:,}")
    return "\n".join(lines)


def _flow_texts(trial: Description, flow: Flow) -> tuple[list[str], list[str]]:
    """Return the boxes of those who remain, and of those who leave between each two."""

    def box(heading: str, by_arm: dict[str, int], width: int) -> str:
        return f"{wrapped(heading, width)}\n{_by_arm(trial, by_arm, width)}".strip()

    source = f"{wrapped(flow.source.label, 40)}\n{_number(flow.source)}"
    remaining = [source, *(box(_number(each), each.by_arm, 40) for each in flow.remaining)]
    if flow.losses and flow.outside:
        remaining[len(flow.outside)] = box(
            f"Assigned: {_number(flow.assigned)}", flow.assigned.by_arm, 40
        )
    elif flow.losses:
        remaining[0] = f"{source}\n{box('', flow.assigned.by_arm, 40)}".strip()
    remaining.append(box(f"Analysed: {_number(flow.analysed)}", flow.analysed.by_arm, 40))
    for each in flow.unobserved:
        remaining[-1] += f"\n\nAmong them\n{_with_arms(trial, each, 34)}"
    leaving = [_with_arms(trial, each, 52) for each in flow.left_out] or [""]
    if trial.has_two_decisions:
        second, n_stopped = trial.arm_sizes(1), flow.first_decision_only
        if n_stopped is None:
            return [*remaining, "At the second decision: number withheld"], [*leaving, ""]
        leaving.append(f"Had the first decision only: {n_stopped:,}" if n_stopped else "")
        remaining.append(box(f"At the second decision: {sum(second.values()):,}", second, 40))
    return remaining, leaving


def participant_flow(trial: Description, flow: Flow) -> Figure:
    """Draw who remains on the left, and who leaves on the right."""
    remaining, leaving = _flow_texts(trial, flow)

    def height(text: str) -> float:
        return LINE * (text.count("\n") + 1) + 0.13

    gaps = [max(0.3, height(text) - 0.12) for text in leaving]
    total = sum(map(height, remaining)) + sum(gaps)
    figure = new_figure(total + 0.35)
    axes, y = figure.add_subplot(xlim=(0, 1), ylim=(total, 0)), 0.0
    axes.set_axis_off()
    boxes = []
    for text, gap, left in zip(remaining, [*gaps, 0], [*leaving, ""], strict=True):
        weight = "bold" if text.startswith("Analysed") else "normal"
        boxes.append(_box(axes, 0.22, y + height(text) / 2, text, weight=weight))
        y += height(text)
        if left:
            level = y + gap / 2 - 0.03
            _arrow(axes, (0.22, level), (0.462, level))
            _box(axes, 0.47, level, left, "#f4f5f7", ha="left")
        y += gap
    for above, below in pairwise(boxes):
        outlines = {"patchA": above.get_bbox_patch(), "patchB": below.get_bbox_patch()}
        _arrow(axes, above.get_position(), below.get_position(), **outlines)
    return figure


def stage_graph(stages: dict[str, StageFiles]) -> Figure:
    """Draw which stage reads which, leaving out arrows that a longer route implies."""
    needs = {
        name: {other for other in stages if stages[other].outputs.keys() & stage.inputs.keys()}
        for name, stage in stages.items()
    }
    before: dict[str, set[str]] = {}
    depth: dict[str, int] = {}
    for name in stages:
        before[name] = needs[name].union(*(before[other] for other in needs[name]))
        depth[name] = 1 + max((depth[other] for other in needs[name]), default=-1)
    widest = max(Counter(depth.values()).values())
    figure = new_figure(0.3 + 0.4 * widest)
    axes = figure.add_subplot(
        xlim=(-0.5, max(depth.values()) + 0.5), ylim=(-widest / 2, widest / 2)
    )
    axes.set_axis_off()
    places, boxes = {}, {}
    for name in stages:
        peers = [other for other in stages if depth[other] == depth[name]]
        places[name] = (depth[name], (len(peers) - 1) / 2 - peers.index(name))
        boxes[name] = _box(axes, *places[name], name).get_bbox_patch()
        for other in sorted(needs[name] - set().union(*(before[n] for n in needs[name]))):
            _arrow(axes, places[other], places[name], patchA=boxes[other], patchB=boxes[name])
    return figure
