"""How the effect varies: the test, the leading covariates, and quarters of the patients."""

from functools import partial
from itertools import islice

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
from prescriptive.report.grid import INTERVAL, Cell, Figures, Grid, interval_cell
from prescriptive.report.numbers import fixed, p_text
from prescriptive.report.phrasing import decimals_of
from prescriptive.report.sections.decisions import divider, file_name
from prescriptive.report.text import Strong, Text
from prescriptive.results.findings import SIGNIFICANT, Findings
from prescriptive.results.heterogeneity import Group, Heterogeneity
from prescriptive.sequences import distinct, in_turn
from prescriptive.trial.table import Trial

LEADING, LISTED = 6, 10  # covariates in the panels, and in the lists
BY_RISK, BY_BENEFIT = "By prognosis, best to worst", "By predicted benefit, least to most"


def variation(findings: Findings) -> list[Block]:
    if findings.variation.test is None:
        return []
    blocks: list[Block] = [
        Heading("How the effect varies", 2, "variation", "How the effect varies")
    ]
    for decision, effects in enumerate(findings.variation.decisions):
        assert effects.test
        blocks += [
            *divider(findings.trial, decision),
            *_test(findings.trial, decision, effects.test),
            _by_covariate(findings, decision, effects.test),
            *_inclusion(findings, decision),
            *_quarters(findings, decision),
        ]
    return blocks


def _test(trial: Trial, decision: int, test: Heterogeneity) -> list[Block]:
    headers = ["Covariate", "Name", "Adjusted p-value"]
    rows: list[list[Cell]] = [
        [trial.labels[str(c.name)], str(c.name), Figures(f"{c.p_value:.3f}", [c.p_value])]
        for c in test.covariates
    ]
    result: Text = [
        "The test that the effect is the same for everyone gives ",
        Strong(p_text(test.p_value)),
        ". These are the covariates with the most evidence. Each p-value allows for all that were "
        "tried.",
    ]
    return [
        Paragraph(result),
        Table(Grid(headers, rows[: LISTED // 2])),
        Attachment(Grid(headers, rows), file_name("heterogeneity", decision)),
    ]


def _by_covariate(findings: Findings, decision: int, test: Heterogeneity) -> Figure:
    trial, groups = findings.trial, findings.variation.decisions[decision].by_covariate
    in_rule = findings.selection.methods[findings.leading].decisions[decision].rule.names
    strongest = [str(covariate.name) for covariate in test.covariates[:3]]
    leading = in_turn([in_rule, strongest])[:LEADING]
    has_twins = len(distinct(trial.labels[name] for name in leading)) < len(leading)
    panels = {name if has_twins else trial.labels[name]: groups[name] for name in leading}
    luck = ", and chance alone can give such patterns" if test.p_value > SIGNIFICANT else ""
    return Figure(
        file_name("interactions", decision),
        partial(effects_in_groups, trial, decision, panels),
        "The effect of treatment against each leading covariate",
        "The effect against each leading covariate, with 95% intervals and numbers of patients. A "
        "group with too few patients in an arm is left out. These covariates were picked for "
        f"looking this way, so the plots flatter them{luck}.",
    )


def _inclusion(findings: Findings, decision: int) -> list[Block]:
    trial = findings.trial
    caption = (
        "From model averaging: the probability that each covariate changes the effect. Those in "
        "its rule are blue. Covariates that move together share their probability, and among few "
        "covariates even noise can reach 60%."
    )
    if trial.account.clustering:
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
    trial, quarters = findings.trial, {}
    if by_risk := findings.variation.decisions[decision].risk_groups:
        quarters[BY_RISK] = _numbered(by_risk)
    by_benefit = findings.validation.methods[findings.leading].benefit_groups
    if decision == 0 and len(by_benefit) > 1:
        quarters[BY_BENEFIT] = _numbered(by_benefit)
    if not quarters:
        return []
    name = file_name("groups", decision)
    return [
        Figure(
            name,
            partial(effects_in_groups, trial, decision, quarters),
            "The effect of treatment in quarters of the patients",
            "The effect in quarters of the patients, with 95% intervals. Each patient was ranked "
            "by a model that never saw their outcome, with ties broken at random. These describe, "
            "and test nothing.",
        ),
        Folded(
            "These groups in figures", [Table(groups_table(trial, decision, quarters), name, 1)]
        ),
    ]


def _numbered(groups: list[Group]) -> list[Group]:
    return [group.model_copy(update={"label": str(k)}) for k, group in enumerate(groups, 1)]


def groups_table(trial: Trial, decision: int, quarters: dict[str, list[Group]]) -> Grid:
    arms, name = trial.account.decisions[decision].arms, trial.account.arm_name
    decimals, rows = decimals_of(trial), []
    for title, groups in quarters.items():
        for group in groups:
            row: list[Cell] = [title, group.label, group.n]
            for mean in map((group.means or {}).get, arms):
                row.append(Figures(fixed(mean.mean, decimals), [mean.mean]) if mean else None)
            for effect in map(group.effects.get, arms[1:]):
                row.append(interval_cell(effect, decimals) if effect else None)
            rows.append(row)
    headers = ["Grouping", "Group", "Patients", *(f"Mean, {name(arm)}" for arm in arms)]
    parts = {len(headers) + k: INTERVAL for k in range(len(arms) - 1)}
    headers += [f"Difference, {name(arm)} minus {name(arms[0])}" for arm in arms[1:]]
    return Grid(headers, rows, dict(parts))
