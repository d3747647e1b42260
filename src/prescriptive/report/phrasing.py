"""How sentences and tables give outcomes, differences and ratios. All use one unit."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

from prescriptive.effects.descriptions import Description
from prescriptive.effects.records import Group
from prescriptive.errors import listing
from prescriptive.report.document import (
    Block,
    Heading,
)
from prescriptive.report.grid import Figures, Grid
from prescriptive.report.text import (
    beside,
    exact,
    fixed,
    interval_texts,
    p_text,
)
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.sequences import distinct
from prescriptive.stats.estimate import Interval
from prescriptive.stats.scales import Logarithm, Scale
from prescriptive.trial.outcome import Outcome, Ratio


class Unsigned(NamedTuple):
    size: str  # such as "3.2 points lower"
    interval: str  # such as "(95% CI 1.1 to 5.3)"


class Measure(NamedTuple):
    """What an average effect is given as."""

    name: str
    between_arms: str
    note: str


@dataclass(frozen=True)
class Phrasing:
    scale: Scale
    decimals: int

    gives_differences = True  # or else ratios
    mean_and_sd = ("Mean", "SD")
    before_a_standardized = "That"

    @classmethod
    def of(cls, trial: Description) -> "Phrasing":
        scale = trial.outcome.scale
        decimals = 0 if trial.main.is_rounded else scale.decimals(trial.main.sd)
        return PHRASINGS.get(type(scale), cls)(scale, decimals)

    def second_measure(self, outcome: Outcome) -> Ratio | None:
        """Return the ratio that is given beside the ``measure``, if there is one."""
        return outcome.ratio

    def drawn(self, difference: Interval) -> Interval:
        """Return an effect as a forest plot has it."""
        return difference

    def values_axis(self, label: str) -> str:
        return label

    def number(self, value: float) -> str:
        return fixed(self.scale.factor * value, self.decimals)

    def mean_number(self, value: float) -> str:
        return self.number(value)

    def level(self, value: float) -> str:
        """Return a mean outcome."""
        return self.mean_number(value) + self.scale.after_a_mean

    def mean_shown(self, mean: Interval) -> Interval:
        """Return a mean as an axis has it."""
        return mean.times(self.scale.factor)

    def mean_cell(self, mean: Interval) -> Figures:
        return self.cell(mean)

    def mean_axis(self, kind: str) -> str:
        if sign := self.scale.after_a_mean:
            return f"{kind} share ({sign})"
        return self.in_unit(f"{kind} mean")

    def with_unit(self, value: float) -> str:
        return self.level(value) + (f" {self.scale.unit}" if self.scale.unit else "")

    def difference(self, value: float) -> str:
        return self.number(value) + self.scale.after_a_difference

    def size(self, difference: float) -> str:
        return self.difference(abs(difference))

    def bare_size(self, difference: float) -> str:
        """Return a size that follows another, and so needs no unit."""
        return self.number(abs(difference))

    def as_given(self, difference: float) -> str:
        """Return a difference that the analyst wrote, unrounded."""
        return exact(self.scale.factor * difference, 10) + self.scale.after_a_difference

    def figures(self, interval: Interval) -> list[str]:
        """Return the estimate and the two limits."""
        return interval_texts(astuple(interval.times(self.scale.factor)), [self.decimals] * 3, 0)

    def limits(self, interval: Interval) -> str:
        return " to ".join(self.figures(interval)[1:])

    def effect(self, interval: Interval, p_value: float | None = None) -> str:
        tested = "" if p_value is None else f"; {p_text(p_value)}"
        estimate = self.figures(interval)[0] + self.scale.after_a_difference
        return f"{estimate} (95% CI {self.limits(interval)}{tested})"

    def unsigned(self, difference: Interval, words: tuple[str, str]) -> Unsigned:
        """Say a difference's size and direction. ``words`` are for below 0, and above it."""
        direction = words[difference.estimate >= 0]
        if difference.estimate < 0:
            difference = difference.negated()
        size = f"{self.figures(difference)[0]}{self.scale.after_a_difference} {direction}"
        return Unsigned(size, f"(95% CI {self.limits(difference)})")

    def rounds_to_nothing(self, difference: Interval) -> bool:
        return not self.figures(difference)[0].strip("0.")

    def level_cell(self, value: float) -> Figures:
        return Figures(self.level(value), [value])

    def number_cell(self, value: float) -> Figures:
        return Figures(self.number(value), [value])

    def cell(self, interval: Interval) -> Figures:
        return _cell(f"{self.figures(interval)[0]} ({self.limits(interval)})", interval)

    def in_unit(self, heading: str) -> str:
        """Add the unit of a difference to the label of an axis."""
        unit = self.scale.after_a_difference.strip()
        return f"{heading} ({unit})" if unit else heading

    @property
    def measure(self) -> Measure:
        return Measure("difference", "minus", self.scale.units_note)

    def effect_cell(self, difference: Interval) -> Figures:
        """Return an effect by its ``measure``."""
        return self.cell(difference)


