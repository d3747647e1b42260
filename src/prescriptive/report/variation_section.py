"""What the report shows of how the effect varies at one decision."""

from dataclasses import dataclass
from itertools import islice

from prescriptive.report import effect_figures
from prescriptive.report.exhibits import Exhibits, Picture
from prescriptive.report.grid import INTERVAL, Cell, Figures, Grid, interval_cell
from prescriptive.report.numbers import decimals_of, fixed
from prescriptive.results.findings import Findings
from prescriptive.results.heterogeneity import Group, Heterogeneity
from prescriptive.sequences import distinct, in_turn
from prescriptive.trial.table import Trial

LEADING, LISTED = 6, 10  # covariates in the panels, and in the lists
BY_RISK, BY_BENEFIT = "By prognosis, best to worst", "By predicted benefit, least to most"


@dataclass(frozen=True)
class VariationSection:
    test: Heterogeneity
    strongest: Grid
    by_covariate: Picture
    inclusion: Picture | None
    groups: Picture
    groups_table: Grid


def variation_section(findings: Findings, decision: int, keep: Exhibits) -> VariationSection | None:
    trial, effects = findings.trial, findings.effects.decisions[decision]
    if effects.test is None or effects.risk_groups is None:
        return None
    labels = {covariate.name: covariate.label for covariate in trial.covariates}
    rows: list[list[Cell]] = [
        [labels[str(c.name)], str(c.name), Figures(f"{c.p_value:.3f}", [c.p_value])]
        for c in effects.test.covariates
    ]
    tested = keep.table("heterogeneity", Grid(["Covariate", "Name", "Adjusted p-value"], rows))

    methods = findings.selection.methods
    strongest = [str(covariate.name) for covariate in effects.test.covariates[:3]]
    leading = in_turn([methods[findings.leading].decisions[decision].rule.names, strongest])[
        :LEADING
    ]
    has_twins = len(distinct(labels[name] for name in leading)) < len(leading)
    panels = {name if has_twins else labels[name]: effects.by_covariate[name] for name in leading}

    inclusion = None
    for method in methods.values():
        fitted = method.decisions[decision]
        if fitted.inclusion:
            likeliest = dict(islice(fitted.inclusion.items(), LISTED))
            figure = effect_figures.inclusion(likeliest, set(fitted.rule.names), labels)
            inclusion = keep.figure("inclusion", figure)

    quarters = {BY_RISK: _numbered(effects.risk_groups)}
    by_benefit = findings.validation.methods[findings.leading].benefit_groups
    if decision == 0 and len(by_benefit) > 1:
        quarters[BY_BENEFIT] = _numbered(by_benefit)
    return VariationSection(
        test=effects.test,
        strongest=Grid(tested.headers, rows[: LISTED // 2]),
        by_covariate=keep.figure(
            "interactions", effect_figures.effects_in_groups(trial, decision, panels)
        ),
        inclusion=inclusion,
        groups=keep.figure("groups", effect_figures.effects_in_groups(trial, decision, quarters)),
        groups_table=keep.table("groups", groups_table(trial, decision, quarters)),
    )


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
