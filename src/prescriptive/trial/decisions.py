"""Second options that depend on the first arm. Each set of options is a decision of its own."""

from collections.abc import Sequence

import pandas as pd

from prescriptive.errors import InputError
from prescriptive.trial.account import Decision


def options_after(first: pd.Series, second: pd.Series, arms: Sequence[str]) -> dict[str, list[str]]:
    """Return, by first arm, those of the second ``arms`` that its patients were given."""
    given = {str(arm): set(own) for arm, own in second.groupby(first)}
    return {arm: [each for each in arms if each in own] for arm, own in given.items()}


def with_nested_options(decisions: list[Decision], members: pd.DataFrame) -> list[Decision]:
    """Split a second decision by its options. One option is no choice, and so no decision."""
    if len(decisions) == 1:
        return decisions
    first, second = decisions
    found = options_after(members["arm"], members["second_arm"], second.arms)
    options = {arm: found.get(arm, []) for arm in first.arms}
    if all(own == second.arms for own in options.values()):
        return decisions
    leading: dict[tuple[str, ...], list[str]] = {}
    for arm, own in options.items():
        if len(own) > 1:
            leading.setdefault(tuple(own), []).append(arm)
    if not leading:
        raise InputError(
            "no first arm was followed by more than one of the second arms, so there is no second "
            "choice to learn. Check 'second_stage.arms', or remove 'second_stage'."
        )
    later = [
        Decision(arms=list(arms), propensity=second.propensity, after=after)
        for arms, after in leading.items()
    ]
    return [first.model_copy(update={"options": options}), *later]


def arm_at(people: pd.DataFrame, decisions: list[Decision], decision: int) -> pd.Series:
    """Return each patient's arm at a decision, which is blank for those who did not have it."""
    if decision == 0:
        return people["arm"]
    after = decisions[decision].after
    return people["second_arm"].where(people["arm"].isin(after)) if after else people["second_arm"]


def had_a_second(people: pd.DataFrame, decisions: list[Decision]) -> pd.Series:
    """Mark the patients who had a choice at the second decision."""
    found = pd.Series(False, people.index)
    for decision in range(1, len(decisions)):
        found |= arm_at(people, decisions, decision).notna()
    return found
