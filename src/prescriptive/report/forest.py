"""The rows of a forest plot: everyone, each subgroup, and each quarter by prognosis."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from prescriptive.effects.records import ArmMean, Effect, Level, Subgroup
from prescriptive.report.phrasing import Phrasing, capitalized, ratio_cell
from prescriptive.report.text import p_number
from prescriptive.results.findings import Findings
from prescriptive.stats.estimate import Interval
from prescriptive.trial.outcome import Ratio

MOST_ROWS = 42  # that fit on a page
PROGNOSIS = "Prognosis, by a risk score"
QUARTERS = ("Best quarter", "Second quarter", "Third quarter", "Worst quarter")
FLAGS = ({"0": "No", "1": "Yes"}, {"n": "No", "y": "Yes"}, {"false": "No", "true": "Yes"})
# These ask which, and not whether, so their 0 and 1 are no answers.
WHICH = re.compile(
    r"(.*[ _.])?(gender|race|ethnicity|site|cent(er|re)|group|stratum|stage|type|side|grade)"
    r"|(?!.*male)(.*[ _.])?sex([ _.].*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Row:
    role: Literal["overall", "variable", "level"]
    label: str
    outcomes: tuple[str, str] = ("", "")  # in the arm, and in the comparator
    plain: Interval | None = None  # as drawn
    shrunken: Interval | None = None
    text: str = ""
    p_value: str = ""


@dataclass(frozen=True)
class Forest:
    rows: list[Row]
    arms: tuple[str, str]  # the arm, and the comparator
    outcomes_heading: str
    measure: str  # "Difference", or a ratio's name
    axis_label: str
    favours: tuple[str, str]  # the left and the right
    is_ratio: bool
    rows_heading: str = "Subgroup"
    margin: float | None = None  # of non-inferiority, as drawn
    marks_average: bool = True  # with a line through the first row's estimate


def subgroups_shown(findings: Findings) -> list[Subgroup]:
    """Return the subgroups under their labels."""
    labels = findings.trial.labels
    return [
        in_words(subgroup, labels[str(subgroup.name)])
        for subgroup in findings.effects.subgroups
        if subgroup.levels
    ]


def by_prognosis(findings: Findings) -> Subgroup | None:
    """Return the quarters by risk as one more subgroup."""
    found = findings.heterogeneity.decisions[0]
    if not found.test or not found.risk_groups:
        return None
    levels, scale = [], findings.trial.outcome.scale
    for label, group in zip(QUARTERS, found.risk_groups, strict=True):
        level = Level(label=label, n=group.n, effects={})
        for arm, difference in group.effects.items():
            ratios = {name: difference.exponentiated() for name in scale.ratios}
            ratios |= (group.ratios or {}).get(arm, {})
            level.effects[arm] = Effect(difference=difference, ratios=ratios)
        for arm, mean in (group.means or {}).items():
            level.means[arm] = mean
        levels.append(level)
    return Subgroup(
        name=PROGNOSIS, p_value=found.test.risk_p_value, ratio_p_value=None, levels=levels
    )


def forest_of(findings: Findings, arm: str, ratio: Ratio | None = None) -> Forest:
    """Compare an arm with the first, by differences or else by a ratio."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    first, everyone = trial.first_decision.arms[0], findings.average.everyone
    is_second_measure = ratio is not None
    if not phrase.second_measure(trial.outcome):
        ratio = trial.outcome.ratio

    def row(role: Literal["overall", "level"], label: str, of: Effect | None) -> Row:
        if of is None or (ratio and ratio.name not in of.ratios):
            return Row(role, label, text="not estimated")
        shrunken = of.shrunken
        if ratio:
            return Row(
                role,
                label,
                plain=of.ratios[ratio.name],
                shrunken=shrunken.exponentiated() if shrunken and not is_second_measure else None,
                text=ratio_cell(of.ratios[ratio.name]).text,
            )
        return Row(
            role,
            label,
            plain=of.difference.times(phrase.scale.factor),
            shrunken=shrunken.times(phrase.scale.factor) if shrunken else None,
            text=phrase.cell(of.difference).text,
        )

    def outcomes(level: Level) -> tuple[str, str]:
        return _outcome(level.means.get(arm), phrase), _outcome(level.means.get(first), phrase)

    effect = findings.average.effects[arm]
    of_all = outcomes(everyone)
    if any(own.n_observed is None for own in trial.main.arms[0].values()):  # it is withheld
        means = {label: phrase.mean_number(each.mean) for label, each in everyone.means.items()}
        of_all = means[arm], means[first]
    rows = [replace(row("overall", "All patients", effect), outcomes=of_all)]
    if effect.adjusted:
        rows.append(row("overall", "All patients, adjusted", effect.adjusted))
    for subgroup in filter(
        None, [findings.effects.studies, *subgroups_shown(findings), by_prognosis(findings)]
    ):
        p_value = subgroup.ratio_p_value if is_second_measure else subgroup.p_value
        shown = "" if p_value is None else p_number(p_value)
        rows.append(Row("variable", str(subgroup.name), p_value=shown))
        for level in subgroup.levels:
            own = row("level", level.label, level.effects.get(arm))
            rows.append(replace(own, outcomes=outcomes(level)))

    names = trial.arm_name(arm), trial.arm_name(first)
    heading = trial.outcome.mean_heading
    has_events = everyone.means[first].events is not None
    margin, drawn = findings.average.margin, None
    if margin and margin.measure == (ratio.name if ratio else "difference"):
        drawn = margin.limit * (1 if ratio else phrase.scale.factor)
    higher_favours_arm = (ratio.sign if ratio else trial.outcome.sign) > 0
    measure = capitalized(trial.outcome.ratio_title(ratio.name)) if ratio else "Difference"
    return Forest(
        rows=rows,
        arms=names,
        outcomes_heading=f"events/n ({heading})" if has_events else f"{heading} (n)",
        measure=measure,
        axis_label=f"{measure} (log scale)" if ratio else phrase.in_unit(measure),
        favours=(names[1], names[0]) if higher_favours_arm else names,
        is_ratio=ratio is not None,
        margin=drawn,
    )


