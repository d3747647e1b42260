"""The report of `level: all`: STAR*D's whole course, which compares nothing."""

from functools import partial
from pathlib import Path

from prescriptive.errors import percentage
from prescriptive.report.analyst import provenance_section
from prescriptive.report.document import (
    Block,
    Bullets,
    Contents,
    Document,
    Figure,
    Folded,
    Heading,
    Paragraph,
    Table,
    Title,
)
from prescriptive.report.exhibits import save_exhibits
from prescriptive.report.figures.overview import relapse_curves, who_went_where
from prescriptive.report.grid import (
    INTERVAL,
    WITHHELD,
    Cell,
    Figures,
    Grid,
    count_cell,
    total_count,
)
from prescriptive.report.html import write_html
from prescriptive.report.index import Listing
from prescriptive.report.page import tables_of
from prescriptive.report.summary import FILES
from prescriptive.report.text import Strong, fixed, sentences
from prescriptive.report.word import write_word
from prescriptive.results.provenance import Provenance
from prescriptive.stard.records import SCALES, BesidePublished, Outcomes, Overview, Rate
from prescriptive.stats.estimate import Interval

RATE = ("patients", *INTERVAL)
NOT_EVIDENCE = "This describes the trial, and does not show that any treatment works."
INFERRED = [
    "Everyone enrolled who had a scorable QIDS after baseline, or a later assignment, entered "
    "Level 1. Its entry scores are those of enrollment.",
    "A step is a patient's own count of levels, so Level 2A is a third step.",
    "The exit HRSD-17 is the last dated rating with the level's label.",
    "Follow-up began on the day of the call that assigned it, or else at its first row.",
    "In follow-up, and only there, the telephone's total counts as a QIDS-SR16.",
    "The stricter count keeps those with an HRSD-17 of 14 or more at enrollment, and counts each "
    "patient once. It is our reading of Pigott et al., and not their code.",
]
REFERENCES = [
    "Rush AJ, Trivedi MH, Wisniewski SR, et al. Am J Psychiatry 2006;163:1905. "
    "doi:10.1176/ajp.2006.163.11.1905",
    "Pigott HE, Kim T, Xu C, et al. BMJ Open 2023;13:e063095. doi:10.1136/bmjopen-2022-063095",
    "Zou GY, Donner A. Stat Med 2008;27:1693. doi:10.1002/sim.3095",
]


def write_overview(overview: Overview, provenance: Provenance, path: Path) -> None:
    """Write the page to ``path``, and the Word file, figures and tables beside it."""
    manuscript = document_of(overview)
    record = Folded("Provenance", provenance_section(overview.name, provenance))
    blocks = [*manuscript.blocks, record, *tables_of(manuscript)]
    page = Document(manuscript.title, blocks, manuscript.mark)
    save_exhibits(page, path.parent)
    write_html(page, path)
    write_word(manuscript, path.with_suffix(".docx"))


def document_of(overview: Overview) -> Document:
    blocks = [
        *_opening(overview),
        *_flow(overview),
        *_by_treatment(overview),
        *_cumulative(overview),
        *_relapse(overview),
        *_published(overview),
        *_methods(),
    ]
    return Document(_title(overview), blocks, "synthetic" if overview.synthetic else None)


def listing_of(overview: Overview) -> Listing:
    return Listing(
        title=_title(overview),
        synthetic=overview.synthetic,
        facts=_facts(overview),
        verdict=_headline(overview),
        effects=[],
        rule=NOT_EVIDENCE,
        doubts=overview.gaps,
    )


def _title(overview: Overview) -> str:
    return f"{'Synthetic ' * overview.synthetic}STAR*D: every level, and follow-up"


def _facts(overview: Overview) -> str:
    enrolled, began = overview.enrolled, overview.levels["1"].entered
    if enrolled is None or began is None:
        return "The numbers of patients are withheld."
    about = "about " * bool(overview.smallest_count)
    return f"Of {about}{enrolled:,} patients enrolled, {about}{began:,} entered Level 1."


def _headline(overview: Overview) -> str:
    found = (i for c in overview.cumulative for i in (c.if_all_went_on, c.ever_remitted.share))
    if not (shares := [interval.estimate for interval in found if interval]):
        return "No cumulative rate of remission can be given."
    low, high = percentage(min(shares)), percentage(max(shares))
    headline = f"From {low} to {high} remitted within four steps, depending on how that is counted."
    is_whole = len(shares) == 2 * len(overview.cumulative)
    return headline if is_whole else f"{headline} Some ways of counting give no published rate."


