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
    "report": ["results"],
    "drafting": ["tables"],
    "api": ["outcomes"],
    "commands": ["report", "drafting", "stard"],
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
def code_fingerprint(stage: Stage) -> str:
    return fingerprint(own_code(stage.packages), *versions().values())


def own_code(packages: Iterable[str] = ("report", "stard")) -> str:
    """Digest all the code but what these packages cannot reach. Those two reach every stage."""
    # Whatever reads a trial loads its kind of outcome.
    unreached = IMPORTS.keys() - reached_from([*packages, "outcomes"])
    return fingerprint(*(digest for name, digest in _digests().items() if name not in unreached))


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
