"""The page that lists the analyses. Every run ends with it, so it must start quickly."""

from pathlib import Path
from typing import NamedTuple

from prescriptive.records import Record
from prescriptive.report.document import Block, Bullets, Document, Heading, Paragraph, Title
from prescriptive.report.html import write_html
from prescriptive.report.text import Link, Strong, sentences

BEING_REMADE = (
    "Out of date: a run is remaking this report. If none is going on, it was stopped, and the "
    "report may be missing: run again."
)


class Listing(Record):
    """What the index and the end of a run say of an analysis, in its report's own words."""

    title: str
    synthetic: bool
    facts: str
    verdict: str  # on the average effect
    effects: list[str]
    rule: str
    doubts: list[str]  # that bear on the answers


class Listed(NamedTuple):
    name: str
    listing: Listing | None  # if its report is up to date
    last_good: Path | None = None  # its earlier page, while a run is remaking it


def write_index(path: Path, analyses: list[Listed], left_over: list[str]) -> None:
    """List each analysis, and say so if its report is out of date or is no longer the config's."""
    blocks: list[Block] = [Title("Analyses")]
    for name, listing, last_good in analyses:
        link = Link(f"Open the report of {name}", f"{name}/report.html")
        if listing:
            blocks += _entry(listing, link)
        elif last_good:
            earlier = Link("Open the earlier report", last_good.as_posix())
            blocks += [Heading(name), Paragraph(sentences(Strong(BEING_REMADE), earlier))]
        elif (path.parent / link.address).exists():
            stale = Strong("Out of date: this report is from an earlier run.")
            blocks += [Heading(name), Paragraph(sentences(stale, link))]
        else:
            blocks += [Heading(name), Paragraph("No report: this analysis has not finished.")]
    if left_over:
        warning = (
            "These reports are of analyses that the config no longer lists, and are not kept up "
            "to date. Delete their folders if they are not needed."
        )
        links = [Link(name, f"{name}/report.html") for name in left_over]
        blocks += [Paragraph(warning, "warning"), Bullets(links)]
    write_html(Document("Analyses", blocks), path)


def _entry(listing: Listing, link: Link) -> list[Block]:
    synthetic = Strong("Synthetic data: these patients are made up." if listing.synthetic else "")
    return [
        Heading(listing.title),
        Paragraph(sentences(synthetic, listing.facts), "aside"),
        Paragraph(Strong(listing.verdict)),
        Bullets([*listing.effects, listing.rule]),
        *(Paragraph(doubt, "warning") for doubt in listing.doubts),
        Paragraph(link),
    ]
