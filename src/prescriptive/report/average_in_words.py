"""Sentences about the average effect, which the first screen and its section share."""

from prescriptive.errors import listing
from prescriptive.report.phrasing import Phrasing
from prescriptive.results.findings import Findings


def leading_arm(findings: Findings) -> str:
    """Return the arm that did best, of all but the comparator."""
    ranking, first = findings.effects.ranking, findings.trial.account.first_decision.arms[0]
    return next(arm for arm in [ranking.best, *ranking.leads] if arm != first)


def verdict_on_average(findings: Findings) -> str:
    account, ranking = findings.trial.account, findings.effects.ranking
    name, arms = account.arm_name, account.first_decision.arms
    when = "At the first decision" if account.has_two_decisions else "On average"
    if not ranking.beaten:
        if len(arms) > 2:
            return f"{when}, no treatment is shown to be the best{_proviso(findings)}."
        neither = f"neither {name(arms[0])} nor {name(arms[1])}"
        return f"{when}, {neither} is shown to be better{_proviso(findings)}."
    if len(arms) > 2 and ranking.better_arm:
        return f"{when}, patients did best with {name(ranking.best)}{_proviso(findings)}."
    beaten = listing(map(name, ranking.beaten), 3)
    rest = ", but no treatment beat all the others" if ranking.unbeaten else ""
    return (
        f"{when}, patients did better with {name(ranking.best)} than with {beaten}"
        f"{_proviso(findings)}{rest}."
    )


def _proviso(findings: Findings) -> str:
    """Say so if the verdict rests on the adjustment."""
    effect = findings.effects.effects[leading_arm(findings)]
    plain, main = effect.difference, effect.main.difference
    agree = (plain.low > 0, plain.high < 0) == (main.low > 0, main.high < 0)
    return "" if agree else ", after adjustment"


def each_outcome(findings: Findings, arm: str) -> str:
    """Give an arm's outcome and then the comparator's, in the order of their difference."""
    account, phrase = findings.trial.account, Phrasing.of(findings.trial)
    means = findings.effects.everyone.means
    levels = [
        f"{phrase.with_unit(means[each].mean)} with {account.arm_name(each)}"
        for each in (arm, account.first_decision.arms[0])
    ]
    quantity = f"{account.adjustment_of_means} {account.outcome.mean_text}".strip()
    return f"The {quantity} was {listing(levels)}."


def against_worthwhile(findings: Findings, arm: str) -> str:
    """Say what an arm's interval leaves open of the least difference that matters."""
    if not (least := findings.worthwhile):
        return ""
    trial = findings.trial
    benefit = findings.effects.effects[arm].main.difference.times(trial.sign)
    name, comparator = map(trial.account.arm_name, (arm, trial.account.first_decision.arms[0]))
    worthwhile = f"A worthwhile advantage ({Phrasing.of(trial).as_given(least)})"
    if benefit.low >= least or benefit.high <= -least:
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
