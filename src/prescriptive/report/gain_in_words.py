"""Sentences about what the primary rule gained, which the first screen and its section share."""

from prescriptive.report.phrasing import Phrasing
from prescriptive.results.estimates import Interval
from prescriptive.results.findings import Findings


def closest_rival(findings: Findings) -> tuple[str, Interval]:
    """Return the single treatment that the rule is furthest from beating, and the rule minus it."""
    assert findings.evaluation
    versus, sign = findings.evaluation.versus, findings.trial.sign
    unbeaten = [arm for arm in versus if versus[arm].times(sign).low <= 0]
    closest = min(unbeaten or versus, key=lambda arm: sign * versus[arm].estimate)
    return findings.trial.account.arm_name(closest), versus[closest]


def gain(findings: Findings) -> str:
    rival, difference = closest_rival(findings)
    if difference.low == difference.high == 0:
        which = "The rule" if findings.fixed_primary else "Every rule that was learned"
        return f"{which} gave everyone {rival}."
    effect = Phrasing.of(findings.trial).effect(difference)
    if findings.fixed_primary:
        return f"The rule's difference from {rival} for everyone was {effect}."
    return f"Rules learned from part of the trial differed from {rival} for everyone by {effect}."


def gain_against_worthwhile(findings: Findings) -> str:
    if not (least := findings.worthwhile):
        return ""
    benefit = closest_rival(findings)[1].times(findings.trial.sign)
    worthwhile = f"A worthwhile gain ({Phrasing.of(findings.trial).as_given(least)})"
    if benefit.low >= least:
        return f"{worthwhile} is shown."
    if benefit.high >= least:
        return f"{worthwhile} remains possible."
    if findings.fixed_primary:
        return f"{worthwhile} is ruled out for this rule, though not for a better one."
    return f"{worthwhile} is ruled out for those rules, though not for one learned from everyone."
