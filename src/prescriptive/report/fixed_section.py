"""What the report shows of each rule that was fixed beforehand."""

from dataclasses import dataclass

from prescriptive.report.answers import fixed_rule_in_words
from prescriptive.report.exhibits import Exhibits
from prescriptive.report.formula import formula
from prescriptive.report.grid import INTERVAL, Cell, Grid
from prescriptive.report.method_tables import marked, quantities
from prescriptive.report.numbers import decimals_of
from prescriptive.report.variation_section import groups_table
from prescriptive.results.confirmation import FixedRuleValue
from prescriptive.results.findings import Findings


@dataclass(frozen=True)
class FixedSection:
    name: str
    found: FixedRuleValue
    words: list[str]
    scores: dict[str, list[str]]  # none for a written rule
    values: Grid | None
    groups: Grid | None


def fixed_sections(findings: Findings, keep: Exhibits) -> list[FixedSection]:
    names = sorted(findings.confirmation.rules, key=lambda name: name != findings.primary)
    return [_section(findings, name, keep) for name in names]


def _section(findings: Findings, name: str, keep: Exhibits) -> FixedSection:
    trial, found = findings.trial, findings.confirmation.rules[name]
    scores, values, groups = {}, None, None
    if found.rule.covariates:
        scores = formula(found.rule, found.outcome.sign, findings.values_used_by(name))
    if found.evaluation:
        rows: list[list[Cell]] = [
            [quantity, marked(interval, found.evaluation, decimals_of(trial))]
            for quantity, interval in quantities(found.evaluation, trial).items()
        ]
        grid = Grid(["Quantity", "Estimate (95% CI)"], rows, {1: INTERVAL})
        values = keep.table(f"fixed_value_{name}", grid)
        named = [
            g.model_copy(update={"label": trial.account.arm_name(g.label)}) for g in found.groups
        ]
        groups = keep.table(
            f"fixed_groups_{name}", groups_table(trial, 0, {"The rule picks": named})
        )
    return FixedSection(name, found, fixed_rule_in_words(findings, name), scores, values, groups)
