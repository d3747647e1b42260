"""How to work out a rule by hand, to the same answer as the calculator and `recommend`."""

import pandas as pd

from prescriptive.errors import listing
from prescriptive.report.document import Block, Bullets, Formula, Paragraph
from prescriptive.report.formula import formula, preparation_of
from prescriptive.report.text import Text, sentences
from prescriptive.results.rules import DecisionRule, SavedRule
from prescriptive.trial.table import Trial


def by_hand(trial: Trial, saved: SavedRule, decision: int, patients: pd.DataFrame) -> list[Block]:
    rule, name = saved.decisions[decision], trial.account.arm_name
    is_own = saved.outcome.label == trial.account.outcome.label  # and not another trial's
    scale = trial.account.outcome.scale if is_own else saved.outcome.scale
    scores = formula(rule, saved.outcome.sign, scale, patients)
    notes = [
        f"{term.label}: {'. '.join(steps)}."
        for term in rule.covariates
        if (steps := preparation_of(term, rule))
    ]
    if saved.imputes:
        blanks = "; ".join(f"{bracket} = {value}" for bracket, value in scores.blanks.items())
        notes.append(f"For a blank, use the trial's means: {blanks}.")
    else:
        notes.append("A patient with a blank gets no recommendation.")
    if withheld := [term.label for term in rule.covariates if term.is_withheld]:
        notes.append(
            f"Too few patients have some values of {listing(withheld)} for those to be published. "
            "The score treats such patients as typical, unlike the rule that was valued."
        )
    return [
        Paragraph(_choice(trial, rule, saved)),
        *(Formula(f"Score of {name(arm)}", terms) for arm, terms in scores.terms.items()),
        Bullets([_meaning(trial, rule, scale.after_a_difference), *notes], "aside"),
    ]


def _choice(trial: Trial, rule: DecisionRule, saved: SavedRule) -> str:
    first, *others = map(trial.account.arm_name, rule.arms)
    more, highest = ("more", "highest") if saved.outcome.sign > 0 else ("less", "lowest")
    if len(others) == 1:
        return f"It picks {others[0]} if this score is 0 or {more}, and otherwise {first}."
    return (
        f"It picks the treatment with the {highest} score, where {first} scores 0. A tie goes to "
        f"the one that is later in the list, and {first} counts as the first."
    )


def _meaning(trial: Trial, rule: DecisionRule, unit: str) -> Text:
    return sentences(
        "A name in brackets stands for the patient's value. A bracket with \u201c1 if\u201d is 1 "
        "if that is so, and otherwise 0.",
        f"A score is the predicted difference from {trial.account.arm_name(rule.arms[0])}"
        f"{f', in{unit}' if unit else ''}. It ranks the treatments better than it measures them.",
    )