def _opening(overview: Overview) -> list[Block]:
    blocks: list[Block] = [
        Title(_title(overview)),
        Paragraph(sentences(Strong(_headline(overview)), _facts(overview), NOT_EVIDENCE)),
        *(Paragraph(each, "warning") for each in overview.gaps + overview.warnings),
        Contents(FILES),
        Paragraph(
            "Remission is a score at exit of 5 or less on the self-rated Quick Inventory of "
            "Depressive Symptomatology (QIDS-SR16), or of 7 or less on the Hamilton Rating Scale "
            "for Depression (HRSD-17). Response is a QIDS-SR16 of at most half that on entering "
            "the level. Readings marked \u201cinferred\u201d are listed under the methods.",
            "aside",
        ),
    ]
    if k := overview.smallest_count:
        rounding = (
            f"Counts below {k} are withheld. The others may be rounded to a multiple of {k}, and "
            "rates are of the rounded counts, so parts need not add up to their total."
        )
        blocks.append(Paragraph(rounding, "aside"))
    if overview.synthetic:
        made_up = (
            "These patients are made up. Nothing here is a finding about real treatments, or a "
            "reproduction of STAR*D's published figures."
        )
        blocks.insert(0, Paragraph(sentences(Strong("Synthetic data."), made_up), "banner"))
    return blocks


def _flow(overview: Overview) -> list[Block]:
    rows: list[list[Cell]] = []
    for level, own in overview.levels.items():
        moved = total_count(own.moved_on.values())
        rows.append(
            [f"Level {level}", *map(count_cell, [own.entered, moved, own.follow_up, own.left])]
        )
    grid = Grid(["Level", "Entered", "Moved on", "Went to follow-up", "Left"], rows)
    figure = Figure(
        "flow",
        partial(who_went_where, overview),
        "Diagram of the patients who entered each level, and where they went",
        "Who went where. A patient in remission may have gone any of the ways. Who entered "
        "Level 1 and follow-up is inferred.",
        partial(who_went_where, overview, is_narrow=True),
    )
    return [
        Heading("Who went where", 2, "flow", "Who went where"),
        figure,
        Table(grid, "flow", caption="The counts of the diagram."),
    ]


def _by_treatment(overview: Overview) -> list[Block]:
    rows: list[tuple[list[Cell], Outcomes]] = []
    for level, own in overview.levels.items():
        rows.append(([f"Level {level}", "All" if own.treatments else "Citalopram"], own))
        rows += [([f"Level {level}", each.name], each) for each in own.treatments.values()]
    steps = [(list[Cell]([step]), own) for step, own in overview.steps.items()]
    unrated = (
        "A patient with no score at exit counts as neither in remission nor responding. The exit "
        "HRSD-17 is inferred."
    )
    return [
        Heading("Remission and response", 2, "remission", "Remission and response"),
        Paragraph(
            sentences(
                Strong("Only treatments that were randomized against each other may be compared."),
                "Patients could refuse a switch, an added medication or cognitive therapy. So "
                "within a level, only the switches of medication are alike in their patients, and "
                "likewise the added medications. The levels had different patients too.",
            )
        ),
        Table(
            _outcomes(["Level", "Treatment"], [row for row in rows if row[1].entered != 0]),
            "by_treatment",
            grouped=1,
            caption=f"By level and treatment: patients, and their share (95% CI). {unrated}",
        ),
        Table(
            _outcomes(["Step"], steps),
            "by_step",
            caption="The same by step, in which Level 2A is a third one (inferred).",
        ),
    ]


def _outcomes(headers: list[str], rows: list[tuple[list[Cell], Outcomes]]) -> Grid:
    grid = Grid([*headers, "Entered"], [[*cells, count_cell(own.entered)] for cells, own in rows])
    every = [own for _, own in rows]
    for scale in every[0].remission:
        cells = [_rate(own.remission[scale]) for own in every]
        grid.add_column(f"Remission, {SCALES[scale]}", cells, RATE)
    for scale in every[0].response:
        cells = [_rate(own.response[scale]) for own in every]
        grid.add_column(f"Response, {SCALES[scale]}", cells, RATE)
    for scale in every[0].unrated:
        grid.add_column(f"No exit {SCALES[scale]}", [count_cell(o.unrated[scale]) for o in every])
    return grid


