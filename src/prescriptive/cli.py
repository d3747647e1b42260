"""The `prescriptive` command."""

import argparse
import gc
import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import TextIO

from prescriptive.errors import (
    INTERRUPTED,
    InputError,
    check_system,
    explained,
    explaining_lack_of_memory,
    printable,
)

RUN_HELP = """\
common options:
  --cores N, -c N     cores to use; default: the profile's, or else all
  --dry-run, -n       list what is out of date, and run nothing
  --configfile FILE   a file to lay over config.yaml
  --config KEY=VALUE  override a top-level key, as in seed=1
  --forcerun STAGE    rerun a stage and those after it, such as validate or report
  --profile NAME      a Snakemake profile; `slurm` comes with the package
  --quiet host        show Snakemake's own account of each job too
  --directory FOLDER  the project's folder, if not this one

targets:
  (none)                    every analysis, and reports/index.html
  reports/NAME/report.html  one analysis
  simulations               the paper's simulation study

Any other option goes to Snakemake too: see `snakemake --help`. --touch is refused.
"""


class _Printable(io.TextIOBase):
    """A stream on which a file's control characters cannot steer the terminal."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(printable(text))
        return len(text)

    def flush(self) -> None:
        self._stream.flush()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "prescriptive",
        description="Learn who should get which treatment, and test whether personalizing helps.",
    )
    parser.add_argument("--version", action="version", version=version("prescriptive"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    columns = command("columns", "list a file's columns, with their kinds, blanks and values")
    columns.add_argument("file", type=Path, metavar="FILE")
    _add_reading_flags(columns)
    init = command("init", "write a commented config.yaml, for your table or for the example")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), metavar="FOLDER")
    init.add_argument("--table", type=Path, metavar="FILE", help="the trial to draft it for")
    init.add_argument("--treatment", metavar="COLUMN", help="the arms that were assigned")
    init.add_argument("--outcome", metavar="COLUMN", help="the main outcome")
    init.add_argument("--better", choices=["higher", "lower"], help="which outcome is better")
    init.add_argument("--event", metavar="VALUE", help="the category that counts as the event")
    _add_reading_flags(init)
    check = command("check", "check the config and the data, and show how they are read")
    check.add_argument("names", nargs="*", metavar="NAME", help="default: every analysis")
    check.add_argument("--configfile", type=Path, help="a file to lay over config.yaml")
    run = command("run", "run the stages that are out of date, and write the reports")
    run.usage, run.epilog = "%(prog)s [TARGET ...] [OPTION ...]", RUN_HELP
    run.formatter_class = argparse.RawDescriptionHelpFormatter

    recommend = command("recommend", "print a recommended arm for each new patient, as CSV")
    recommend.add_argument("name", metavar="NAME", help="an analysis that has been run")
    recommend.add_argument("file", type=Path, metavar="FILE", help="a table of new patients")
    recommend.add_argument(
        "--method", help="a method or a fixed rule; default: what the report advises"
    )
    recommend.add_argument(
        "--stage",
        dest="decision",
        metavar="N",
        type=int,
        default=1,
        help="2 for the second decision",
    )
    _add_reading_flags(recommend)

    audit = command("audit", "show each stage's counts, and check its files against the record")
    audit.add_argument("name", metavar="NAME", help="an analysis that has been run")
    audit.add_argument("--patient", metavar="ID", help="trace one patient from the raw rows")
    audit.add_argument("--covariate", metavar="NAME", help="trace one covariate")
    command("schema", "print the config's JSON Schema, for editors")
    return parser


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sheet", help="of an Excel file, or a data set of a .xpt or .rda file")
    parser.add_argument("--encoding", help="of a text file, if not Unicode or Windows-1252")
    parser.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        options = {"command": "run", "arguments": arguments[1:]}  # all else is Snakemake's
    else:
        options = vars(_parser().parse_args(arguments))
    name = str(options.pop("command"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # labels need not fit the locale
    # Ids must stay as they are in a file of recommendations.
    is_data = name == "recommend" and not sys.stdout.isatty()
    stdout = sys.stdout if is_data else _Printable(sys.stdout)
    try:
        check_system()
        with (
            redirect_stdout(stdout),
            redirect_stderr(_Printable(sys.stderr)),
            explaining_lack_of_memory(),
        ):
            return int(getattr(import_module(f"prescriptive.commands.{name}"), name)(**options))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        print(explained(error), file=sys.stderr)
    return 1


def program() -> int:
    """Run `main` as a process's only work, which makes many objects and few cycles."""
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()  # so that Python does not search all that is loaded for garbage as it ends
    return status
