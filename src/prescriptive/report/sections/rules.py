"""A learned rule: its formula, its covariates and the path that chose them."""

from functools import partial

import pandas as pd

from prescriptive.errors import counted, listing
from prescriptive.report.document import (
    Attachment,
    Block,
    Figure,
    Formula,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.methods import advantage_path
from prescriptive.report.formula import all_columns, formula
from prescriptive.report.grid import Cell, Grid, percent
from prescriptive.report.rule_in_words import only_arm, sent_to_each
from prescriptive.report.sections.calculator import calculator
from prescriptive.report.sections.decisions import divider, file_name
from prescriptive.report.text import Strong, Text, sentences
from prescriptive.results.findings import Findings
from prescriptive.results.rules import DecisionRule
from prescriptive.trial.table import Trial

IN_BRACKETS = "A statement in brackets counts as 1 if true, and otherwise 0."


def the_rule(findings: Findings) -> list[Block]:
    if not findings.offers_learned_rule:
        return []
    helps, method = findings.finding == "rule_helps", findings.selection.methods[findings.leading]
    origin = f"It comes from the primary method, {method.title}, fitted to all patients."
    caveat = "" if helps else "It is not shown to beat giving everyone the same treatment."
    blocks: list[Block] = [
        Heading("The rule" if helps else "The rule, as a hypothesis", 2, "rule", "The rule"),
        Paragraph(sentences(origin, Strong(caveat))),
    ]
    for decision in range(len(method.decisions)):
        blocks += divider(findings.trial, decision)
        blocks += rule_of(findings, findings.leading, decision)
    return blocks + calculator(findings)


def rule_of(findings: Findings, method: str, decision: int) -> list[Block]:
    trial, fitted = findings.trial, findings.selection.methods[method].decisions[decision]
    rule, patients = fitted.rule, trial.known_before(decision)[trial.arm_at(decision).notna()]
    selected = _selected(findings, method, decision), file_name(f"selected_{method}", decision)
    blocks: list[Block] = [
        Attachment(_coefficients(rule, patients), file_name(f"coefficients_{method}", decision))
    ]
    if rule.covariates:
        blocks += [
            Paragraph(_introduction(findings, method, decision)),
            *scores(trial, rule, trial.sign, patients),
            Paragraph(_small_print(trial, rule), "aside"),
            Table(*selected),
        ]
    else:
        arm = trial.account.arm_name(only_arm(fitted))
        everyone = (
            f"It selects no covariate, and so picks {arm} for all {len(patients):,} patients."
        )
        blocks += [Paragraph(everyone), Attachment(*selected)]
    if fitted.path:
        blocks.append(
            Figure(
                file_name(f"advantage_path_{method}", decision),
                partial(advantage_path, fitted.path, len(rule.covariates)),
                "The advantage of each step, with the stopping point",
                "The advantage path: how much each step raised the predicted value. Step 0, in "
                "grey, is the gain from choosing the best single arm. Blue steps are kept.",
            )
        )
    return blocks


def scores(trial: Trial, rule: DecisionRule, sign: int, patients: pd.DataFrame) -> list[Block]:
    return [
        Formula(f"Score of {trial.account.arm_name(arm)}", terms)
        for arm, terms in formula(rule, sign, patients).items()
    ]


def _introduction(findings: Findings, method: str, decision: int) -> Text:
    trial, fitted = findings.trial, findings.selection.methods[method].decisions[decision]
    first, *others = map(trial.account.arm_name, fitted.rule.arms)
    uses = f"It uses {counted(len(fitted.rule.covariates), 'covariate')}"
    sent = sent_to_each(fitted, trial)
    parts = [f"{uses}, and sends {sent}." if sent else f"{uses}."]
    if fitted.n_nonzero is not None:
        parts.append(f"The S-score is above zero for {fitted.n_nonzero} of the covariates.")
    if len(others) == 1:
        parts.append(f"It picks {others[0]} if this score is 0 or more, and otherwise {first}.")
    else:
        parts.append(f"It picks the treatment with the highest score, where {first} scores 0.")
    return sentences(*parts)


def _small_print(trial: Trial, rule: DecisionRule) -> Text:
    account = trial.account
    parts = [IN_BRACKETS, account.outcome.scale.meaning_of_score(account.arm_name(rule.arms[0]))]
    if account.n_imputed:
        parts.append("A blank counts as the trial's mean.")
    if withheld := [term.label for term in rule.covariates if term.is_withheld]:
        parts.append(
            f"Too few patients have some values of {listing(withheld)} for those to be published. "
            "The score treats such patients as typical, unlike the rule that was valued."
        )
    twins = [each.sentence for each in account.redundancies if each.stands_in_for(set(rule.names))]
    if twins:
        parts += [*twins, "The data cannot tell such covariates apart."]
    return sentences(*parts)


def _selected(findings: Findings, method: str, decision: int) -> Grid:
    fitted = findings.selection.methods[method].decisions[decision]
    validated = findings.validation.methods.get(method)
    terms = fitted.rule.covariates
    grid = Grid(
        ["Order", "Covariate", "Name"], [[k, t.label, t.name] for k, t in enumerate(terms, 1)]
    )
    if fitted.advantages is not None:
        grid.add_column("In-sample advantage", fitted.advantages)
    if fitted.inclusion is not None:
        grid.add_column(
            "Probability that it matters", [percent(fitted.inclusion[t.name]) for t in terms]
        )
    if validated:
        shares = [validated.stability[decision].get(term.name, 0.0) for term in terms]
        grid.add_column("Selected in splits", [percent(share) for share in shares])
    return grid


def _coefficients(rule: DecisionRule, patients: pd.DataFrame) -> Grid:
    """Return the predicted outcome on each arm, term by term."""
    rows: list[list[Cell]] = [["Intercept", *rule.intercepts.values()]]
    rows += [[column.label, *column.slopes.tolist()] for column in all_columns(rule, patients)]
    return Grid(["Term", *rule.arms], rows)
