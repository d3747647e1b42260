"""An analysis's report: its sections, their order in a page and in a paper, and its files."""

from dataclasses import dataclass, replace
from pathlib import Path

from prescriptive.effects.records import Group, Level
from prescriptive.errors import listing, printable
from prescriptive.records import parts_of
from prescriptive.report.all_outcomes import all_outcomes
from prescriptive.report.analyst import analyst
from prescriptive.report.average import average
from prescriptive.report.document import Block, Bullets, Document, Heading, Paragraph, set_apart
from prescriptive.report.each_method import each_method
from prescriptive.report.exhibits import save_exhibits
from prescriptive.report.figures.canvas import drawing_with, fonts_for
from prescriptive.report.harms import harms_section
from prescriptive.report.heterogeneity import variation
from prescriptive.report.html import write_html
from prescriptive.report.margin import non_inferiority
from prescriptive.report.methods import methods
from prescriptive.report.outcome import outcome_section
from prescriptive.report.paper import paper, truth
from prescriptive.report.patients import patients
from prescriptive.report.planning import missed, planning
from prescriptive.report.rules import the_rule
from prescriptive.report.subgroups import (
    each_study,
    introduction,
    leading_forest,
    rule_by_study,
    subgroups,
)
from prescriptive.report.summary import as_measured, reservations, summary, title
from prescriptive.report.text import Link
from prescriptive.report.value import fixed_rules, value
from prescriptive.report.visits import over_visits, those_who_left
from prescriptive.report.word import write_word
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance


@dataclass(frozen=True)
class Report:
    """The same blocks in two orders. A page leads with the answers, a paper with its methods."""

    page: Document
    manuscript: Document

    def with_note(self, note: Paragraph) -> "Report":
        """Add a note at the end of the page, and at the top of the manuscript."""
        return Report(
            replace(self.page, blocks=[*self.page.blocks, note]),
            replace(self.manuscript, blocks=[note, *self.manuscript.blocks]),
        )


def report_of(findings: Findings, provenance: Provenance) -> Report:
    trial = findings.trial
    opening, forest, doubts = summary(findings), leading_forest(findings), reservations(findings)
    who, of_paper = patients(findings), paper(findings)
    how, references = methods(findings, provenance)
    against_margin = non_inferiority(findings)
    on_average = [
        *average(findings),
        *each_study(findings),
        *over_visits(findings),
        *those_who_left(findings),
        *outcome_section(trial.outcome, findings),
        *all_outcomes(findings),
        *harms_section(findings),
        *introduction(findings),
    ]
    between_patients = [
        *subgroups(findings),
        *variation(findings),
        *fixed_rules(findings),
        *value(findings),
        *the_rule(findings),
        *rule_by_study(findings),
        *missed(findings),
    ]
    page: list[Block] = [
        *opening,
        *forest,
        *doubts,
        *against_margin,
        *on_average,
        *between_patients,
        *planning(findings),
        *who,
        *of_paper,
        *each_method(findings),
        *truth(findings),
        Heading("Methods, for a paper", 2, "methods", "Methods"),
        *how,
        *_under(Heading("References", level=3), references),
        *analyst(findings, provenance),
    ]
    page += _tables_of(Document(findings.name, page))

    results, folded = set_apart([*who, *against_margin, *on_average, *forest, *between_patients])
    supplement = [block for part in folded for block in (Heading(part.summary), *part.blocks)]
    manuscript: list[Block] = [
        *opening,
        *doubts,
        *_under(Heading("Methods", level=1), how),
        *_under(Heading("Results", level=1), results),
        *_under(Heading("References", level=1), references),
        *_under(Heading("Supplement", level=1), supplement + of_paper),
    ]
    name, mark = title(as_measured(findings)), None
    if trial.synthetic:
        name, mark = f"{name} (synthetic data)", "synthetic"
    return Report(
        Document(name, page, mark, digits=findings.trial.digits), Document(name, manuscript, mark)
    )


def _tables_of(page: Document) -> list[Block]:
    files = [Link(f"{name}.csv", f"tables/{name}.csv") for name in page.table_names]
    return [Heading("The tables, as CSV files", 2, "tables", "Tables"), Bullets(files, "links")]


def _under(heading: Heading, blocks: list[Block]) -> list[Block]:
    return [heading, *blocks] if blocks else []


def write_report(findings: Findings, provenance: Provenance, path: Path) -> None:
    """Write the page to ``path``, and the Word file, figures and tables beside it."""
    fonts = fonts_for(_drawn_texts(findings))
    report = report_of(findings, provenance)
    if fonts.missing:
        lacking = (
            f"No installed font has the characters {listing(fonts.missing, 5)}, so they show as "
            "boxes in the PNG figures and the Word file. Install a font for that script, such as "
            "one of the Noto fonts, and run again with --forcerun report."
        )
        print(printable(f"Warning: analysis '{findings.name}': {lacking}"))
        report = report.with_note(Paragraph(lacking, "warning"))
    with drawing_with(fonts):
        save_exhibits(report.page, path.parent)
    write_html(report.page, path)
    write_word(report.manuscript, path.with_suffix(".docx"))


def _drawn_texts(findings: Findings) -> list[str]:
    """Return the users' words that a figure may show."""
    trial, flow = findings.trial, findings.trial.main.flow
    texts = [
        trial.outcome.model_dump_json(exclude={"source"}),
        *trial.labels.values(),
        *trial.studies,
    ]
    texts += [count.label for count in (flow.source, *flow.left_out)]
    texts += [trial.arm_name(arm) for decision in trial.decisions for arm in decision.arms]
    texts += trial.harms.counts.terms if trial.harms else []
    texts += trial.leaving.reasons if trial.leaving else []
    for name, entry in findings.entries.items():
        texts += [name, entry.trial.outcome.model_dump_json(exclude={"source"})]
    texts += [level.label for level in parts_of(findings.effects, Level)]
    return texts + [group.label or "" for group in parts_of(findings.heterogeneity, Group)]
