"""Whether the effect varies at all: the overall test, and what the data suggest."""

import math
from functools import partial
from itertools import islice
from typing import NamedTuple

from prescriptive.effects.descriptions import Description
from prescriptive.effects.records import SIGNIFICANT, HeterogeneityTest, evidence_of
from prescriptive.errors import counted, listing
from prescriptive.report.document import (
    Attachment,
    Block,
    Detail,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.effects import effects_in_groups, inclusion
from prescriptive.report.forest import in_words
from prescriptive.report.grid import Cell, Grid, p_cell
from prescriptive.report.phrasing import Phrasing, divider, file_name, groups_table, numbered
from prescriptive.report.text import Strong, p_text, sentences
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct, in_turn
from prescriptive.stats.estimate import Interval

LEADING, LISTED = 6, 10  # covariates in the panels, and in the lists
BY_RISK, BY_BENEFIT = "By prognosis, best to worst", "By predicted benefit, least to most"
MUCH_LARGER = 2  # times
PLAINLY_APART = 3  # standard errors


def variation(findings: Findings) -> list[Block]:
    overall, trial = findings.heterogeneity.test, findings.trial
    if overall is None:
        return []
    at_either = " at one of the decisions" if trial.has_two_decisions else ""
    or_risk = "" if overall.risk_p_value is None else ", or the prognosis,"
    result = sentences(
        f"One test asks whether any covariate{or_risk} changes the difference between the "
        "treatments.",
        Strong(f"There is {overall.evidence} evidence of that{at_either}"),
        f"{p_in_brackets(overall)}. Unlike the tests of the subgroups, it allows for all that was "
        "tried, uses each number whole, and adjusts for prognosis, so its p-values can be larger "
        "or smaller than theirs. It looks for straight-line trends and for differences between "
        "categories, so a U-shape or a combination of covariates could escape it.",
    )
    blocks: list[Block] = [
        Heading("Does the effect vary?", 2, "variation", "Variation"),
        Paragraph(result),
    ]
    for decision, found in enumerate(findings.heterogeneity.decisions):
        assert found.test
        blocks += divider(trial, decision)
        if trial.has_two_decisions:
            blocks.append(Paragraph(f"At this decision alone, {p_text(found.test.p_value)}."))
        blocks += _strongest(trial, decision, found.test)
        explored = [
            _by_covariate(findings, decision, found.test),
            *_inclusion(findings, decision),
            *_quarters(findings, decision),
        ]
        if found.test.suggests_variation or findings.finding == "rule_helps":
            blocks += [explored[0], Detail(explored[1:])]
        else:
            blocks.append(Folded("Exploratory plots, whose patterns may well be chance", explored))
    return blocks


def _strongest(trial: Description, decision: int, test: HeterogeneityTest) -> list[Block]:
    headers = ["Covariate", "Name", "p, allowing for all covariates"]
    rows: list[list[Cell]] = [
        [trial.labels[str(c.name)], str(c.name), p_cell(c.p_value)] for c in test.covariates
    ]
    shown = Grid([headers[0], headers[2]], [[label, p] for label, _, p in rows[: LISTED // 2]])
    return [
        Table(shown, caption="The covariates with the most evidence of changing the effect."),
        Attachment(Grid(headers, rows), file_name("heterogeneity", decision)),
    ]


def _by_covariate(findings: Findings, decision: int, test: HeterogeneityTest) -> Figure:
    trial, groups = findings.trial, findings.heterogeneity.decisions[decision].by_covariate
    in_rule = findings.leading_rules[decision].rule.names if findings.leading else []
    strongest = [str(covariate.name) for covariate in test.covariates[:3]]
    leading = in_turn([in_rule, strongest])[:LEADING]
    has_twins = len(distinct(trial.labels[name] for name in leading)) < len(leading)
    panels = {name if has_twins else trial.labels[name]: groups[name] for name in leading}
    luck = "" if test.evidence == "strong" else ", and chance alone can give such patterns"
    return Figure(
        file_name("interactions", decision),
        partial(effects_in_groups, trial, decision, panels),
        "The effect of treatment against each leading covariate",
        "The effect against each leading covariate, with 95% intervals and numbers of patients. A "
        "group with too few patients in an arm is left out. These covariates were picked "
        f"afterwards for looking this way, so the plots tend to flatter them{luck}.",
    )


def _inclusion(findings: Findings, decision: int) -> list[Block]:
    trial = findings.trial
    caption = (
        "From model averaging: the probability that each covariate changes the effect. Those in "
        "its rule are blue. Covariates that move together share their probability, and among few "
        "covariates even noise can reach 60%."
    )
    if trial.clustering:
        caption += (
            " Unlike the p-values, these probabilities do not allow for the clusters, and flatter "
            "a covariate that describes a cluster."
        )
    for method in findings.selection.methods.values():
        fitted = method.decisions[decision]
        if fitted.inclusion:
            likeliest = dict(islice(fitted.inclusion.items(), LISTED))
            draw = partial(inclusion, likeliest, set(fitted.rule.names), trial.labels)
            description = "Bar chart of each covariate's inclusion probability"
            return [Figure(file_name("inclusion", decision), draw, description, caption)]
    return []


def _quarters(findings: Findings, decision: int) -> list[Block]:
    """The first decision's quarters by prognosis are in the forest plot."""
    trial = findings.trial
    validated = findings.validation.methods.get(findings.leading)
    heading, groups = BY_BENEFIT, validated.benefit_groups if validated else []
    if decision:
        heading, groups = BY_RISK, findings.heterogeneity.decisions[decision].risk_groups or []
    if len(groups) < 2:
        return []
    caption = sentences(
        "Exploratory effects in quarters of the patients. Each was ranked by a model that never "
        "saw their outcome, with ties broken at random.",
        Phrasing.of(trial).scale.units_note,
    )
    grid = groups_table(trial, decision, numbered(groups), heading)
    return [Table(grid, file_name("groups", decision), caption=caption)]


def p_in_brackets(test: HeterogeneityTest) -> str:
    n = len(test.covariates)
    allowing = f", allowing for {counted(n, 'covariate')}" if n > 1 else ""
    return f"({p_text(test.p_value)}{allowing})"


def _is_suggestive(p_value: float) -> bool:
    return evidence_of(p_value) in ("strong", "some")


def with_what(findings: Findings, test: HeterogeneityTest) -> str:
    named = [
        findings.trial.labels[str(c.name)] for c in test.covariates if _is_suggestive(c.p_value)
    ]
    if named:
        return f"It points {'most ' if len(named) > 1 else ''}to {named[0]}."
    if test.risk_p_value is not None and _is_suggestive(test.risk_p_value):
        return "It points to the patient's overall prognosis."
    return "No single covariate stands out."


class Extremes(NamedTuple):
    """The effect in each level of the strongest covariate, from one extreme to the other."""

    label: str  # of the covariate
    differences: dict[str, Interval]  # by level: the second arm minus the first


def extremes(findings: Findings) -> Extremes | None:
    trial, test = findings.trial, findings.heterogeneity.test
    if not test or not _is_suggestive(test.covariates[0].p_value) or trial.has_two_decisions:
        return None
    name, (_, arm, *others) = str(test.covariates[0].name), trial.first_decision.arms
    if subgroup := next((s for s in findings.effects.subgroups if s.name == name), None):
        named = in_words(subgroup, trial.labels[name]).levels
        levels = {v.label: v.effects[arm].difference for v in named if arm in v.effects}
    else:
        groups = findings.heterogeneity.decisions[0].by_covariate.get(name, [])
        levels = {str(group.label): group.effects[arm] for group in groups if arm in group.effects}
    if others or len(levels) < 2:
        return None
    ends = list(levels)
    if any(each.name == name and each.is_category for each in trial.baseline):
        ends.sort(key=lambda label: levels[label].estimate)
    return Extremes(trial.labels[name], {end: levels[end] for end in ends})


def sizes_at_extremes(findings: Findings) -> str:
    if not (found := extremes(findings)):
        return ""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    (one, in_one), *_, (other, in_other) = found.differences.items()
    first, second = (
        phrase.unsigned(d, trial.outcome.comparatives).size for d in (in_one, in_other)
    )
    return (
        f"With {trial.arm_name(trial.first_decision.arms[1])}, the outcome was {first} where "
        f"that was {one}, and {second} where it was {other}."
    )


def better_at_extremes(findings: Findings, found: Extremes) -> str:
    """Say which arm did better in each level, unless the answer is the same at both ends."""
    trial, verdicts = findings.trial, []
    comparator, arm = map(trial.arm_name, trial.first_decision.arms)
    for difference in found.differences.values():
        benefit = difference.times(findings.trial.sign)
        better = arm if benefit.low > 0 else comparator
        verdicts.append(
            f"{better} did better" if benefit.excludes(0) else "neither clearly did better"
        )
    if verdicts[0] == verdicts[-1]:
        return ""
    levels: dict[str, list[str]] = {}
    for level, verdict in zip(found.differences, verdicts, strict=True):
        levels.setdefault(verdict, []).append(level)
    clauses = [f"was {listing(own, 6, 'or')}, {verdict}" for verdict, own in levels.items()]
    return f"Where that {'; where it '.join(clauses)}."


def smallest_subgroup_test(findings: Findings) -> str:
    """Speak of a subgroup that a reader of the forest plot would take for a finding."""
    tests = [(s.p_value, str(s.name)) for s in findings.effects.subgroups if s.p_value is not None]
    if not tests or min(tests)[0] > SIGNIFICANT:
        return ""
    p_value, name = min(tests)
    among = f", as the lowest of {len(tests)} subgroup tests" if len(tests) > 1 else ""
    return f"Alone, {findings.trial.labels[name]} has {p_text(p_value)}{among}."


def by_risk(findings: Findings) -> str:
    """Say so if one ratio for everyone would give very unequal differences, for some arm."""
    each = (_by_risk(findings, arm) for arm in findings.trial.first_decision.arms[1:])
    return next(filter(None, each), "")


def _by_risk(findings: Findings, arm: str) -> str:
    trial = findings.trial
    groups, ratio = findings.heterogeneity.decisions[0].risk_groups, trial.outcome.ratio
    if not groups or not ratio or not findings.average.effects[arm].is_shown:
        return ""
    ends, first = (groups[0], groups[-1]), trial.first_decision.arms[0]
    expected = [g.expected[arm].estimate for g in ends if g.expected and arm in g.expected]
    risks = [group.means[first] for group in ends if group.means and first in group.means]
    if len(expected) < 2 or len(risks) < 2:
        return ""
    gap, error = abs(risks[0].mean - risks[1].mean), math.hypot(risks[0].error, risks[1].error)
    smaller, larger = sorted(map(abs, expected))
    if gap < PLAINLY_APART * error or larger < MUCH_LARGER * smaller:
        return ""
    phrase, sign = Phrasing.of(findings.trial), findings.trial.sign
    does = "gains" if sign * expected[0] > 0 else "loses"
    return (
        f"With one {trial.outcome.ratio_title(ratio.name)} for all, {trial.arm_name(arm)} "
        f"{does} {phrase.size(expected[0])} in the quarter with the best prognosis, and "
        f"{phrase.bare_size(expected[1])} in the worst."
    )
