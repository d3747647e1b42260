"""The page that lists the analyses. Every run ends with it, so it must stay quick to import."""

from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.records import Record
from prescriptive.report.document import Document, Heading, Paragraph, Table
from prescriptive.report.grid import Cell, Grid
from prescriptive.report.html import write_html
from prescriptive.report.text import Link, Span, Strong


class _Arm(Record):
    label: str


class _FixedRule(Record):
    seems_in_sample: bool


class _Listed(Record):
    """The fields of results.json that the index shows."""

    synthetic: bool
    n: int
    arms: list[_Arm]
    primary: str
    verdict: str
    finding: str | None = None
    fixed_rules: dict[str, _FixedRule] = {}


def write_index(path: Path, current: dict[str, bool]) -> None:
    """List each analysis, and say of any whose report is not up to date that it is not."""
    rows = [_row(path.parent / name, is_current) for name, is_current in current.items()]
    purpose = (
        "Each asks whether choosing a treatment from a patient's covariates beats giving everyone "
        "the same."
    )
    table = Table(Grid(["Analysis", "Data", "Arms", "Patients", "Validated answer"], rows))
    write_html(
        Document("Analyses", [Heading("Analyses", level=1), Paragraph(purpose), table]), path
    )


def _row(folder: Path, is_current: bool) -> list[Cell]:
    results = _results(folder)
    if results is None:
        return [folder.name, None, None, None, "No report: this analysis has not finished."]
    return [
        Link(folder.name, f"{folder.name}/report.html"),
        Strong("Synthetic") if results.synthetic else "Real",
        ", ".join(arm.label for arm in results.arms),
        results.n,
        _answer(results, is_current),
    ]


def _answer(results: _Listed, is_current: bool) -> Span:
    fixed = results.fixed_rules.get(results.primary)
    if not is_current:
        return Strong("Out of date: this report is from an earlier run.")
    if results.finding == "too_small":
        return "Too small to validate"
    if fixed and fixed.seems_in_sample:
        return "The rule seems to come from these same patients"
    if results.verdict == "beats_every_arm":
        return "The rule beats every arm"
    if results.finding == "effect_varies":
        return "The effect varies, but no rule is shown to help"
    return "A benefit is not shown"


def _results(folder: Path) -> _Listed | None:
    try:
        return _Listed.load(folder / "results.json") if (folder / "report.html").exists() else None
    except InputError:
        return None
