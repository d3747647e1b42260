"""Boxes and arrows: the flow of participants, and the graph of stages."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prescriptive.files import Record
from prescriptive.report.canvas import GREY, arm_name, new_figure, wrapped

LINE = 0.17  # inches


def _box(axes: Axes, x: float, y: float, text: str, colour: str = "#e8f1f8", **place: Any) -> Any:
    box = {"boxstyle": "round,pad=0.5", "facecolor": colour, "edgecolor": GREY, "linewidth": 0.7}
    place.setdefault("ha", "center")
    return axes.text(x, y, text, bbox=box, va="center", **place)


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], **ends: Any) -> None:
    arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 2, **ends}
    axes.annotate("", end, start, arrowprops=arrow, zorder=0)


def _by_arm(counts: dict[str, int]) -> str:
    return ", ".join(f"{arm_name(arm)}: {n:,}".replace(" ", "\u00a0") for arm, n in counts.items())


def participant_flow(account: Record, analysed: list[dict[str, int]]) -> Figure:
    """Draw who remains on the left, and who leaves on the right. ``analysed`` is by stage."""
    steps, n = account["flow"], account["n_source"]
    remaining = [f"{wrapped(account['source_label'], 40)}\n{n:,}"]
    leaving = []
    for index, step in enumerate(steps):
        n -= step["n"]
        lines = [
            wrapped(f"{step['reason']}:\u00a0{step['n']:,}", 56),
            wrapped(_by_arm(step["by_arm"]), 56, 4),
        ]
        leaving.append("\n".join(filter(None, lines)))
        # From here on, everyone is in one of the arms compared.
        rest = steps[index + 1 :]
        counts = {a: k + sum(s["by_arm"].get(a, 0) for s in rest) for a, k in analysed[0].items()}
        arms = f"\n{wrapped(_by_arm(counts), 40, 5)}" if sum(counts.values()) == n else ""
        remaining.append(f"{n:,}{arms}")
    remaining = remaining[: max(1, len(steps))]
    leaving += [""] * (not steps)
    remaining.append(f"Analysed: {n:,}\n{wrapped(_by_arm(analysed[0]), 40, 5)}")
    if len(analysed) > 1:
        reached = sum(analysed[1].values())
        leaving.append(f"Stay in the first stage only: {n - reached:,}" * (n > reached))
        remaining.append(
            f"In the second stage: {reached:,}\n{wrapped(_by_arm(analysed[1]), 40, 5)}"
        )

    def height(text: str) -> float:
        return LINE * (text.count("\n") + 1) + 0.13

    gaps = [max(0.3, height(text) - 0.12) for text in leaving]
    total = sum(map(height, remaining)) + sum(gaps)
    figure = new_figure(total + 0.35)
    axes, y = figure.add_subplot(xlim=(0, 1), ylim=(total, 0)), 0.0
    axes.set_axis_off()
    for index, text in enumerate(remaining):
        weight = "bold" if text.startswith("Analysed") else "normal"
        _box(axes, 0.22, y + height(text) / 2, text, weight=weight)
        y += height(text)
        if index < len(gaps):
            _arrow(axes, (0.22, y - 0.05), (0.22, y + gaps[index] + 0.03))
            if leaving[index]:
                _arrow(
                    axes, (0.22, y + gaps[index] / 2 - 0.03), (0.462, y + gaps[index] / 2 - 0.03)
                )
                _box(axes, 0.47, y + gaps[index] / 2 - 0.03, leaving[index], "#f4f5f7", ha="left")
            y += gaps[index]
    return figure


def stage_graph(stages: dict[str, Record]) -> Figure:
    """Draw which stage reads which, leaving out arrows that a longer route implies."""
    needs = {
        name: {
            other for other in stages if stages[other]["outputs"].keys() & stage["inputs"].keys()
        }
        for name, stage in stages.items()
    }
    before: dict[str, set[str]] = {}
    depth: dict[str, int] = {}
    for name in stages:
        before[name] = needs[name].union(*(before[other] for other in needs[name]))
        depth[name] = 1 + max((depth[other] for other in needs[name]), default=-1)
    figure = new_figure(1.7)
    axes = figure.add_subplot(xlim=(-0.5, max(depth.values()) + 0.5), ylim=(-1.5, 1.5))
    axes.set_axis_off()
    places, boxes = {}, {}
    for name in stages:
        peers = [other for other in stages if depth[other] == depth[name]]
        places[name] = (depth[name], (len(peers) - 1) / 2 - peers.index(name))
        boxes[name] = _box(axes, *places[name], name).get_bbox_patch()
        for other in sorted(needs[name] - set().union(*(before[n] for n in needs[name]))):
            _arrow(axes, places[other], places[name], patchA=boxes[other], patchB=boxes[name])
    return figure
