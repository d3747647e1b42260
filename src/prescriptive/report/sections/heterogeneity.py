"""Whether the effect varies at all: the overall test, and what the data suggest."""

from functools import partial
from itertools import islice

from prescriptive.describe.records import Description
from prescriptive.effects.heterogeneity.records import HeterogeneityTest
from prescriptive.report.document import (
    Attachment,
    Block,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
)
from prescriptive.report.figures.effects import effects_in_groups, inclusion
from prescriptive.report.grid import Cell, Grid, p_cell
from prescriptive.report.phrasing import Phrasing, divider, file_name, groups_table, numbered
from prescriptive.report.text import Strong, p_text, sentences
from prescriptive.report.wording.heterogeneity import p_in_brackets
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct, in_turn

LEADING, LISTED = 6, 10  # covariates in the panels, and in the lists
BY_RISK, BY_BENEFIT = "By prognosis, best to worst", "By predicted benefit, least to most"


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
            blocks += explored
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
    in_rule = findings.selection.methods[findings.leading].decisions[decision].rule.names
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
    heading, groups = BY_BENEFIT, findings.validation.methods[findings.leading].benefit_groups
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
