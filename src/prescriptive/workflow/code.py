"""A fingerprint of the code that a stage may run: whole packages, with their data files."""

import os
import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from prescriptive.files import checksums, fingerprint
from prescriptive.workflow.job import Stage

PACKAGE = Path(__file__).parents[1]
IMPORTS = {
    "stats": [],
    "formats": [],
    "trial": ["stats"],
    "tables": ["formats", "trial"],
    "effects": ["trial"],
    "outcomes": ["tables", "effects"],
    "stard": ["outcomes"],
    "learning": ["outcomes"],
    "results": ["learning"],
    "report": ["results", "stard"],
    "drafting": ["tables"],
    "api": ["outcomes"],
    "commands": ["report", "drafting"],
}
LIBRARIES = (
    *("jinja2", "matplotlib", "numba", "numpy", "openpyxl", "pandas", "pyarrow", "pydantic"),
    *("pyreadstat", "python-docx", "scikit-learn", "scipy", "snakemake"),
    *("statsmodels", "xlrd"),
)


@cache
def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("prescriptive", *LIBRARIES)}
    return packages | {"python": platform.python_version()}


@cache
def code_of(stage: Stage) -> dict[str, str]:
    own = _reached(stage.packages)
    return {f"prescriptive/{name}": digest[:16] for name, digest in own.items()} | versions()


def _reached(packages: Iterable[str]) -> dict[str, str]:
    # Whatever reads a trial loads its kind of outcome.
    unreached = IMPORTS.keys() - reached_from([*packages, "outcomes"])
    return {
        name: each for name, each in _digests().items() if name.removesuffix(".py") not in unreached
    }


def own_code() -> str:
    """Digest all the code that any stage can reach."""
    return fingerprint(*_reached(["report"]).values())


def reached_from(packages: Iterable[str]) -> set[str]:
    return {each for name in packages for each in (name, *reached_from(IMPORTS[name]))}


@cache
def _digests() -> dict[str, str]:
    """Return a digest of each module and package at the top level."""
    found: dict[str, list[str]] = {}
    for folder, folders, files in os.walk(PACKAGE):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__pycache__")))
        for path in [Path(folder, name) for name in sorted(files) if not name.startswith(".")]:
            parts = path.relative_to(PACKAGE).parts
            found.setdefault(parts[0], []).extend([*parts, *checksums([path]).values()])
    return {name: fingerprint(*texts) for name, texts in found.items()}