def forest_of_arms(findings: Findings) -> Forest:
    """Compare every arm with the first, in all patients."""
    trial, rows = findings.trial, []
    for arm in trial.first_decision.arms[1:]:
        forest = forest_of(findings, arm)
        rows.append(Row("variable", trial.arm_name(arm)))
        rows += [row for row in forest.rows if row.role == "overall"]
    sides = forest.arms[1], "the treatment"
    return replace(
        forest,
        rows=rows,
        arms=("That treatment", forest.arms[1]),
        favours=sides if trial.outcome.sign > 0 else (sides[1], sides[0]),
        rows_heading="Treatment",
    )


def _outcome(mean: ArmMean | None, phrase: Phrasing) -> str:
    if mean is None:
        return "\u2013"
    if mean.events is None:
        return f"{phrase.mean_number(mean.mean)} ({mean.n:,})"
    return f"{mean.events:,}/{mean.n:,} ({phrase.number(mean.mean)})"


def pages_of(rows: list[Row]) -> list[list[Row]]:
    """Cut a long plot between its variables, or within one that is itself too long."""
    runs: list[list[Row]] = [[]]
    for row in rows:
        if row.role == "variable":
            runs.append([])
        elif len(runs[-1]) == MOST_ROWS:
            runs.append([Row("variable", runs[-1][0].label)])
        runs[-1].append(row)
    pages: list[list[Row]] = [[]]
    for run in runs:
        if len(pages[-1]) + len(run) > MOST_ROWS:
            pages.append([])
        pages[-1] += run
    return pages


def in_words(subgroup: Subgroup, label: str) -> Subgroup:
    """Return a subgroup under its label, with "No" and "Yes" for the levels of a flag."""
    levels = subgroup.levels
    for words in FLAGS:
        if {level.label.casefold() for level in levels} <= words.keys() and not WHICH.fullmatch(
            label
        ):
            levels = [
                each.model_copy(update={"label": words[each.label.casefold()]}) for each in levels
            ]
    return subgroup.model_copy(update={"name": label, "levels": levels})
