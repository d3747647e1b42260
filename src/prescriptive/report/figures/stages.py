"""The graph of stages."""

from collections import Counter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prescriptive.report.figures.canvas import GREY, new_figure
from prescriptive.results.provenance import StageFiles


def _box(axes: Axes, x: float, y: float, text: str) -> Any:
    box = {"boxstyle": "round,pad=0.5", "facecolor": "#e8f1f8", "edgecolor": GREY, "linewidth": 0.7}
    return axes.text(x, y, text, bbox=box, ha="center", va="center")


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], **ends: Any) -> None:
    arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 2, **ends}
    # Drawn after the boxes, since a box has no outline to stop at until it is drawn.
    axes.annotate("", end, start, arrowprops=arrow, zorder=4)


def _by_rule(stages: dict[str, StageFiles]) -> dict[str, StageFiles]:
    """Join the runs of one rule, such as "select sas" and "select lasso"."""
    joined: dict[str, StageFiles] = {}
    for name, stage in stages.items():
        own = joined.setdefault(name.split()[0], StageFiles(inputs={}, outputs={}))
        own.inputs |= stage.inputs
        own.outputs |= stage.outputs
    return joined


def stage_graph(stages: dict[str, StageFiles]) -> Figure:
    """Draw which stage reads which, leaving out arrows that a longer route implies."""
    stages = _by_rule(stages)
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
