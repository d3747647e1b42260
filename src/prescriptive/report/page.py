"""An analysis's report: its sections, their order in a page and in a paper, and its files."""

from dataclasses import dataclass, replace
from pathlib import Path

from prescriptive.effects.records import Group, Level
from prescriptive.errors import listing, printable
from prescriptive.records import parts_of
from prescriptive.report.all_outcomes import all_outcomes
from prescriptive.report.analyst import analyst
from prescriptive.report.average import average
from prescriptive.report.document import (
    Block,
    Bullets,
    Calculator,
    Detail,
    Document,
    Folded,
    Heading,
    Paragraph,
    in_full,
)
from prescriptive.report.each_method import each_method
from prescriptive.report.exhibits import save_exhibits
from prescriptive.report.figures.canvas import drawing_with, fonts_for
from prescriptive.report.harms import harms_section
from prescriptive.report.heterogeneity import variation
from prescriptive.report.html import write_html
from prescriptive.report.manuscript import manuscript
from prescriptive.report.margin import non_inferiority
from prescriptive.report.measured import as_measured
from prescriptive.report.methods import methods, methods_in_full
from prescriptive.report.outcome import outcome_section
from prescriptive.report.paper import chance, paper, truth
from prescriptive.report.patients import patients
from prescriptive.report.planning import missed, planning
from prescriptive.report.rules import the_rule
from prescriptive.report.subgroups import (
    SUBGROUPS,
    each_study,
    introduction,
    leading_forest,
    rule_by_study,
    subgroups,
)
from prescriptive.report.summary import reservations, summary, title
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
    findings = as_measured(findings)
    trial, leads_with_paper = findings.trial, findings.has_paper_methods
    opening, forest, doubts = summary(findings), leading_forest(findings), reservations(findings)
    who, of_paper, by_chance = patients(findings), paper(findings), chance(findings)
    topics = methods(findings, provenance)
    against_margin = non_inferiority(findings)
    of_effects = [
        [*average(findings), *each_study(findings)],
        over_visits(findings),
        those_who_left(findings),
        outcome_section(trial.outcome, findings),
        all_outcomes(findings),
        harms_section(findings),
    ]
    on_average = [block for section in of_effects for block in section]
    has_two_arms = len(trial.first_decision.arms) == 2  # and so a forest plot of subgroups
    about_subgroups, in_subgroups = introduction(findings), subgroups(findings)
    varying, missing = variation(findings), missed(findings)
    of_rules = [
        *fixed_rules(findings),
        *value(findings),
        *the_rule(findings),
        *rule_by_study(findings),
    ]
    fitted = [*each_method(findings), *by_chance, *truth(findings)]
    for_paper = [Heading("Methods, for a paper", 2, "methods", "Methods"), *methods_in_full(topics)]
    for_analyst = analyst(findings, provenance)
    page: list[Block]
    if leads_with_paper:
        page = [
            *opening,
            *doubts,
            *of_paper,
            *of_rules,
            *against_margin,
            *on_average,
            SUBGROUPS,
            *forest,
            *_folded([*about_subgroups[1:], *in_subgroups], "More on the subgroups"),
            *_folded(varying, "The overall test, and exploratory plots"),
            *_folded(missing, "The effects that remain possible"),
            *_folded(planning(findings), "The size that it would need"),
            *_folded(who, "The flow of patients, and the baseline table"),
            *_folded(fitted, "Each rule, its stability, and what chance gives"),
            *_folded(for_paper, "The text, and its references"),
            *_folded(for_analyst, "Remedies for the warnings, the cleaning, and the provenance"),
        ]
    else:
        if has_two_arms:  # the link leads to the plot, which is at the top
            forest_heading: list[Block] = [replace(SUBGROUPS, text="In everyone, and in subgroups")]
            later = [Heading(SUBGROUPS.text), *about_subgroups[1:]]
        else:
            forest_heading, later = [], about_subgroups
        page = [
            *opening,
            *forest_heading,
            *forest,
            *doubts,
            *against_margin,
            *on_average,
            *later,
            *in_subgroups,
            *varying,
            *of_rules,
            *missing,
            *planning(findings),
            *who,
            *fitted,
            *for_paper,
            *for_analyst,
        ]
    page = in_full(page)
    page += tables_of(Document(findings.name, page))

    heading, *about = about_subgroups
    were_named = findings.effects.subgroups_were_named and bool(findings.effects.subgroups)
    plot = forest if were_named and has_two_arms else [Detail(forest)]
    sections = [
        who,
        against_margin,
        *of_effects,
        [heading, *plot, Detail([*about, *in_subgroups])],
        varying if findings.suggests_variation else [Detail(varying)],
        of_rules if findings.leads_with_rules else [Detail(of_rules)],
        [Detail([*missing, *by_chance])],
    ]
    as_a_paper = manuscript([*opening, *doubts], of_paper, topics, sections)
    name, mark = title(findings), None
    if trial.synthetic:
        name, mark = f"{name} (synthetic data)", "synthetic"
    return Report(
        Document(name, page, mark, digits=findings.trial.digits), Document(name, as_a_paper, mark)
    )


def tables_of(page: Document) -> list[Block]:
    files = [Link(f"{name}.csv", f"tables/{name}.csv") for name in page.tables]
    return [Heading("The tables, as CSV files", 2, "tables", "Tables"), Bullets(files, "links")]


def _folded(section: list[Block], summary: str) -> list[Block]:
    """Fold all of a section but what the contents lead to: its heading, and any calculator."""
    is_listed = bool(section) and isinstance(section[0], Heading) and bool(section[0].in_contents)
    heading, body = section[:is_listed], section[is_listed:]
    folded = [block for block in body if not isinstance(block, Calculator)]
    calculators = [block for block in body if isinstance(block, Calculator)]
    return [*heading, Folded(summary, folded), *calculators] if body else heading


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
