"""`prescriptive init`: start a project from the example or a table, and ask for the rest."""

import re
import shlex
import sys
import textwrap
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

from prescriptive.cautions import stop_for
from prescriptive.commands.columns import reading_options, values_of
from prescriptive.commands.printing import print_rows, print_warnings
from prescriptive.config.json_schema import SCHEMA_FILE, SCHEMA_LINE, schema_text
from prescriptive.config.schema import Reading
from prescriptive.drafting.drafter import draft_of
from prescriptive.drafting.survey import Column, Kind, Survey, survey_file
from prescriptive.drafting.timing import Timing, by_name
from prescriptive.drafting.writing import ONLY_YOU, WIDTH, Given, as_yaml
from prescriptive.errors import InputError, counted, explained, listing
from prescriptive.tables.arms import MOST_ARMS, control_among
from prescriptive.tables.checks.repeats import PATIENT
from prescriptive.tables.values import as_text, is_among
from prescriptive.workflow.project import load_project
from prescriptive.workflow.trial_reading import read_trial

IGNORED = "# Patient-level data never enter git.\n*\n"
CONFIG = "config.yaml"
DIRECTIONS = ("higher", "lower")
TREATMENT = re.compile(
    r"(?<![a-z])(arms?|rx|tx|gr|grp)(?![a-z])|treat|trt|group|therapy|interven|alloc|random|condition",
    re.IGNORECASE,
)
OUTCOME = re.compile("outcome|primary|endpoint|change|response", re.IGNORECASE)
MOST_SHOWN = 8


@dataclass(frozen=True)
class Flags:
    treatment: str | None
    outcome: str | None
    better: str | None
    event: str | None


