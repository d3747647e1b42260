"""An analysis's report: its sections in order, and the files that it is written to."""

from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.report.document import Contents, Document
from prescriptive.report.exhibits import save_exhibits
from prescriptive.report.html import write_html
from prescriptive.report.sections.analyst import analyst
from prescriptive.report.sections.each_method import each_method
from prescriptive.report.sections.fixed_rules import fixed_rules
from prescriptive.report.sections.methods import methods
from prescriptive.report.sections.outcome import outcome_section
from prescriptive.report.sections.paper import paper
from prescriptive.report.sections.patients import patients
from prescriptive.report.sections.planning import planning
from prescriptive.report.sections.rules import the_rule
from prescriptive.report.sections.summary import summary
from prescriptive.report.sections.truth import truth
from prescriptive.report.sections.value import value
from prescriptive.report.sections.variation import variation
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance


def document_of(findings: Findings, analysis: Analysis, provenance: Provenance) -> Document:
    account = findings.trial.account
    blocks = [
        *summary(findings),
        Contents(),
        *the_rule(findings),
        *fixed_rules(findings),
        *variation(findings),
        *outcome_section(account.outcome, findings),
        *value(findings),
        *truth(findings),
        *planning(findings),
        *patients(findings),
        *paper(findings, analysis.bootstrap),
        *each_method(findings),
        *methods(findings, analysis, provenance),
        *analyst(findings, provenance),
    ]
    if account.synthetic:
        return Document(f"{findings.name} (synthetic data)", blocks, mark="synthetic")
    return Document(findings.name, blocks)


def write_report(
    findings: Findings, analysis: Analysis, provenance: Provenance, path: Path
) -> None:
    document = document_of(findings, analysis, provenance)
    save_exhibits(document, path.parent)
    write_html(document, path)
