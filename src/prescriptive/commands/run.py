"""`prescriptive run`: Snakemake, on the workflow that came with the package."""

import os
import re
import signal
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from prescriptive.errors import InputError
from prescriptive.workflow import warm
from prescriptive.workflow.warm import FORCING, fall_back_to_project

PACKAGE = Path(__file__).parents[1]
ONLY_CORES = re.compile(r"((--cores[ =]|-c ?)([1-9]\d*|all))?")
TOUCH = re.compile(r"--tou(ch?)?|-[nFfpk]*t[nFfpk]*")
FORCE = re.compile(r"--force(run|all)?\b(?!-)|-[npk]*[FfR]")
NO_TOUCH = (
    "--touch is not supported. Stages are judged by the contents of their files and not by "
    "times, so it would change nothing. To see what is out of date, use --dry-run."
)
NOTHING_TO_DO = "Nothing to be done (all requested files are present and up to date)."
PROFILE_OPTIONS = ("--profile", "--workflow-profile")
CONFIG = Path("config.yaml")
INDEX = Path("reports/index.html")
OWN_PROFILE = Path("profiles/default")


def run(arguments: list[str]) -> int:
    if any(map(TOUCH.fullmatch, arguments)):
        raise InputError(NO_TOUCH)
    if any(map(FORCE.match, arguments)):
        os.environ[FORCING] = "1"
    if _is_plain(arguments):
        if _answer_if_up_to_date():
            return 0
        # These load while Snakemake does. A second run often needs none of the learners.
        warm.start(["read", "report" if INDEX.exists() else "select"])
    # A wheel carries a copy of the workflow. An editable install uses the checkout's.
    pipeline = PACKAGE / "pipeline" if (PACKAGE / "pipeline").exists() else PACKAGE.parents[1]
    arguments = _with_shipped_profile(_in_two_words(arguments), pipeline / "profiles")
    # Ours go first, since all that follows `--` is a target.
    ours = ["--snakefile", str(pipeline / "Snakefile")]
    ours += [] if _names_cores(arguments) else ["--cores=all"]
    if _has_own_profile() or "--workflow-profile" in arguments:
        # Snakemake takes that profile in place of ours, whose options still matter.
        from_environment = [] if "--profile" in arguments else _profiles([], [])
        for profile in [str(pipeline / OWN_PROFILE), *from_environment]:
            ours += ["--profile", profile]
    fall_back_to_project()
    command = [sys.executable, "-P", "-m", "prescriptive.workflow.launch", *ours, *arguments]
    # A Ctrl-C waits until the new Python has started, which would otherwise give a traceback.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    # Replacing this process lets signals and the exit status pass straight through.
    os.execv(sys.executable, command)


def _has_own_profile() -> bool:
    return OWN_PROFILE.exists() and Path.cwd() != PACKAGE.parents[1]


def _in_two_words(arguments: list[str]) -> list[str]:
    """Write `--profile=NAME` as `--profile NAME`."""
    words = []
    for argument in arguments:
        option, sign, value = argument.partition("=")
        words += [option, value] if sign and option in PROFILE_OPTIONS else [argument]
    return words


def _profiles(arguments: list[str], options: Sequence[str]) -> list[str]:
    named = [value for option, value in pairwise(arguments) if option in options]
    return named or os.environ.get("SNAKEMAKE_PROFILE", "").split()


def _names_cores(arguments: list[str]) -> bool:
    """Say whether an option or a profile limits the cores or jobs, which the default would undo."""
    if any(re.match(r"--(cores|jobs)\b|-[nFfpk]*[cj]", argument) for argument in arguments):
        return True
    folders = [OWN_PROFILE] if OWN_PROFILE.exists() else []
    for name in [*_profiles(arguments, ["--profile"]), *_profiles(arguments, PROFILE_OPTIONS)]:
        if name != "none":
            folders.append(Path(name))
    if not all(folder.is_dir() for folder in folders):  # Snakemake knows where else to look
        return True
    files = [file for folder in folders for file in folder.glob("*.y*ml")]
    return any(re.search(r"(?m)^['\"]?(cores|jobs)['\"]?\s*:", file.read_text()) for file in files)


def _is_plain(arguments: list[str]) -> bool:
    """Say whether this is a local run of everything. A profile may ask for anything."""
    has_profile = _has_own_profile() or "SNAKEMAKE_PROFILE" in os.environ
    return not has_profile and ONLY_CORES.fullmatch(" ".join(arguments)) is not None


def _answer_if_up_to_date() -> bool:
    """Ask the receipts what the Snakefile would ask them, without the wait for Snakemake."""
    if not INDEX.exists() or not CONFIG.exists():
        return False
    if CONFIG.stat().st_mtime > INDEX.stat().st_mtime:  # so asking twice would likely waste time
        return False
    from prescriptive.workflow import layout
    from prescriptive.workflow.closing import repeat_answers
    from prescriptive.workflow.plan import Plan
    from prescriptive.workflow.project import load_project

    try:
        plan = Plan(load_project())
        is_current = plan.is_current(layout.INDEX, "index")
    except InputError:  # Snakemake will come to the same error, and report it
        return False
    if is_current:
        print(NOTHING_TO_DO, file=sys.stderr)
        repeat_answers(plan)
    return is_current


def _with_shipped_profile(arguments: list[str], shipped: Path) -> list[str]:
    """Make `--profile slurm` mean the package's, unless there is such a folder here."""
    resolved = list(arguments)
    for place in range(1, len(arguments)):
        profile = Path(arguments[place])
        names_no_folder = arguments[place - 1] == "--profile" and not profile.exists()
        if names_no_folder and (shipped / profile.name).is_dir():
            resolved[place] = str(shipped / profile.name)
    return resolved
