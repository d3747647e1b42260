"""Figures of an outcome over its visits, and of the effect under assumptions about dropout."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prescriptive.effects.descriptions import Description
from prescriptive.effects.records import Course, Schedule
from prescriptive.report.figures.canvas import (
    DASHES,
    GREY,
    INK,
    PALE,
    new_figure,
    style,
    wrapped,
    write_counts,
)
from prescriptive.report.phrasing import Phrasing, capitalized
from prescriptive.stats.estimate import Interval

CLOSEST = 0.035  # two visits' distance as a share of the axis, below which their counts collide


def mean_course(trial: Description, schedule: Schedule, course: Course) -> Figure:
    """Draw each arm's estimated mean at each visit, with the numbers seen below the axis."""
    arms, places = trial.first_decision.arms, _places(schedule)
    heights = [2.9, 0.25 + 0.17 * len(arms)]
    figure = new_figure(0.9 + sum(heights))
    axes, below = figure.subplots(2, height_ratios=heights)
    _set_visits(axes, schedule, places, 100)
    phrase = Phrasing.of(trial)
    axes.set_ylabel(f"{phrase.mean_axis('Estimated')}\n{trial.outcome.direction_text}")
    step = min(np.diff(places).min() / 2, np.ptp(places) / 20)
    axes.axvspan(*(places[schedule.at] + np.array([-0.6, 0.6]) * step), color=PALE, alpha=0.3, lw=0)
    for a, arm in enumerate(arms):
        shifted = np.add(places, step * ((a + 0.5) / len(arms) - 0.5))
        means = [visit.means.get(arm) for visit in course.visits]
        _draw(axes, shifted.tolist(), means, phrase, linestyle=DASHES[a % 4], **style(a))
    below.set_xlim(axes.get_xlim())
    seen = {arm: [visit[arm].n for visit in trial.main.attendance] for arm in arms}
    write_counts(below, trial, places, seen, "Number seen")
    names = [wrapped(trial.arm_name(arm), 40) for arm in arms]
    figure.legend(
        axes.containers, names, loc="outside lower center", ncols=2 if len(arms) == 4 else 3
    )
    return figure


def stayed_and_left(trial: Description, schedule: Schedule) -> Figure:
    """Draw a panel for each arm, with both groups' observed means before the visit that counts."""
    arms, earlier = trial.first_decision.arms, trial.main.attendance[: schedule.at]
    places = _places(schedule)[: schedule.at]
    n_columns = 2 if len(arms) in (2, 4) else 3
    n_rows = math.ceil(len(arms) / n_columns)
    figure = new_figure(0.6 + 2.3 * n_rows)
    grid = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    step, phrase = np.ptp(places) / 50 or 0.1, Phrasing.of(trial)
    for a, (axes, arm) in enumerate(zip(grid, arms, strict=False)):
        _set_visits(axes, schedule, places, 100 // n_columns)
        axes.set_title(wrapped(trial.arm_name(arm), 100 // n_columns))
        stayed = [own.mean if (own := visit[arm].stayed) else None for visit in earlier]
        left = [own.mean if (own := visit[arm].left) else None for visit in earlier]
        _draw(axes, [x - step for x in places], stayed, phrase, color=INK, marker="o")
        _draw(
            axes,
            [x + step for x in places],
            left,
            phrase,
            linestyle="--",
            color=GREY,
            marker="o",
            mfc="white",
        )
        if not any(left):
            axes.text(
                0.5, 0.03, "Too few left to show", transform=axes.transAxes, ha="center", color=GREY
            )
        if a % n_columns == 0:
            axes.set_ylabel(f"{phrase.mean_axis('Observed')}\n{trial.outcome.direction_text}")
    for axes in grid[len(arms) :]:
        axes.remove()
    names = ["Stayed", wrapped(f"Left before {schedule.counting}", 60)]
    figure.legend(grid[0].containers, names, loc="outside lower center", ncols=2)
    return figure


def _places(schedule: Schedule) -> list[float]:
    """Space the visits by their times, unless they have none or would be crowded."""
    times = schedule.times
    if times and np.diff(times).min() >= CLOSEST * np.ptp(times):
        return times
    return list(map(float, range(len(schedule.labels))))


def _set_visits(axes: Axes, schedule: Schedule, places: list[float], n_letters: int) -> None:
    margin = 0.08 * np.ptp(places) or 1
    labels = schedule.labels[: len(places)]
    room = n_letters // len(places)
    are_crowded = max(len(word) for label in labels for word in label.split()) > room
    labels = [
        wrapped(label, 20 if are_crowded else room, 1 if are_crowded else 3) for label in labels
    ]
    axes.set_xticks(places, labels, size=8, rotation=90 * are_crowded)
    axes.set_xlim(places[0] - margin, places[-1] + margin)
    axes.set_xlabel(wrapped(capitalized(schedule.name), n_letters, 1))


def _draw(
    axes: Axes, x: list[float], means: Sequence[Interval | None], phrase: Phrasing, **look: Any
) -> None:
    """A mean that is absent leaves a break in the line."""
    shown = [astuple(phrase.mean_shown(mean)) if mean else (math.nan,) * 3 for mean in means]
    values, low, high = np.array(shown).T
    axes.errorbar(
        x, values, [values - low, high - values], ms=4.5, elinewidth=1, linewidth=1.3, **look
    )
