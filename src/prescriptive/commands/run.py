"""`prescriptive run`: Snakemake, on the workflow that came with the package."""

import os
import re
import sys
from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.workflow import warm
from prescriptive.workflow.caches import fall_back_to_project

PACKAGE = Path(__file__).parents[1]
ONLY_CORES = re.compile(r"((--cores[ =]|-c ?)([1-9]\d*|all))?")
NOTHING_TO_DO = "Nothing to be done (all requested files are present and up to date)."
# Snakemake, without the collector walking its modules again and again as they load.
SNAKEMAKE = (
    "import gc; gc.disable(); from snakemake.cli import main; gc.freeze(); gc.enable(); main()"
)


def run(arguments: list[str]) -> int:
    if _is_plain(arguments):
        if _is_up_to_date():
            print(NOTHING_TO_DO, file=sys.stderr)
            return 0
        warm.start(["read", "select", "validate", "report"])  # they load while Snakemake does
    # A wheel carries a copy of the workflow. An editable install uses the checkout's.
    pipeline = PACKAGE / "pipeline" if (PACKAGE / "pipeline").exists() else PACKAGE.parents[1]
    arguments = _with_shipped_profile(arguments, pipeline / "profiles")
    if not any(re.match(r"--(cores|jobs|profile)\b|-[cj]", argument) for argument in arguments):
        arguments += ["--cores", "all"]
    fall_back_to_project()
    command = [sys.executable, "-P", "-c", SNAKEMAKE, *arguments]
    # Replacing this process lets signals and the exit status pass straight through.
    os.execv(sys.executable, [*command, "--snakefile", str(pipeline / "Snakefile")])


def _is_plain(arguments: list[str]) -> bool:
    """Say whether this is a local run of everything. A profile may ask for anything."""
    has_own_profile = Path("profiles/default").exists() and Path.cwd() != PACKAGE.parents[1]
    has_profile = has_own_profile or "SNAKEMAKE_PROFILE" in os.environ
    return not has_profile and ONLY_CORES.fullmatch(" ".join(arguments)) is not None


def _is_up_to_date() -> bool:
    """Ask the receipts what the Snakefile would ask them, without the wait for Snakemake."""
    if not Path("reports/index.html").exists():
        return False
    from prescriptive.workflow import layout
    from prescriptive.workflow.plan import Plan
    from prescriptive.workflow.project import load_project

    try:
        return Plan(load_project()).is_current(layout.INDEX, "index")
    except InputError:  # Snakemake will come to the same error, and report it
        return False


def _with_shipped_profile(arguments: list[str], shipped: Path) -> list[str]:
    """Make `--profile slurm` mean the package's, unless there is such a folder here."""
    resolved = list(arguments)
    for place in range(1, len(arguments)):
        profile = Path(arguments[place])
        names_no_folder = arguments[place - 1] == "--profile" and not profile.exists()
        if names_no_folder and (shipped / profile.name).is_dir():
            resolved[place] = str(shipped / profile.name)
    return resolved
