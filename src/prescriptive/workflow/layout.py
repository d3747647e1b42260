"""Where a project keeps its files, relative to the folder of its config."""

from pathlib import Path

from prescriptive.config.schema import SYNTHETIC as SYNTHETIC_NAME
from prescriptive.config.schema import Analysis, Config
from prescriptive.config.sections import DownloadKeys
from prescriptive.errors import InputError, suggestion
from prescriptive.files import fingerprint

DERIVED, REPORTS = Path("data/derived"), Path("reports")
# An analysis name cannot start with an underscore, so these cannot clash with one.
SYNTHETIC, INDEX, EXAMPLE, SIMULATIONS = "_synthetic", "_index", "_example", "simulations"
SYNTHETIC_ARCHIVE = DERIVED / SYNTHETIC / "archive"
EXAMPLE_TRIAL = Path("data/raw/ACTG175.csv")


def download_of(archive: str) -> Path:
    """Return the download that `stard.archive` names."""
    return SYNTHETIC_ARCHIVE if archive == SYNTHETIC_NAME else Path(archive)


def method_owner(analysis: str, method: str) -> str:
    return f"{analysis}/methods/{method}"


def analysis_and_method(owner: str) -> tuple[str, str]:
    """Return an owner's name, and its method or nothing."""
    analysis, _, method = owner.partition("/methods/")
    return analysis, method


def cleaner_of(analysis: Analysis) -> str:
    """Return the owner of the job that cleans an analysis's download."""
    return f"_stard_{fingerprint(DownloadKeys.of(analysis).model_dump_json())[:8]}"


def cleaned_tables(analysis: Analysis) -> Path:
    return DERIVED / cleaner_of(analysis) / "tables"


def is_to_be_fetched(analysis: Analysis) -> bool:
    return Path(analysis.table or "") == EXAMPLE_TRIAL and not EXAMPLE_TRIAL.exists()


def rules_folder(name: str) -> Path:
    return REPORTS / name / "rules"


def learned_by(config: Config, analysis: Analysis) -> dict[str, str]:
    """Return the project's analysis that saves each fixed rule, for those that one does."""
    savers = {rules_folder(other.name).resolve(): other.name for other in config.analyses}
    files = {name: Path(rule.file) for name, rule in analysis.fixed_rules.items() if rule.file}
    folders = {name: file.resolve().parent for name, file in files.items()}
    return {name: savers[folder] for name, folder in folders.items() if folder in savers}


def receipt_file(owner: str, stage: str) -> Path:
    return DERIVED / owner / "receipts" / f"{stage}.json"


def log_file(owner: str, stage: str) -> Path:
    return DERIVED / owner / "logs" / f"{stage}.log"


def error_file(log: Path) -> Path:
    """Return where a job that failed leaves its message, for the run to repeat."""
    return log.with_suffix(".error")


def timing_file(owner: str, stage: str) -> Path:
    return DERIVED / owner / "timings" / f"{stage}.tsv"


def left_over_reports(config: Config) -> list[str]:
    """Return the analyses that have a report, but that the config does not list."""
    with_results = {path.parent.name for path in REPORTS.glob("[!.]*/results.json")}
    names = with_results - {analysis.name for analysis in config.analyses}
    return sorted(name for name in names if (REPORTS / name / "report.html").exists())


def results_folder(name: str) -> Path:
    known = sorted(
        {
            path.parent.name
            for path in REPORTS.glob("*/*")
            if path.stem in ("results", "rules", "provenance")
        }
    )
    if name not in known:
        hint = suggestion(name, known) if known else "Go to the project's folder, and run it first."
        raise InputError(f"{REPORTS}/ has no results of an analysis '{name}'. {hint}")
    return REPORTS / name
