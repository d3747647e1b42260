"""A fingerprint of the code that a stage runs, so that an edit reruns only what it can change."""

import ast
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from prescriptive.files import checksums, fingerprint

PACKAGE = Path(__file__).parents[1]
LIBRARIES = (
    *("jinja2", "matplotlib", "numba", "numpy", "openpyxl", "pandas", "pyarrow", "pydantic"),
    *("pyreadstat", "scikit-learn", "scipy", "snakemake", "xlrd"),
)


@cache
def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("prescriptive", *LIBRARIES)}
    return packages | {"python": platform.python_version()}


@cache
def code_fingerprint(stage: str) -> str:
    """Digest the stage's function, all that it imports, and the libraries' versions."""
    tree = ast.parse((PACKAGE / "workflow/stages.py").read_bytes())
    function = next(n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name == stage)
    files, waiting = set(), {*_imports(function), PACKAGE / "workflow/job.py"}
    while waiting:
        files |= waiting
        waiting = {used for file in waiting for used in _uses(file)} - files
    digests = [_digest(file) for file in sorted(files)]
    return fingerprint([ast.dump(function), digests, versions()])


@cache
def _digest(path: Path) -> list[str]:
    return list(checksums([path]).values())


@cache
def _uses(file: Path) -> set[Path]:
    """Return the modules that a module imports, and the data files beside it that it names."""
    if file.suffix != ".py":
        return set()
    source = file.read_text(encoding="utf-8")
    if "import_module(" in source and file != Path(__file__):  # a registry: any may be loaded
        return set(file.parent.glob("*.py"))
    data = [path for path in file.parent.iterdir() if f'with_name("{path.name}")' in source]
    return _imports(ast.parse(source)) | set(data)


def _imports(tree: ast.AST) -> set[Path]:
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("prescriptive."):
            base = PACKAGE.joinpath(*str(node.module).split(".")[1:])
            found |= {p.with_suffix(".py") for p in (base, *(base / n.name for n in node.names))}
    return {path for path in found if path.exists()}