class OfLogarithms(Phrasing):
    """Means are given as geometric means, and effects as their ratios or as percentages."""

    gives_differences = False
    mean_and_sd = ("Geometric mean", "SD of the logarithm")
    before_a_standardized = "On the log scale that"

    def second_measure(self, outcome: Outcome) -> None:
        return None

    def drawn(self, difference: Interval) -> Interval:
        return difference.exponentiated()

    def values_axis(self, label: str) -> str:
        return capitalized(self.scale.name_of(label))

    def mean_number(self, value: float) -> str:
        return fixed(math.exp(value), max(0, self.decimals - math.floor(value / math.log(10))))

    def mean_shown(self, mean: Interval) -> Interval:
        return mean.exponentiated()

    def mean_cell(self, mean: Interval) -> Figures:
        estimate, low, high = map(self.mean_number, astuple(mean))
        return _cell(f"{estimate} ({low} to {high})", mean.exponentiated())

    def mean_axis(self, kind: str) -> str:
        return f"{kind} geometric mean" + (f" ({self.scale.unit})" if self.scale.unit else "")

    def level_cell(self, value: float) -> Figures:
        return Figures(self.level(value), [math.exp(value)])

    def size(self, difference: float) -> str:
        return f"a factor of {self.bare_size(difference)}"

    def bare_size(self, difference: float) -> str:
        return beside(math.exp(abs(difference)), 1, 2)

    def effect(self, interval: Interval, p_value: float | None = None) -> str:
        tested = "" if p_value is None else f"; {p_text(p_value)}"
        estimate, low, high = _ratio_figures(interval.exponentiated())
        return f"{estimate} (95% CI {low} to {high}{tested})"

    def unsigned(self, difference: Interval, words: tuple[str, str]) -> Unsigned:
        change = Interval(*map(math.expm1, astuple(difference)))
        return Phrasing(_Percent(), 1).unsigned(change, words)

    @property
    def measure(self) -> Measure:
        return Measure("geometric mean ratio", "over", "Means are geometric.")

    def effect_cell(self, difference: Interval) -> Figures:
        return ratio_cell(difference.exponentiated())


PHRASINGS: dict[type[Scale], type[Phrasing]] = {Logarithm: OfLogarithms}


class _Percent(Scale):
    factor = 100

    @property
    def after_a_difference(self) -> str:
        return "%"


def ratio_cell(ratio: Interval) -> Figures:
    estimate, low, high = _ratio_figures(ratio)
    return _cell(f"{estimate} ({low} to {high})", ratio)


def _ratio_figures(ratio: Interval) -> list[str]:
    def decimals(value: float) -> int:
        return max(2, 1 - math.floor(math.log10(value)))  # two digits of a small ratio

    return interval_texts(astuple(ratio), list(map(decimals, astuple(ratio))), 1)


def _cell(text: str, interval: Interval) -> Figures:
    return Figures(text, [interval.estimate, interval.low, interval.high])


def labels_listed(labels: Iterable[str], most: int) -> str:
    """Join labels for a sentence. One with a comma or a colon is put in quotation marks."""
    return listing(
        (f"\u201c{each}\u201d" if re.search("[,:]", each) else each for each in labels), most
    )


def adjusters_in_words(findings: AverageFindings, most: int = 12, names: Sequence[str] = ()) -> str:
    """List what an effect is adjusted for, or those ``names`` of it. Own baselines read alike."""
    trial = findings.trial
    own = {trial.own_baseline: "the baseline value"} if trial.own_baseline else {}
    labels = trial.labels | own
    return labels_listed((labels[name] for name in names or findings.average.adjusted_for), most)


