"""`prescriptive init`: start a project, from the example or from a table of one's own."""

import shlex
import sys
import textwrap
from contextlib import chdir
from pathlib import Path

from prescriptive.cautions import stop_for
from prescriptive.commands.asking import Flags, given_of
from prescriptive.commands.columns import reading_options
from prescriptive.commands.printing import print_warnings
from prescriptive.config.json_schema import SCHEMA_FILE, SCHEMA_LINE, schema_text
from prescriptive.config.schema import Reading
from prescriptive.drafting.drafter import draft_of
from prescriptive.drafting.survey import survey_file
from prescriptive.drafting.timing import Timing
from prescriptive.drafting.writing import ONLY_YOU, WIDTH, as_yaml
from prescriptive.errors import InputError, counted, explained, listing
from prescriptive.workflow.project import load_project
from prescriptive.workflow.trial_reading import read_trial

IGNORED = "# Patient-level data never enter git.\n*\n"
CONFIG = "config.yaml"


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
