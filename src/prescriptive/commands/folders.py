"""Find the stored results that a command names."""

from pathlib import Path

from prescriptive.errors import InputError, suggestion
from prescriptive.workflow.layout import REPORTS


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