def arms_listed(names: Sequence[str], most: int = 20, joined_by: str = "and") -> str:
    """Join arms for a sentence, with quotation marks where a name could read as two."""
    if len(names) > 1:
        names = [f"\u201c{n}\u201d" if re.search(",| and | or ", n) else n for n in names]
    return listing(names, most, joined_by)


def capitalized(text: str) -> str:
    """Start words of our own with a capital. A user's text keeps its letters."""
    return text[:1].upper() + text[1:]


def divider(trial: Description, decision: int) -> list[Block]:
    if not trial.has_two_decisions:
        return []
    return [Heading(capitalized(trial.decision_name(decision)), level=3, is_divider=True)]


def file_name(name: str, decision: int) -> str:
    return f"{name}_stage{decision + 1}" if decision else name


def groups_table(
    trial: Description, decision: int, groups: list[Group], heading: str, members: str | None = None
) -> Grid:
    first, *others = arms = trial.decisions[decision].arms
    name, phrase = trial.arm_name, Phrasing.of(trial)
    grid = Grid([heading, members or trial.rows_heading], [[g.label, g.n] for g in groups])
    for arm in arms:
        means = [(group.means or {}).get(arm) for group in groups]
        if any(means):
            cells = [phrase.level_cell(mean.mean) if mean else None for mean in means]
            grid.add_column(f"Outcome with {name(arm)}", cells)
    for arm in others:
        effects = [group.effects.get(arm) for group in groups]
        grid.add_intervals(
            f"Difference, {name(arm)} minus {name(first)}",
            [phrase.cell(effect) if effect else None for effect in effects],
        )
    return grid


def numbered(groups: list[Group]) -> list[Group]:
    return [group.model_copy(update={"label": str(k)}) for k, group in enumerate(groups, 1)]


def quoted(findings: Findings, names: list[str], most: int = 100) -> str:
    """List entries in a sentence, each as briefly as tells it apart."""
    entries, titles = findings.trial.entries, list[str]()
    for name in names:
        outline = entries[name]
        title = outline.outcome.label if outline and outline.outcome.is_named else name
        title = f"\u201c{title}\u201d"
        if outline and outline.pattern:
            every = [n for n, each in entries.items() if each and each.pattern == outline.pattern]
            title = f"\u201c{outline.outcome.label}\u201d"
            if len(every) > 1 and set(every) <= set(names):
                title = f"each of \u201c{outline.pattern}\u201d"
        titles.append(title)
    return listing(distinct(titles), most)


def _by_decision(findings: Findings) -> str:
    """Say at which decisions a rule is shown to help, where that is not all of them."""
    first, *later = (each.by_rule for each in findings.advice)
    if len(set(later)) == 1:
        shown, other = ("first", "second") if first else ("second", "first")
        return (
            f"Choosing the {shown} treatment for each patient beats giving everyone the same. "
            f"That is not shown for the {other}."
        )
    names = (
        findings.trial.decision_name(k) for k, each in enumerate(findings.advice) if each.by_rule
    )
    places = listing(f"at the {name}" for name in names)
    return f"Choosing for each patient is shown to help only {places}."


def verdict_on_rule(findings: Findings) -> str:
    if not findings.has_rules:
        return ""
    if findings.trial.main.sd == 0:
        return "Every patient had the same outcome, so no rule can help."
    if findings.finding == "rule_helps" and not all(each.by_rule for each in findings.advice):
        return _by_decision(findings)
    if findings.seems_in_sample:
        return "The rule seems to come from these same patients, so they cannot confirm it."
    if findings.fixed_primary:
        return {
            "rule_helps": "If it was fixed beforehand, the rule beats giving everyone the same.",
            "too_small": "This trial is too small to confirm the rule.",
        }.get(findings.finding, "These data do not confirm the rule.")
    return {
        "rule_helps": "Choosing for each patient beats giving everyone the same.",
        "too_small": "This trial is too small to learn a rule from.",
    }.get(findings.finding, "No rule is shown to beat giving everyone the same.")
