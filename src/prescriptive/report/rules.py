"""A learned rule: its formula, its covariates and the path that chose them."""

import re
from dataclasses import dataclass
from functools import partial

from prescriptive.effects.descriptions import Description, Leaning, ValueRange
from prescriptive.errors import counted, listing
from prescriptive.learning.records import FittedRule
from prescriptive.learning.saved_rule import (
    Bracket,
    Branch,
    DecisionRule,
    SavedRule,
    Term,
)
from prescriptive.report.calculator import calculator, preparation_of
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Detail,
    Figure,
    Folded,
    Formula,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.methods import advantage_path
from prescriptive.report.grid import Cell, Figures, Grid, percent
from prescriptive.report.phrasing import (
    Phrasing,
    arms_listed,
    divider,
    file_name,
    groups_table,
    labels_listed,
)
from prescriptive.report.text import MINUS, Strong, Text, brief, exact, sentences
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct
from prescriptive.stats.scales import Scale

MOST_NAMED, MOST_IN_BRIEF, LONG_FORMULA = 6, 3, 10  # covariates
SPOKEN = {"==": " is ", "!=": " is not ", "<=": " \u2264 ", ">=": " \u2265 "}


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
        formula = rule_of(findings, findings.leading, decision)
        blocks += formula if findings.trial.has_two_decisions else [Detail(formula)]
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
    if findings.is_own(method):
        sent = (
            [f"It gives everyone {trial.arm_name(fitted.only_arm)}."]
            if fitted.only_arm
            else sent_to_each(fitted, trial)
        )
        return [
            Paragraph(sentences("Its rule is the analyst's own, and is not written out.", *sent))
        ]
    selected = _selected(findings, method, decision), file_name(f"selected_{method}", decision)
    blocks: list[Block] = [
        Attachment(_coefficients(rule), file_name(f"coefficients_{method}", decision))
    ]
    if rule.covariates:
        steps = by_hand(findings, method, decision)
        blocks += [
            *([Folded("The formula", steps)] if len(rule.covariates) > LONG_FORMULA else steps),
            Table(*selected, caption=_about_covariates(findings, method, decision)),
        ]
    else:
        arm = trial.arm_name(fitted.only_arm)
        rows = counted(sum(trial.arm_sizes(decision).values()), trial.row_name)
        everyone = f"It selects no covariate, and so picks {arm} for all {rows}."
        blocks.append(Paragraph(everyone))
    if fitted.path:
        blocks.append(
            Figure(
                file_name(f"advantage_path_{method}", decision),
                partial(advantage_path, fitted.path, len(rule.covariates), Phrasing.of(trial)),
                "The advantage of each step, with the stopping point",
                "The advantage path: how much each step improved the predicted value. Step 0, in "
                "grey, is the gain from choosing the best single arm. "
                + ("Blue steps are kept." if rule.covariates else "No later step is kept."),
            )
        )
    return blocks


def _about_covariates(findings: Findings, method: str, decision: int) -> Text:
    fitted = findings.selection.methods[method].decisions[decision]
    parts = ["The rule's covariates.", about_guesses(findings, fitted.rule.names)]
    if fitted.n_nonzero is not None:
        parts.append(f"The S-score is above zero for {fitted.n_nonzero} of all that were tried.")
    redundancies, used = findings.trial.redundancies, set(fitted.rule.names)
    if twins := [each.sentence for each in redundancies if each.stands_in_for(used)]:
        parts += [*twins, "The data cannot tell such covariates apart."]
    return sentences(*parts)


def about_guesses(findings: Findings, names: list[str]) -> str:
    if not any(each.guess and each.name in names for each in findings.trial.cleaning):
        return ""
    return (
        "One marked \u201cunconfirmed\u201d is our guess at what the paper read from the archive: "
        "covariates.csv has the codebook's note."
    )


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
    rows += [[label, *bracket.slopes] for label, bracket in _labelled_brackets(rule)]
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


