"""Put an analysis's report together, and save its figures and tables beside it."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd
import yaml

from prescriptive.config.defaults import NEWER_DEFAULTS
from prescriptive.config.schema import Analysis
from prescriptive.report import (
    diagrams,
    method_figures,
    method_tables,
    patient_figures,
    patient_tables,
)
from prescriptive.report.answers import answers, headline, title
from prescriptive.report.calculator import calculators
from prescriptive.report.cautions import cautions
from prescriptive.report.decision_section import decision_section
from prescriptive.report.exhibits import exhibits_beside
from prescriptive.report.fixed_section import fixed_sections
from prescriptive.report.formula import recommended_arms
from prescriptive.report.grid import Grid
from prescriptive.report.html import write_page
from prescriptive.report.methods_paragraph import methods_paragraph
from prescriptive.report.numbers import decimals_of, fixed, p_text
from prescriptive.report.paper import beside_the_paper
from prescriptive.report.planning_section import planning_section
from prescriptive.report.survival_section import survival_section
from prescriptive.report.truth import truth_of
from prescriptive.report.variation_section import LEADING
from prescriptive.results.confirmation import assigned_column
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance
from prescriptive.trial.account import Covariate

LONGEST_BASELINE, SHORT_BASELINE = 30, 15  # covariates


class AuditedFile(NamedTuple):
    path: str
    made_by: str
    checksum: str


def write_report(
    findings: Findings, analysis: Analysis, provenance: Provenance, path: Path
) -> None:
    trial, account = findings.trial, findings.trial.account
    known = [covariate for covariate in trial.covariates if covariate.decision == 1]
    with exhibits_beside(path, "synthetic" if account.synthetic else None) as keep:
        keep.table("flow", patient_tables.flow(trial))
        if truth := truth_of(findings):
            keep.table("truth", truth.table)
        if paper := beside_the_paper(findings):
            keep.table("paper", paper)
        chance_figure = None
        if findings.chance.shuffles:
            chance_figure = keep.figure("chance", method_figures.chance(findings.chance.shuffles))
        survival = outcomes = outcome_figure = None
        if account.outcome.survival:
            survival = survival_section(trial, _recommended(findings), keep)
        else:
            outcomes = keep.table("outcome", patient_tables.outcomes(trial))
            outcome_figure = keep.figure("outcome", patient_figures.outcome_by_arm(trial))
        planning = planning_section(trial, findings.planning, keep) if findings.planning else None
        write_page(
            path,
            "report.html",
            findings=findings,
            account=account,
            results=findings.results(),
            provenance=provenance,
            decimals=decimals_of(trial),
            fixed=fixed,
            arm_name=account.arm_name,
            p_text=p_text,
            title=title(trial),
            headline=headline(findings),
            answers=answers(findings),
            cautions=cautions(findings),
            newer_defaults=NEWER_DEFAULTS if provenance.config_format == 1 else None,
            flow=keep.figure("flow", diagrams.participant_flow(trial)),
            baseline=keep.table("baseline", patient_tables.baseline(trial, known)),
            short_baseline=_short_baseline(findings, known),
            covariate_account=keep.table("covariates", patient_tables.covariate_account(trial)),
            outcomes=outcomes,
            outcome_figure=outcome_figure,
            survival=survival,
            fixed_rules=fixed_sections(findings, keep),
            planning=planning,
            calculators=calculators(findings),
            saved_rule=findings.saved_rule(findings.primary),
            forest=keep.figure("values", method_figures.forest(findings)),
            values=keep.table("values", method_tables.values(findings)),
            in_sample=method_tables.as_in_paper(findings),
            n_bootstrap=analysis.bootstrap,
            truth=truth,
            paper=paper,
            chance_figure=chance_figure,
            decisions=[decision_section(findings, k, keep) for k in range(len(account.decisions))],
            overview=keep.table("overview", method_tables.overview(findings)),
            methods_paragraph=methods_paragraph(findings, analysis, provenance),
            files=_files(provenance),
            graph=keep.figure("stages", diagrams.stage_graph(provenance.stages)),
            config=yaml.safe_dump(
                provenance.config, sort_keys=False, allow_unicode=True, default_flow_style=None
            ),
        )


def _recommended(findings: Findings) -> pd.Series:
    """Return the primary rule's arm for each patient."""
    if findings.fixed_primary:
        return findings.assigned[assigned_column(findings.primary)]
    rule = findings.selection.methods[findings.primary].first_decision.rule
    return recommended_arms(rule, findings.trial.sign, findings.trial.known_before(0))


def _short_baseline(findings: Findings, known: list[Covariate]) -> Grid | None:
    """Return the primary rule's leading covariates and a few more, if all are too many."""
    if len(known) <= LONGEST_BASELINE:
        return None
    leading = findings.selection.methods[findings.leading].first_decision.rule.names[:LEADING]
    leading_first = sorted(known, key=lambda covariate: covariate.name not in leading)
    return patient_tables.baseline(findings.trial, leading_first[:SHORT_BASELINE])


def _files(provenance: Provenance) -> list[AuditedFile]:
    files: dict[str, AuditedFile] = {}
    for name, stage in provenance.stages.items():
        for path, checksum in stage.inputs.items():
            files.setdefault(path, AuditedFile(path, "input", checksum))
        for path, checksum in stage.outputs.items():
            files[path] = AuditedFile(path, name, checksum)
    return list(files.values())
