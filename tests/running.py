"""Run the pipeline in a project's folder, as a user would.

Each run is a fork of one process that has loaded Snakemake, which saves two seconds a run.
"""

import multiprocessing
import os
import re
import sys
import tempfile
from pathlib import Path

import yaml

from prescriptive import cli
from prescriptive.config.schema import FORMAT
from prescriptive.workflow import launch

SNAKEFILE = str(Path(__file__).parents[1] / "Snakefile")
RUN = [sys.executable, "-m", "prescriptive", "run"]  # for a test that needs a process of its own
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    ["snakemake.cli", "snakemake.workflow", "prescriptive.workflow.bridge"]
)


def configure(folder, *analyses, **keys):
    config = {"format": FORMAT, "analyses": list(analyses), **keys}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))


def run(folder, *options, status=0, **environment):
    """Return what `prescriptive run` prints."""
    return _in_a_fork(_prescriptive, ["run", *options], folder, status, environment)


def snakemake(folder, *options, status=0, **environment):
    """Return what `snakemake` prints, with the folder's Snakefile or else the checkout's."""
    own = ["--snakefile", SNAKEFILE]
    if (folder / "Snakefile").exists():  # which has no profile, and so would need a solver
        own = ["--scheduler", "greedy"]
    return _in_a_fork(_snakemake, [*options, "-c2", *own], folder, status, environment)


def listed(folder, **environment):
    """Return the stages that a dry run lists, by analysis."""
    shown, stages = run(folder, "--dry-run", "--quiet", "host", **environment), {}
    for name, stage in re.findall(
        r"log: data/derived/([^_][^/]*)/(?:methods/[^/]+/)?logs/(\w+)", shown
    ):
        stages.setdefault(name, set()).add(stage)
    return stages


def worked(shown):
    """Return the stages that a run of one analysis computed, and did not spare."""
    of_others = set(re.findall(r"\(Rule: (\w+)\)", shown)) - {"all", "index"}
    done = of_others | set(re.findall(r": (\w+) took [\d.]+ s\.", shown))
    return done - set(re.findall(r": (\w+) is spared", shown))


def _in_a_fork(command, arguments, folder, status, environment):
    with tempfile.NamedTemporaryFile("r") as output:
        setting = (folder, os.environ | environment, output.name)
        process = FORKS.Process(target=_main, args=[command, arguments, *setting])
        process.start()
        process.join()
        shown = output.read()
    assert process.exitcode == status, shown
    assert "Traceback" not in shown, shown
    return shown


def _main(command, arguments, folder, environment, output):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    command(arguments)


def _prescriptive(arguments):
    def in_this_process(python, command):
        sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
        _snakemake(command[command.index(launch.__name__) + 1 :])

    os.execv = in_this_process
    sys.exit(cli.main(arguments))


def _snakemake(arguments):
    sys.argv = ["snakemake", *arguments]
    launch.main()