def _cumulative(overview: Overview) -> list[Block]:
    if not (every := overview.cumulative):
        return []
    rows: list[list[Cell]] = [
        [
            SCALES[each.scale],
            f"HRSD-17 of {each.least_hrsd} or more" if each.least_hrsd else "Everyone treated",
            count_cell(each.ever_remitted.of),
        ]
        for each in every
    ]
    grid = Grid(["Scale", "Patients", "Number"], rows)
    grid.add_column(
        "As if those who left went on", [_share(c.if_all_went_on, c.steps) for c in every], INTERVAL
    )
    grid.add_column(
        "Those who left did not remit",
        [_share(c.ever_remitted.share, c.steps) for c in every],
        INTERVAL,
    )
    explanation = (
        "The answer turns on three choices: the scale, the patients who count, and what is assumed "
        "of those who left without remission. The first column of rates assumes that they would "
        "have taken the further steps, and done as well as those who did. The second assumes that "
        "none of them got well. The data cannot say which is nearer the truth. Rush et al. made "
        "the first choice in each, and Pigott et al. the second (inferred)."
    )
    caption = (
        "The share who remitted within four steps (95% CI), under each choice. The limit on the "
        "HRSD-17 is at enrollment. A missing exit score counts as no remission throughout."
    )
    return [
        Heading("How many got well?", 2, "cumulative", "How many got well?"),
        Paragraph(explanation),
        Table(grid, "cumulative", grouped=1, caption=caption),
    ]


def _relapse(overview: Overview) -> list[Block]:
    if not (by_steps := overview.relapse_by_steps):
        return []
    rows: list[list[Cell]] = [
        [group, each.label, count_cell(each.followed), count_cell(each.relapses)]
        for group, own in (("After", by_steps), ("On entering", overview.relapse_by_remission))
        for each in own
    ]
    grid = Grid(["Group", "Patients", "Followed", "Relapses"], rows)
    cells = [_share(each.at_one_year, []) for each in by_steps + overview.relapse_by_remission]
    grid.add_column("Relapsed by 12 months (95% CI)", cells, INTERVAL)
    return [
        Heading("Relapse in follow-up", 2, "relapse", "Relapse"),
        Paragraph(
            "Relapse is a QIDS-SR16 of 11 or more in the year of follow-up. These figures are of "
            "those with a score after it began, and assume that patients who stopped answering "
            "fared like the others. Its first day and its scores are inferred."
        ),
        Figure(
            "relapse",
            partial(relapse_curves, by_steps),
            "Kaplan-Meier curves of relapse, by the number of steps",
            "Kaplan-Meier estimates of relapse, by the number of steps before follow-up. Each "
            "score counts for its nearest month.",
            partial(relapse_curves, by_steps, is_narrow=True),
        ),
        Table(
            grid, "relapse", grouped=1, caption="Relapse, by steps and by remission on entering."
        ),
    ]


def beside_published(figures: list[BesidePublished]) -> Grid:
    def cell(value: float | None, is_share: bool) -> Cell:
        if value is None:
            return None
        return Figures(percentage(value, 1), [value]) if is_share else int(value)

    rows: list[list[Cell]] = [
        [
            each.figure,
            cell(each.published, each.is_share),
            cell(each.ours, each.is_share),
            each.source,
        ]
        for each in figures
    ]
    return Grid(["Figure", "Published", "This download", "Source"], rows)


def _published(overview: Overview) -> list[Block]:
    if not overview.published:
        return []
    return [
        Heading("Beside the published figures", 2, "published", "Published figures"),
        Paragraph(
            "A large gap suggests that the download is not whole, or that one of the inferred "
            "readings is wrong for it."
        ),
        Table(
            beside_published(overview.published),
            "published",
            caption="Published figures, and ours.",
        ),
    ]


def _methods() -> list[Block]:
    return [
        Heading("Methods", 2, "methods", "Methods"),
        Paragraph(
            "A score at exit is the last of its level. Shares have Wilson's intervals. The rate as "
            "if all went on is 1 less the product of the four steps' rates of no remission, and "
            "its interval combines theirs on the log scale (Zou and Donner). A patient without a "
            "relapse is censored at their last score, and those intervals are Greenwood's, on the "
            "log-log scale."
        ),
        Paragraph(sentences(Strong("Inferred readings."), "No source that we know states these.")),
        Bullets(INFERRED),
        Heading("References", 3),
        Bullets(REFERENCES, "aside"),
    ]


def _in_words(share: Interval, between: str = " ") -> str:
    low, high = (fixed(100 * each, 0) for each in (share.low, share.high))
    return f"{percentage(share.estimate)}{between}({low} to {high})"


def _share(share: Interval | None, parts: list[Rate]) -> Cell:
    if share is None:
        return WITHHELD if any(each.n is None for each in parts) else None
    return Figures(_in_words(share), [share.estimate, share.low, share.high])


def _rate(rate: Rate) -> Cell:
    if not (share := rate.share):
        return WITHHELD
    text = _in_words(share, "\n")
    return Figures(f"{rate.n:,}: {text}", [rate.n, share.estimate, share.low, share.high])
