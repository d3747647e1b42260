"""`prescriptive run`: Snakemake, on the workflow that came with the package."""

import os
import re
import sys
from pathlib import Path
from typing import NoReturn

PACKAGE = Path(__file__).parents[1]


def run(arguments: list[str]) -> NoReturn:
    # A wheel carries a copy of the workflow. An editable install uses the checkout's.
    pipeline = PACKAGE / "pipeline" if (PACKAGE / "pipeline").exists() else PACKAGE.parents[1]
    arguments = list(arguments)
    for k, argument in enumerate(arguments[:-1]):
        shipped = pipeline / "profiles" / Path(arguments[k + 1]).name
        if argument == "--profile" and shipped.is_dir() and not Path(arguments[k + 1]).exists():
            arguments[k + 1] = str(shipped)
    if not any(re.match(r"--(cores|jobs|profile)\b|-[cj]", argument) for argument in arguments):
        arguments += ["--cores", "all"]
    command = [sys.executable, "-P", "-m", "snakemake", *arguments]
    # Replacing this process lets signals and the exit status pass straight through.
    os.execv(sys.executable, [*command, "--snakefile", str(pipeline / "Snakefile")])
