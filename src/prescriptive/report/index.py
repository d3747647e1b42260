"""The page that lists the analyses. Every run ends with it, so it must stay quick to import."""

from pathlib import Path

from prescriptive.effects.heterogeneity.records import HeterogeneityTest
from prescriptive.errors import InputError
from prescriptive.records import Record
from prescriptive.report.document import Block, Bullets, Document, Paragraph, Table, Title
from prescriptive.report.grid import Cell, Grid
from prescriptive.report.html import write_html
from prescriptive.report.text import Link, Span, Strong


class _Arm(Record):
    label: str
    name: str | None = None


class _FixedRule(Record):
    seems_in_sample: bool


class _NonInferiority(Record):
    shown: bool


class _Effect(Record):
    non_inferiority: _NonInferiority | None = None


class _Listed(Record):
    """The fields of results.json that the index shows."""

    synthetic: bool
    n: int
    arms: list[_Arm]
    primary: str
    verdict: str
    finding: str | None = None
    heterogeneity: HeterogeneityTest | None = None
    better_arm: str | None = None
    fixed_rules: dict[str, _FixedRule] = {}
    effects: dict[str, _Effect] = {}


def write_index(path: Path, current: dict[str, bool], left_over: list[str]) -> None:
    """List each analysis, and say so if its report is out of date or is no longer the config's."""
    rows = [_row(path.parent / name, is_current) for name, is_current in current.items()]
    purpose = (
        "Each asks which treatment is better on average, and whether choosing one from a patient's "
        "covariates beats giving everyone the same."
    )
    headers = ["Analysis", "Data", "Arms", "Patients", "Better on average", "Choosing by patient"]
    blocks: list[Block] = [Title("Analyses"), Paragraph(purpose), Table(Grid(headers, rows))]
    if left_over:
        warning = (
            "These reports are of analyses that the config no longer lists, and are not kept up "
            "to date. Delete their folders if they are not needed."
        )
        links = [Link(name, f"{name}/report.html") for name in left_over]
        blocks += [Paragraph(warning, "warning"), Bullets(links)]
    write_html(Document("Analyses", blocks), path)


def _row(folder: Path, is_current: bool) -> list[Cell]:
    results = _results(folder)
    if results is None:
        return [folder.name, None, None, None, None, "No report: this analysis has not finished."]
    names = {arm.label: arm.name or arm.label for arm in results.arms}
    better = names[results.better_arm] if results.better_arm else "None is shown to be"
    for arm, effect in results.effects.items():
        if tested := effect.non_inferiority:
            better += f"; {names[arm]} is {'' if tested.shown else 'not shown to be '}non-inferior"
    return [
        Link(folder.name, f"{folder.name}/report.html"),
        Strong("Synthetic") if results.synthetic else "Real",
        "; ".join(names.values()),
        results.n,
        better if is_current else None,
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
    if (test := results.heterogeneity) and test.suggests_variation:
        return f"There is {test.evidence} evidence of variation, but no rule is shown to help"
    return "No rule is shown to help"


def _results(folder: Path) -> _Listed | None:
    try:
        return _Listed.load(folder / "results.json") if (folder / "report.html").exists() else None
    except InputError:
        return None
