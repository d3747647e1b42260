"""Sentences on the assumptions about those who left, which several sections share."""

from prescriptive.describe.records import Description
from prescriptive.effects.records import Dropout, DropoutEffects
from prescriptive.errors import listing
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.wording.average import lost_to_holm
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.stats.estimate import Interval

COMMON = "common_covariance"
NAMES = {
    COMMON: "One covariance for all arms",
    "completers": "Completers only",
    "at_random": "Missing at random",
    "jump_to_reference": "Jump to reference",
    "copy_reference": "Copy reference",
    "copy_increments": "Copy increments",
}
WITHOUT_IMPUTATION = {
    COMMON: "if all arms have one covariance",
    "completers": "among those who stayed",
}


def meaning_of(assumption: str, trial: Description) -> str:
    """Say what becomes of those who left, in words that suit an active comparator too."""
    comparator = trial.arm_name(trial.first_decision.arms[0])
    return {
        "completers": "are left out",
        **dict.fromkeys(
            ["at_random", COMMON], "went on like similar patients who stayed in their arm"
        ),
        "jump_to_reference": f"switched to {comparator}, and at once lost any difference from it",
        "copy_reference": f"went on as if they had had {comparator} from the start",
        "copy_increments": f"switched to {comparator}, and kept the difference that they had then",
    }[assumption]


def dropout_of(findings: AverageFindings) -> Dropout | None:
    """Return the analyses of dropout, if anyone's outcome is missing."""
    course, flow = findings.average.course, findings.trial.main.flow
    dropout = course.dropout if course else None
    if dropout and (flow.seen_at_other_visits or dropout.has_patients_without_visits):
        return dropout
    return None


def _side(difference: Interval) -> int:
    return int(difference.low > 0) - int(difference.high < 0)


def disagreements(findings: Findings) -> list[str]:
    """Say where an assumption changes what is shown about an arm against the comparator."""
    if not (dropout := dropout_of(findings)):
        return []
    trial, found = findings.trial, []
    for arm, effects in dropout.effects.items():
        found += _about_the_margin(findings, arm, effects)
        if arm in lost_to_holm(findings):
            continue
        main = _side(findings.average.effects[arm].main.difference)
        by_side: dict[int, list[str]] = {}
        for name, each in effects.by_assumption.items():
            by_side.setdefault(_side(each.difference), []).append(name)
        for side, names in by_side.items():
            if side == main:
                continue
            pair = [trial.arm_name(each) for each in (arm, trial.first_decision.arms[0])]
            better, worse = pair if (side or main) * trial.sign > 0 else pair[::-1]
            verb = "is shown" if side else "is no longer shown"
            found.append(f"An advantage of {better} over {worse} {verb} {_under(names, trial)}.")
    return found


def _about_the_margin(findings: Findings, arm: str, effects: DropoutEffects) -> list[str]:
    margin, tested = findings.average.margin, findings.average.effects[arm].non_inferiority
    if not (margin and tested and tested.shown):
        return []
    failing = [
        name
        for name, each in effects.by_assumption.items()
        if not margin.is_cleared_by(
            each.difference.exponentiated() if margin.is_ratio else each.difference
        )
    ]
    if not failing:
        return []
    name, under = findings.trial.arm_name(arm), _under(failing, findings.trial)
    return [f"That {name} is non-inferior is no longer shown {under}."]


def _under(assumptions: list[str], trial: Description) -> str:
    """Give the first of the assumptions in words, and the others by name."""
    first, *others = sorted(assumptions, key=lambda name: name in WITHOUT_IMPUTATION)
    named = listing((f"\u201c{NAMES[name].lower()}\u201d" for name in others), joined_by="or")
    how = "" if first != "at_random" else ", and their outcomes are imputed"
    also = f" (likewise under {named})" if others else ""
    if first in WITHOUT_IMPUTATION:
        return WITHOUT_IMPUTATION[first] + also
    return f"if those who left {meaning_of(first, trial)}{how}{also}"


def robustness(findings: Findings) -> str:
    """Say so if an advantage is shown, and no assumption changes any answer."""
    dropout = dropout_of(findings)
    is_shown = any(each.is_shown for each in findings.average.effects.values())
    if not (dropout and dropout.method and is_shown) or disagreements(findings):
        return ""
    return "The advantage holds under each assumption tried for those who left."


def tipping_points(findings: Findings, dropout: Dropout) -> list[str]:
    trial, phrase, found = findings.trial, Phrasing.of(findings.trial), []
    for arm, effects in dropout.effects.items():
        if effects.tipping_point is None or not effects.at_random or arm in lost_to_holm(findings):
            continue
        pair = [trial.arm_name(each) for each in (arm, trial.first_decision.arms[0])]
        better, worse = (
            pair if effects.at_random.difference.estimate * trial.sign > 0 else pair[::-1]
        )
        direction = "lower" if trial.sign > 0 else "higher"
        found.append(
            f"The advantage of {better} over {worse} would no longer be shown if the missing "
            f"outcomes with {better} were {phrase.difference(effects.tipping_point)} {direction} "
            f"than under missing at random. That tipping point is "
            f"{effects.tipping_point / trial.main.sd:.2f} of the outcome's standard deviation."
        )
    return found