def rule_in_words(findings: Findings, rule_name: str, decision: int = 0) -> list[str]:
    """Return one line for each arm, or for each covariate."""
    fitted, described = findings.fitted(rule_name)[decision], findings.rules[rule_name][decision]
    rule, trial, name = fitted.rule, findings.trial, findings.trial.arm_name
    if arm := fitted.only_arm:
        return [f"Everyone: {name(arm)}."]
    terms = rule.published_terms
    if rule.written:
        lines = _branches(rule.written.branch, [], trial, "If")
    elif not terms:
        lines = ["It departs from one arm only for values that too few patients have to publish."]
    elif len(terms) == 1:
        (term,) = terms
        lines = [f"{term.label} is {_values(each)}: {name(each.arm)}." for each in described.ranges]
    else:
        leading = terms[:MOST_NAMED]
        lines = [_leaning_line(term, described.leanings[term.name], trial) for term in leading]
        if n_others := len(terms) - len(leading):
            lines.append(f"It also weighs {counted(n_others, 'other covariate')}.")
    return lines


def rule_in_brief(findings: Findings, rule_name: str, decision: int = 0) -> str:
    """Return what a rule of covariates does, as a clause that starts with its verb."""
    fitted = findings.fitted(rule_name)[decision]
    rule, name, terms = fitted.rule, findings.trial.arm_name, fitted.rule.published_terms
    if arm := fitted.only_arm:
        return f"gives everyone {name(arm)}"
    if findings.is_own(rule_name):
        return f"is that of the analyst's own method, \u201c{rule_name}\u201d"
    described = findings.rules[rule_name][decision]
    if len(terms) == 1:
        (term,) = terms
        ranges = [(each.arm, _values(each)) for each in described.ranges]
        subjects = [labels_listed([term.label], 1)] + ["it"] * len(ranges)
        return "gives " + _clauses(
            [
                f"{name(arm)} where {s} is {values}"
                for (arm, values), s in zip(ranges, subjects, strict=False)
            ]
        )
    leanings = [(term, described.leanings[term.name]) for term in terms]
    plain = [(term, each) for term, each in leanings if each.towards][:MOST_IN_BRIEF]
    if not plain:
        return f"weighs {counted(len(rule.covariates), 'covariate')}, in no one direction"
    favoured = distinct(each.towards for _, each in plain)
    clauses = [
        f"{name(arm)} {_grounds([(term, each) for term, each in plain if each.towards == arm])}"
        for arm in favoured
    ]
    rest = [arm for arm, n in fitted.assigned.items() if n != 0 and arm not in favoured]
    if rest:
        clauses.append(f"otherwise {arms_listed(list(map(name, rest)), joined_by='or')}")
    n_others = len(terms) - len(plain)
    others = f" (it also weighs {counted(n_others, 'other covariate')})" if n_others else ""
    return f"favours {_clauses(clauses)}{others}"


def _grounds(leanings: list[tuple[Term, Leaning]]) -> str:
    """A rule adds its covariates up, so "or" is true only if each is enough alone."""
    values = [_favoured(term, each) for term, each in leanings]
    if len(values) == 1 or all(each.suffices for _, each in leanings):
        return f"for {listing(values, joined_by='or')}"
    return f"on the balance of {listing(values)}"


def _clauses(texts: list[str]) -> str:
    *first, last = texts or ["one arm"]
    return f"{', '.join(first)}, and {last}" if first else last


def sent_to_each(fitted: FittedRule, trial: Description) -> list[str]:
    """Return a line that counts the patients by the rule's arm, unless a count is withheld."""
    if fitted.only_arm or None in fitted.assigned.values():
        return []
    name, counts = trial.arm_name, fitted.assigned.items()
    row = trial.row_name
    sent = listing((f"{counted(n, row)} to {name(arm)}" for arm, n in counts if n), 20)
    return [f"In this trial, that sends {sent}."]


