"""Sentences about non-inferiority, which the first screen and several sections share."""

from prescriptive.effects.records import Effect
from prescriptive.report.phrasing import Phrasing, arms_listed
from prescriptive.report.text import beside, exact
from prescriptive.results.findings import AverageFindings
from prescriptive.trial.margin import Margin

NON_INFERIOR, NOT_SHOWN, INFERIOR = "non-inferior", "not shown to be non-inferior", "inferior"


def standing(effect: Effect, margin: Margin) -> str:
    interval = effect.main.by_measure(margin.measure)
    if effect.non_inferiority and effect.non_inferiority.shown:
        return NON_INFERIOR
    return INFERIOR if interval and margin.is_exceeded_by(interval) else NOT_SHOWN


def arms_by_standing(findings: AverageFindings, margin: Margin) -> dict[str, list[str]]:
    """Return the names of the arms, but for the comparator."""
    found: dict[str, list[str]] = {}
    for arm, effect in findings.average.effects.items():
        found.setdefault(standing(effect, margin), []).append(findings.trial.arm_name(arm))
    return {each: found[each] for each in (NON_INFERIOR, NOT_SHOWN, INFERIOR) if each in found}


def verdict_on_margin(findings: AverageFindings, margin: Margin) -> str:
    """Return a clause on which arms are non-inferior."""
    comparator = findings.trial.arm_name(findings.trial.first_decision.arms[0])
    (how, names), *others = arms_by_standing(findings, margin).items()
    if others and how != NON_INFERIOR:
        return f"no treatment is shown to be non-inferior to {comparator}"
    subject = f"{arms_listed(names, 3)} {'is' if len(names) == 1 else 'are'}"
    return (
        f"only {subject} shown to be {how} to {comparator}"
        if others
        else f"{subject} {how} to {comparator}"
    )


def margin_in_words(findings: AverageFindings, margin: Margin) -> str:
    if margin.is_ratio:
        return (
            f"{exact(margin.size, 10)} for the {findings.trial.outcome.ratio_title(margin.measure)}"
        )
    return Phrasing.of(findings.trial).as_given(margin.size)


def at_worst(findings: AverageFindings, margin: Margin, arm: str) -> str:
    """Set the bad end of an arm's interval against the margin."""
    trial, effect = findings.trial, findings.average.effects[arm]
    tested, interval = effect.non_inferiority, effect.main.by_measure(margin.measure)
    assert tested
    if tested.worst is None:
        return f"Its {trial.outcome.ratio_title(margin.measure)} has no limit on the bad side."
    worst = _in_words(findings, margin, tested.worst)
    agrees = interval and worst == _in_words(findings, margin, margin.worst_of(interval))
    limit = exact(margin.size * (1 if margin.is_ratio else abs(trial.outcome.scale.factor)), 10)
    how = "" if agrees else ", by the score interval,"
    return f"At worst{how} {worst}, against a margin of {limit}."


def _in_words(findings: AverageFindings, margin: Margin, end: float) -> str:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    if margin.is_ratio:
        return f"its {trial.outcome.ratio_title(margin.measure)} is {beside(end, margin.limit, 2)}"
    factor = abs(phrase.scale.factor)
    size = beside(factor * abs(end), factor * margin.size, phrase.decimals)
    direction = "worse" if end * trial.sign < 0 else "better"
    return f"it is {size}{phrase.scale.after_a_difference} {direction}"
