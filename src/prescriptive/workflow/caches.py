"""Where Snakemake, numba and matplotlib keep their caches when the home folder is read-only."""

import os
import tempfile
from pathlib import Path

IN_PROJECT = Path(".snakemake/cache")


def fall_back_to_project() -> None:
    """Set the variables that those libraries read. Call this before importing them."""
    home = Path(os.path.expanduser("~"))
    for variable, default in (("XDG_CACHE_HOME", ".cache"), ("XDG_CONFIG_HOME", ".config")):
        if not _can_write(Path(os.environ.get(variable) or home / default)):
            os.environ[variable] = str(IN_PROJECT.resolve())


def _can_write(folder: Path) -> bool:
    """Try it, in the nearest folder that exists: permissions do not show a read-only mount."""
    while not folder.exists() and folder != folder.parent:
        folder = folder.parent
    try:
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False
