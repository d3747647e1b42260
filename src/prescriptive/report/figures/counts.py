"""The numbers of patients that stand below a figure's time axis."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes

from prescriptive.describe.records import Description
from prescriptive.report.figures.canvas import style, wrapped

MOST_AT_FULL_SIZE = 18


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
