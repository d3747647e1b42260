"""A learned rule: its formula, its covariates and the path that chose them."""

from functools import partial

from prescriptive.describe.records import Description
from prescriptive.errors import counted, listing
from prescriptive.learning.saved_rule import DecisionRule, SavedRule
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Figure,
    Formula,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.methods import advantage_path
from prescriptive.report.grid import Cell, Figures, Grid, percent
from prescriptive.report.phrasing import Phrasing, divider, file_name, groups_table
from prescriptive.report.sections.calculator import calculator
from prescriptive.report.text import Strong, Text, brief, sentences
from prescriptive.report.wording.rules import (
    formula,
    labelled_brackets,
    preparation_of,
    rule_in_words,
    sent_to_each,
)
from prescriptive.results.findings import Findings


def the_rule(findings: Findings) -> list[Block]:
    if not findings.offers_learned_rule:
        return []
    helps, method = findings.finding == "rule_helps", findings.selection.methods[findings.leading]
    origin = f"It comes from the primary method, {method.title}, fitted to all patients."
    caveat = "" if helps else "It is not shown to beat giving everyone the same, and is not advice."
    blocks: list[Block] = [
        Heading("The rule" if helps else "The rule, as a hypothesis", 2, "rule", "The rule"),
        Paragraph(sentences(origin, Strong(caveat))),
    ]
    for decision in range(len(method.decisions)):
        blocks += divider(findings.trial, decision)
        fitted = method.decisions[decision]
        if helps and not findings.advice[decision].by_rule:
            own = "This rule is not shown to beat giving everyone the same, and is not advice."
            blocks.append(Paragraph(Strong(own)))
        if fitted.rule.covariates:
            lines = rule_in_words(findings, findings.leading, decision)
            blocks.append(Bullets(lines + sent_to_each(fitted, findings.trial)))
        if decision == 0 and not fitted.only_arm:
            blocks += _groups(findings)
        blocks += rule_of(findings, findings.leading, decision)
    return blocks + calculator(findings)


def _groups(findings: Findings) -> list[Block]:
    """Set the patients whom the rule sends to each arm beside the effect in such patients."""
    trial, validated = findings.trial, findings.validation.methods[findings.leading]
    assigned = findings.selection.methods[findings.leading].first_decision.assigned
    groups = [group for group in validated.rule_groups if assigned[str(group.label)] != 0]
    if not groups or None in assigned.values():
        return []
    named = [g.model_copy(update={"label": trial.arm_name(g.label)}) for g in groups]
    grid = groups_table(trial, 0, named, "The rule picks", f"Held-out {trial.row_name}s")
    caption = sentences(
        "The effect in each group of the rule. It is measured in the patients who were sent to "
        "that arm by rules learned without them, since the rule's own groups would flatter it.",
        "So these groups can differ in size from those that the final rule forms.",
        trial.outcome.scale.units_note,
    )
    return [Table(grid, "rule_groups", caption=caption)]


def rule_of(findings: Findings, method: str, decision: int) -> list[Block]:
    trial, fitted = findings.trial, findings.selection.methods[method].decisions[decision]
    rule = fitted.rule
    selected = _selected(findings, method, decision), file_name(f"selected_{method}", decision)
    blocks: list[Block] = [
        Attachment(_coefficients(rule), file_name(f"coefficients_{method}", decision))
    ]
    if rule.covariates:
        blocks += [
            *by_hand(findings, method, decision),
            Table(*selected, caption=_about_covariates(findings, method, decision)),
        ]
    else:
        arm = trial.arm_name(fitted.only_arm)
        rows = counted(sum(trial.arm_sizes(decision).values()), trial.row_name)
        everyone = f"It selects no covariate, and so picks {arm} for all {rows}."
        blocks += [Paragraph(everyone), Attachment(*selected)]
    if fitted.path:
        blocks.append(
            Figure(
                file_name(f"advantage_path_{method}", decision),
                partial(advantage_path, fitted.path, len(rule.covariates), Phrasing.of(trial)),
                "The advantage of each step, with the stopping point",
                "The advantage path: how much each step improved the predicted value. Step 0, in "
                "grey, is the gain from choosing the best single arm. Blue steps are kept.",
            )
        )
    return blocks


def _about_covariates(findings: Findings, method: str, decision: int) -> Text:
    fitted = findings.selection.methods[method].decisions[decision]
    parts = ["The rule's covariates."]
    if fitted.n_nonzero is not None:
        parts.append(f"The S-score is above zero for {fitted.n_nonzero} of all that were tried.")
    redundancies, used = findings.trial.redundancies, set(fitted.rule.names)
    if twins := [each.sentence for each in redundancies if each.stands_in_for(used)]:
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
        phrase = Phrasing.of(findings.trial)
        cells = [Figures(brief(phrase.scale.factor * each), [each]) for each in fitted.advantages]
        grid.add_column(phrase.in_unit("In-sample advantage"), cells)
    if fitted.inclusion is not None:
        grid.add_column(
            "Probability that it matters", [percent(fitted.inclusion[t.name]) for t in terms]
        )
    if validated:
        shares = [validated.stability[decision].get(term.name, 0.0) for term in terms]
        grid.add_column(
            f"Selected in {findings.validation.n_fits} reruns", [percent(share) for share in shares]
        )
    return grid


def _coefficients(rule: DecisionRule) -> Grid:
    """Return the predicted outcome on each arm, term by term."""
    rows: list[list[Cell]] = [["Intercept", *rule.intercepts.values()]]
    rows += [[label, *bracket.slopes] for label, bracket in labelled_brackets(rule)]
    return Grid(["Term", *rule.arms], rows)


def by_hand(findings: Findings, rule_name: str, decision: int) -> list[Block]:
    """Say how to work out a rule, to the same answer as the calculator and `recommend`."""
    trial, saved = findings.trial, findings.saved_rule(rule_name)
    rule, name = saved.decisions[decision], trial.arm_name
    is_own = saved.outcome.label == trial.outcome.label  # and not another trial's
    scale = trial.outcome.scale if is_own else saved.outcome.scale
    scores = formula(rule, scale, findings.rules[rule_name][decision].digits)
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


def _choice(trial: Description, rule: DecisionRule, saved: SavedRule) -> str:
    first, *others = map(trial.arm_name, rule.arms)
    more, highest = ("more", "highest") if saved.outcome.sign > 0 else ("less", "lowest")
    if len(others) == 1:
        return f"It picks {others[0]} if this score is 0 or {more}, and otherwise {first}."
    return (
        f"It picks the treatment with the {highest} score, where {first} scores 0. A tie goes to "
        f"the one that is later in the list, and {first} counts as the first."
    )


def _meaning(trial: Description, rule: DecisionRule, unit: str) -> Text:
    return sentences(
        "A name in brackets stands for the patient's value. A bracket with \u201c1 if\u201d is 1 "
        "if that is so, and otherwise 0.",
        f"A score is the predicted difference from {trial.arm_name(rule.arms[0])}"
        f"{f', in{unit}' if unit else ''}. It ranks the treatments better than it measures them.",
    )
