"""The note for the analyst: remedies, how each covariate was read, and the provenance."""

from functools import partial

import yaml

from prescriptive.effects.descriptions import Description
from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Preformatted,
    Table,
)
from prescriptive.report.figures.stages import stage_graph
from prescriptive.report.grid import Cell, Grid, count_cell
from prescriptive.report.text import Code, Link, Span, Text, sentences
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance


def analyst(findings: Findings, provenance: Provenance) -> list[Block]:
    trial = findings.trial
    kind = "fixed rule" if findings.fixed_primary else "method"
    by: list[Span] = [f", by the {kind} ", Code(findings.primary)]
    fields: Text = [
        *("In results.json, the analysis ", Code(findings.name)),
        *(" has the finding ", Code(findings.finding), " and the verdict ", Code(findings.verdict)),
        *(by if findings.has_rules else []),
        ".",
    ]
    reading: list[Block] = [
        Paragraph(
            [
                Link("covariates.csv", "tables/covariates.csv"),
                " has a row for each. Blank counts patients without a value, before anyone was "
                "left out for it. The next two columns count values that were set to missing.",
            ],
            "aside",
        ),
        Attachment(_covariates(findings.trial), "covariates"),
        Bullets(trial.notes, "aside"),
    ]
    return [
        Heading("Note for the analyst", 2, "analyst", "For the analyst"),
        Paragraph(fields),
        Bullets([warning.text for warning in findings.warnings + findings.settled]),
        Folded("How each covariate was read and cleaned", reading),
        *provenance_section(findings.name, provenance),
    ]


def _covariates(trial: Description) -> Grid:
    rows: list[list[Cell]] = []
    for c in trial.cleaning:
        status = "used; constant" if c.name in trial.constant else "used"
        status = f"dropped: {c.dropped}" if c.dropped else status
        counts = [c.blank, c.missing_codes, c.out_of_range]
        rows.append([c.name, c.source, *map(count_cell, counts), status])
    grid = Grid(["Covariate", "Source", "Blank", "Missing codes", "Out of range", "Status"], rows)
    grid.add_column("Unconfirmed", [c.guess for c in trial.cleaning])
    return grid


def provenance_section(name: str, provenance: Provenance) -> list[Block]:
    versions = ", ".join(f"{package} {version}" for package, version in provenance.versions.items())
    config = yaml.safe_dump(
        provenance.config, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    where = sentences(
        "provenance.json, beside this file, holds this record with full checksums.",
        Code(f"prescriptive audit {name}"),
        "checks the files against it.",
    )
    record: list[Block] = [
        Preformatted(config),
        Table(_files(provenance)),
        Figure(
            "stages",
            partial(stage_graph, provenance.stages),
            "The graph of stages",
            "The stages that made this report.",
        ),
    ]
    return [
        Heading("Provenance", 3, "provenance"),
        Paragraph(where),
        Paragraph(f"Seed {provenance.seed}. {versions}.", "aside"),
        Folded("The config, the files and the stages", record),
    ]


def _files(provenance: Provenance) -> Grid:
    rows: dict[str, list[Cell]] = {}
    for name, stage in provenance.stages.items():
        for path, checksum in stage.inputs.items():
            rows.setdefault(path, [Code(path), "input", Code(checksum[:16])])
        for path, checksum in stage.outputs.items():
            rows[path] = [Code(path), name, Code(checksum[:16])]
    return Grid(["File", "Made by", "SHA-256 begins"], list(rows.values()))
