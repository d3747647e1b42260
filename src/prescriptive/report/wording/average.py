"""Sentences about the average effect, which the first screen and its section share."""

from prescriptive.errors import listing
from prescriptive.report.phrasing import Phrasing, arms_listed
from prescriptive.report.text import p_text
from prescriptive.results.findings import AverageFindings


def better_and_worse(findings: AverageFindings) -> tuple[list[str], list[str]]:
    """Return the names of the arms that are shown to beat the comparator, and to lose to it."""
    name, sign = findings.trial.arm_name, findings.trial.sign
    effects = findings.average.effects.items()
    benefits = {arm: e.main.difference.times(sign) for arm, e in effects if e.is_shown}
    return (
        [name(arm) for arm, benefit in benefits.items() if benefit.low > 0],
        [name(arm) for arm, benefit in benefits.items() if benefit.high < 0],
    )


def verdict_on_average(findings: AverageFindings) -> str:
    return f"{opening(findings)}, {comparison_on_average(findings)}."


def opening(findings: AverageFindings) -> str:
    return "At the first decision" if findings.trial.has_two_decisions else "On average"


def comparison_on_average(findings: AverageFindings) -> str:
    trial, ranking = findings.trial, findings.average.ranking
    name, arms = trial.arm_name, trial.first_decision.arms
    if len(arms) > 2 and ranking.better_arm:
        verdict = f"patients did best with {name(ranking.best)}"
    elif len(arms) > 2 and any(better_and_worse(findings)):
        verdict = _verdict_against_comparator(findings)
    elif ranking.beaten:
        beaten = arms_listed(list(map(name, ranking.beaten)), 3)
        verdict = f"patients did better with {name(ranking.best)} than with {beaten}"
    elif len(arms) > 2:
        verdict = "no treatment is shown to be the best"
    else:
        verdict = f"neither {name(arms[0])} nor {name(arms[1])} is shown to be better"
    return verdict + _proviso(findings)


def _verdict_against_comparator(findings: AverageFindings) -> str:
    trial, (better, worse) = findings.trial, better_and_worse(findings)
    comparator = trial.arm_name(trial.first_decision.arms[0])
    if not better:
        return f"patients did worse with {arms_listed(worse, 3)} than with {comparator}"
    also = f", and worse with {arms_listed(worse, 3)}" if worse else ""
    return f"patients did better with {arms_listed(better, 3)} than with {comparator}{also}"


def _proviso(findings: AverageFindings) -> str:
    """Say so if a verdict against the comparator rests on Holm's method, or on the adjustment."""
    if lost_to_holm(findings) or findings.average.ranking.lost_to_holm:
        return ", allowing for multiplicity"
    for effect in findings.average.effects.values():
        plain, main = effect.difference, effect.main.difference
        if (plain.low > 0, plain.high < 0) != (main.low > 0, main.high < 0):
            return ", after adjustment"
    return ""


def lost_to_holm(findings: AverageFindings) -> list[str]:
    """Return the arms whose intervals exclude no effect, but whose Holm p-values are too large."""
    effects = findings.average.effects.items()
    return [str(arm) for arm, e in effects if e.main.difference.excludes(0) and not e.is_shown]


def holm_in_words(findings: AverageFindings) -> str:
    """Explain an interval that seems to show what is not claimed."""
    effects, name = findings.average.effects, findings.trial.arm_name
    each = [
        p_text(effects[arm].holm_p_value or 1) + (f" for {name(arm)}" if len(effects) > 1 else "")
        for arm in lost_to_holm(findings)
    ]
    return f"By Holm's method, {listing(each)}." if each else ""


def each_outcome(findings: AverageFindings, arm: str) -> str:
    """Give an arm's outcome and then the comparator's, in the order of their difference."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    means = findings.average.everyone.means
    levels = [
        f"{phrase.with_unit(means[each].mean)} with {trial.arm_name(each)}"
        for each in (arm, trial.first_decision.arms[0])
    ]
    quantity = f"{trial.adjustment_of_means} {trial.outcome.mean_text}".strip()
    return f"The {quantity} was {listing(levels)}."


def against_worthwhile(findings: AverageFindings, arm: str) -> str:
    """Say what an arm's interval leaves open of the least difference that matters."""
    if not (least := findings.average.worthwhile):
        return ""
    trial = findings.trial
    effect = findings.average.effects[arm]
    benefit = effect.main.difference.times(trial.sign)
    name, comparator = map(trial.arm_name, (arm, trial.first_decision.arms[0]))
    worthwhile = f"A worthwhile advantage ({Phrasing.of(trial).as_given(least)})"
    if effect.is_shown and (benefit.low >= least or benefit.high <= -least):
        return f"{worthwhile} is shown for {name if benefit.low > 0 else comparator}."
    is_open = [(name, benefit.high >= least), (comparator, benefit.low <= -least)]
    possible = [each for each, is_possible in is_open if is_possible]
    if not possible:
        return f"{worthwhile} is ruled out for both."
    if len(possible) == 2:
        return f"{worthwhile} remains possible for either."
    if benefit.excludes(0):
        return f"{worthwhile} is possible for {possible[0]}, but not shown."
    other = comparator if possible[0] == name else name
    return f"{worthwhile} is ruled out for {other}, but not for {possible[0]}."
