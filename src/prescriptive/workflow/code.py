"""A fingerprint of the code that a stage runs, so that an edit reruns only what it can change."""

import inspect
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from prescriptive.files import checksums, fingerprint
from prescriptive.workflow.job import Stage

PACKAGE = Path(__file__).parents[1]
# Quicker than parsing. A test checks that it finds what Python imports.
IMPORT = re.compile(r"^ *from prescriptive\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
DATA_FILE = re.compile(r'Path\(__file__\)\.with_name\("([\w.]+)"\)')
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
    """Digest the stage's function, all that it imports, and the libraries' versions."""
    digests = [_digest(file) for file in sorted(files_of(stage))]
    return fingerprint(inspect.getsource(stage.run), *digests, *versions().values())


def imported_by(stage: Stage) -> list[str]:
    """Return the modules that a stage's function itself imports."""
    return [f"prescriptive.{module}" for module, _ in IMPORT.findall(inspect.getsource(stage.run))]


@cache
def files_of(stage: Stage) -> set[Path]:
    files: set[Path] = set()
    waiting = {*_imports(inspect.getsource(stage.run)), PACKAGE / "workflow/job.py"}
    while waiting:
        files |= waiting
        waiting = {used for file in waiting for used in _uses(file)} - files
    return files


@cache
def _digest(path: Path) -> str:
    return fingerprint(*checksums([path]).values())


@cache
def _uses(file: Path) -> set[Path]:
    """Return the modules that a module imports, and the data files beside it that it names."""
    if file.suffix != ".py":
        return set()
    source = file.read_text(encoding="utf-8")
    return _imports(source) | {file.with_name(name) for name in DATA_FILE.findall(source)}


def _imports(source: str) -> set[Path]:
    found = set()
    for module, names in IMPORT.findall(source):
        base = PACKAGE.joinpath(*module.split("."))
        if base.is_dir():
            found |= {base / f"{name}.py" for name in re.findall(r"\w+", names)}
        else:
            found.add(base.with_suffix(".py"))
    return {path for path in found if path.exists()}
