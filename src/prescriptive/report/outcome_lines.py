"""An outcome as the lines of a journal's table: each arm's figure, and the effects."""

from dataclasses import dataclass, field

from prescriptive.describe.records import ArmOutcome
from prescriptive.report.grid import WITHHELD, Figures, count_cell, p_cell
from prescriptive.report.phrasing import Phrasing, ratio_cell
from prescriptive.report.text import brief
from prescriptive.results.findings import AverageFindings

ByArm = dict[str, Figures | int | None]
SHORT_FOR = {"risk": "RR", "odds": "OR", "hazard": "HR", "rate": "IRR", "geometric": "GMR"}


@dataclass(frozen=True)
class Line:
    """Each mapping is by arm. The comparator has only a figure."""

    quantity: str
    figures: ByArm
    differences: ByArm = field(default_factory=dict)
    ratios: ByArm = field(default_factory=dict)
    p_values: ByArm = field(default_factory=dict)
    holm_p_values: ByArm = field(default_factory=dict)


def lines_of(findings: AverageFindings) -> list[Line]:
    """Return the line that conclusions rest on, and any that help to read it."""
    return [_leading(findings), *_events(findings), *_medians(findings)]


def _leading(findings: AverageFindings) -> Line:
    outcome, phrase = findings.trial.outcome, Phrasing.of(findings.trial)
    line = Line(*_figures(findings))
    for key, effect in findings.average.effects.items():
        arm, main = str(key), effect.main
        if phrase.gives_differences:
            line.differences[arm] = phrase.cell(main.difference)
        if name := next((name for name in outcome.ratio_names if name in main.ratios), None):
            cell = ratio_cell(main.ratios[name])
            line.ratios[arm] = Figures(f"{SHORT_FOR[name]} {cell.text}", cell.numbers)
        line.p_values[arm] = p_cell(main.p_value)
        line.holm_p_values[arm] = p_cell(effect.holm_p_value)
    return line


def _figures(findings: AverageFindings) -> tuple[str, ByArm]:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    outcome, arms, means = trial.outcome, trial.main.arms[0], findings.average.everyone.means
    unit = f", {phrase.scale.unit}" if phrase.scale.unit else ""
    how = trial.adjustment_of_means
    levels: ByArm = {arm: phrase.level_cell(means[arm].mean) for arm in arms if arm in means}
    if not how and outcome.has_two_values:
        return "n (%)", {arm: _with_the_event(own, phrase) for arm, own in arms.items()}
    if not how and outcome.has_quartiles and phrase.gives_differences:
        return f"mean (SD){unit}", {
            arm: Figures(f"{phrase.number(own.mean)} ({phrase.number(own.sd)})", [own.mean, own.sd])
            for arm, own in arms.items()
        }
    return f"{how} {outcome.quantity_text}".strip(), levels


def _with_the_event(own: ArmOutcome, phrase: Phrasing) -> Figures:
    n = next(iter(own.tally.values()))
    return (
        phrase.level_cell(own.mean)
        if n is None
        else Figures(f"{n:,} ({phrase.level(own.mean)})", [n])
    )


def _events(findings: AverageFindings) -> list[Line]:
    trial, means = findings.trial, findings.average.everyone.means
    is_given_already = trial.outcome.has_two_values and not trial.adjustment_of_means
    if is_given_already or all(mean.events is None for mean in means.values()):
        return []
    return [Line("events", {str(arm): count_cell(mean.events) for arm, mean in means.items()})]


def _medians(findings: AverageFindings) -> list[Line]:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    arms = trial.main.arms[0]
    if not any(own.median is not None for own in arms.values()):
        return []
    if trial.main.curves:
        return [Line("median time", {a: median_time_cell(findings, a) for a in arms})]
    if not (trial.main.is_skewed and trial.outcome.compares_medians):
        return []
    effects = findings.average.effects.items()
    shifts: ByArm = {str(arm): phrase.cell(e.shift) for arm, e in effects if e.shift}
    return [Line("median (IQR)", {a: median_cell(own, phrase) for a, own in arms.items()}, shifts)]


def median_cell(own: ArmOutcome, phrase: Phrasing) -> Figures:
    if own.median is None:
        return WITHHELD
    if own.quartiles is None:
        return phrase.level_cell(own.median)
    cells = [phrase.level_cell(value) for value in (own.median, *own.quartiles)]
    median, low, high = (cell.text for cell in cells)
    return Figures(f"{median} ({low} to {high})", [cell.numbers[0] for cell in cells])


def median_time_cell(findings: AverageFindings, arm: str) -> Figures:
    trial = findings.trial
    if (median := trial.main.arms[0][arm].median) is not None:
        return Figures(brief(median, 4), [median])
    return WITHHELD if trial.smallest_count else Figures("not reached", [None])