def init(
    folder: Path,
    table: Path | None = None,
    *,
    treatment: str | None = None,
    outcome: str | None = None,
    better: str | None = None,
    event: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> int:
    config = folder / CONFIG
    if config.exists() or config.is_symlink():
        raise InputError(f"{config} already exists, and is left as it is. Name another folder.")
    if table:
        flags = Flags(treatment, outcome, better, event)
        return _draft(folder, table, flags, reading_options(sheet, encoding, decimal))
    if any([treatment, outcome, better, event, sheet, encoding, decimal]):
        raise InputError("those flags describe a table. Name it with --table FILE.")
    starter = Path(__file__).with_name("starter.yaml").read_text(encoding="utf-8")
    _write(folder, f"{SCHEMA_LINE}\n{starter}")
    print(f"Wrote {config}. Next: {_in_folder(folder)}prescriptive run")
    return 0


def _draft(folder: Path, table: Path, flags: Flags, options: Reading) -> int:
    survey = survey_file(table, options, [n for n in (flags.treatment, flags.outcome) if n])
    draft = draft_of(survey, given_of(survey, flags), options, folder)
    _write(folder, as_yaml(draft))
    listed, doubtful = draft.named(Timing.BASELINE), draft.named(Timing.DOUBTFUL)
    print(f"Wrote {folder / CONFIG}, which gives the reason for each choice.")
    print(f"It lists {counted(len(listed), 'covariate')}: {listing(listed, 12)}.")
    if doubtful:
        print(f"In comments, as doubtful: {listing(doubtful, 12)}.")
    for column in survey.columns:
        if len(column.notes):
            print(
                f"'{column.name}' has text among its numbers, in row {listing(column.notes)}. To "
                "use it, correct or empty those cells."
            )
    status = _try_reading(folder) if listed else _ask_for_covariates()
    print(f"\n{textwrap.fill(ONLY_YOU, WIDTH)}\nThen: {_in_folder(folder)}prescriptive run")
    return status


def _try_reading(folder: Path) -> int:
    try:
        with chdir(folder):
            warnings = read_trial(load_project().analyses[0]).warnings
        print_warnings(warnings)
        stop_for(warnings)
    except InputError as error:
        sys.stdout.flush()
        print(explained(error.within("the draft needs an edit")), file=sys.stderr)
        return 1
    return 0


def _ask_for_covariates() -> int:
    print("No column is plainly of baseline. Put at least one under 'covariates'.")
    return 1


def _write(folder: Path, config: str) -> None:
    (folder / "data/raw").mkdir(parents=True, exist_ok=True)
    for name, text in {
        CONFIG: config,
        "data/.gitignore": IGNORED,
        SCHEMA_FILE: schema_text(),
    }.items():
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8")


def _in_folder(folder: Path) -> str:
    return "" if folder.resolve() == Path.cwd() else f"cd {shlex.quote(str(folder))} && "


def given_of(survey: Survey, flags: Flags) -> Given:
    if not sys.stdin.isatty():
        _require_all(survey, flags)
    treatment = _column(survey, flags.treatment, "treatment", likely_treatments(survey))
    others = [column for column in likely_outcomes(survey) if column is not treatment]
    outcome = _column(survey, flags.outcome, "outcome", others)
    if treatment is outcome:
        raise InputError(f"--treatment and --outcome both name '{outcome.name}'. Correct one.")
    event = flags.event or _event(outcome)
    subject = f"share with {outcome.name} = {event}" if event else outcome.name
    better = flags.better
    while better not in DIRECTIONS:
        better = _ask(f"Is a higher or a lower {subject} better? [higher/lower]").casefold()
    return Given(treatment, outcome, str(better), event)


def _require_all(survey: Survey, flags: Flags) -> None:
    lacking = []
    for flag, value, likely in (
        ("--treatment", flags.treatment, likely_treatments(survey)),
        ("--outcome", flags.outcome, likely_outcomes(survey)),
    ):
        if not value:
            names = listing((repr(column.name) for column in likely), joined_by="or")
            lacking.append(f"{flag} COLUMN" + (f", perhaps {names}" if likely else ""))
    if not flags.better:
        lacking.append("--better higher, or --better lower")
    if lacking:
        start = "these are never guessed. `prescriptive columns FILE` lists the columns. Add:"
        raise InputError("\n  ".join([start, *lacking]))


def _column(survey: Survey, name: str | None, role: str, likely: list[Column]) -> Column:
    if name:
        return survey.column(name, f"--{role}")
    print(f"Which column is the {role}? These are likely:")
    print_rows([[k, c.name, c.label, values_of(c)] for k, c in enumerate(likely, 1)])
    numbered = {str(k): column for k, column in enumerate(likely, 1)}
    while True:
        answer = _ask("Type a number, or any column's name:")
        try:
            return numbered.get(answer) or survey.column(answer, role)
        except InputError as error:
            print(error)


def _event(outcome: Column) -> str | None:
    """Ask which category is the event, if the outcome is neither a number nor yes or no."""
    if outcome.kind is not Kind.CATEGORY:
        return None
    values = as_text(outcome.values).dropna()
    if values.str.fullmatch(r"-?[0-9.]+").all():
        return None
    held = listing(map(repr, sorted(values.unique())), 20, "or")
    if not sys.stdin.isatty():
        raise InputError(
            f"the outcome '{outcome.name}' holds categories. Name the one that is the event with "
            f"--event: {held}. For an ordered scale, then put 'scale' in place of 'event'."
        )
    while True:
        answer = _ask(f"Which value is the event: {held}?")
        if is_among(values, [answer]).any():
            return answer


def _ask(question: str) -> str:
    try:
        return input(f"{question} ").strip()
    except EOFError:
        raise InputError("no answer was given, and nothing was written.") from None


def likely_treatments(survey: Survey) -> list[Column]:
    def likelihood(column: Column) -> int:
        has_control = control_among({v: str(v) for v in column.values.dropna().unique()})
        is_named = TREATMENT.search(f"{column.name} {column.label}")
        return 2 * bool(is_named) + 3 * bool(has_control) + (not column.values.hasnans)

    few = [column for column in survey.columns if 2 <= column.values.nunique() <= MOST_ARMS]
    likely = [column for column in few if likelihood(column) >= 2]
    return sorted(likely or few, key=likelihood, reverse=True)[:MOST_SHOWN]


def likely_outcomes(survey: Survey) -> list[Column]:
    def likelihood(column: Column) -> tuple[bool, bool, int]:
        verdict = by_name(column)
        is_later = verdict is not None and verdict.timing is Timing.LATER
        return bool(OUTCOME.search(f"{column.name} {column.label}")), is_later, column.place

    possible = [
        column
        for column in survey.columns
        if column.kind in (Kind.NUMBER, Kind.FLAG, Kind.CATEGORY)
        and not (PATIENT.fullmatch(column.name) or TREATMENT.fullmatch(column.name))
        and not ((verdict := by_name(column)) and verdict.timing is Timing.BASELINE)
    ]
    return sorted(possible, key=likelihood, reverse=True)[:MOST_SHOWN]