def _branches(choice: str | Branch, met: list[str], trial: Description, opening: str) -> list[str]:
    """Return a written rule as lines, of which the first that applies decides."""
    if isinstance(choice, Branch):
        lines = _branches(choice.then, [*met, _spoken(choice.condition)], trial, opening)
        return lines + _branches(choice.otherwise, met, trial, "Otherwise, if")
    conditions = " and ".join(f"({each})" if len(met) > 1 else each for each in met)
    arm = trial.arm_name(choice)
    return [f"{opening} {conditions}: {arm}." if met else f"Otherwise: {arm}."]


def _spoken(condition: str) -> str:
    def word(match: re.Match[str]) -> str:
        return SPOKEN.get(match[0].strip(), match[0].strip("`"))

    return re.sub(r"""`[^`]*`|'[^']*'|"[^"]*"| *[=!<>]= *""", word, condition)


def _values(own: ValueRange) -> str:
    if own.levels:
        return " or ".join(
            each if isinstance(each, str) else exact(each, 10) for each in own.levels
        )
    low, high = (None if end is None else exact(end, 12) for end in (own.low, own.high))
    if low is None or high is None:
        return f"{high} or less" if low is None else f"{low} or more"
    return low if low == high else f"from {low} to {high}"


def _leaning_line(term: Term, leaning: Leaning, trial: Description) -> str:
    if leaning.towards is None:
        return f"{term.label}: middle values point another way than the extremes."
    towards = trial.arm_name(leaning.towards)
    if leaning.category is not None:
        return f"{term.label}: \u201c{leaning.category}\u201d counts towards {towards}."
    higher, lower = "higher values count", "lower ones"
    if values := leaning.two_values:
        higher, lower = f"{exact(values[1], 10)} counts", exact(values[0], 10)
    away_from = trial.arm_name(leaning.away_from)
    return f"{term.label}: {higher} towards {towards}, and {lower} towards {away_from}."


def _favoured(term: Term, leaning: Leaning) -> str:
    """Return the values that count towards the arm, such as "higher age"."""
    label = labels_listed([term.label], 1)
    if leaning.category is not None:
        return f"{label} = {leaning.category}"
    values = leaning.two_values
    return f"{label} = {exact(values[1], 10)}" if values else f"higher {label}"


def _labelled_brackets(rule: DecisionRule) -> list[tuple[str, Bracket]]:
    return [
        (_label(term, each), each) for term in rule.covariates for each in term.brackets(rule.arms)
    ]


def _label(term: Term, bracket: Bracket) -> str:
    if bracket.above is not None:
        return f"{term.label} is above {exact(bracket.above, 17)}"
    return term.label if bracket.category is None else f"{term.label} is {bracket.category}"


@dataclass(frozen=True)
class Scores:
    """Each arm's predicted outcome minus the first arm's."""

    terms: dict[str, list[str]]  # by arm
    blanks: dict[str, str]  # what each bracket counts as for a blank


def formula(rule: DecisionRule, scale: Scale, digits: int) -> Scores:
    brackets = [
        (f"[1 if {label}]" if each.is_statement else f"[{label}]", each)
        for label, each in _labelled_brackets(rule)
        if len(set(each.slopes)) > 1
    ]
    intercepts, terms = list(rule.intercepts.values()), {}
    for a, arm in enumerate(rule.arms[1:], 1):
        terms[arm] = [exact(scale.factor * (intercepts[a] - intercepts[0]), digits)]
        for text, each in brackets:
            slope = scale.factor * (each.slopes[a] - each.slopes[0])
            terms[arm].append(
                f"{'+' if slope >= 0 else MINUS} {exact(abs(slope), digits)} \u00d7 {text}"
            )
    return Scores(terms, {text: exact(each.blank, min(17, digits + 1)) for text, each in brackets})
