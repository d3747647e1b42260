"""The `prescriptive` command."""

import argparse
import io
import os
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from prescriptive.errors import InputError, explained


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "prescriptive",
        description="Learn who should get which treatment, and test whether personalizing helps.",
    )
    parser.add_argument("--version", action="version", version=version("prescriptive"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    init = command("init", "write a commented config.yaml that runs as it is")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), metavar="FOLDER")
    check = command("check", "check the config and the data, and show how they are read")
    check.add_argument("names", nargs="*", metavar="NAME", help="default: every analysis")
    check.add_argument("--configfile", type=Path, help="a file to lay over config.yaml")
    command("run", "run what is out of date; takes Snakemake's options, such as --cores 8")

    recommend = command("recommend", "print a recommended arm for each new patient, as CSV")
    recommend.add_argument("name", metavar="NAME", help="an analysis that has been run")
    recommend.add_argument("file", type=Path, metavar="FILE", help="a table of new patients")
    recommend.add_argument("--method", help="a method or a fixed rule; default: the primary one")
    recommend.add_argument(
        "--stage",
        dest="decision",
        metavar="N",
        type=int,
        default=1,
        help="2 for the second decision",
    )
    recommend.add_argument("--sheet", help="of an Excel file, or a data set of a .xpt or .rda file")
    recommend.add_argument("--encoding", help="of a text file, if not Unicode or Windows-1252")
    recommend.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")

    audit = command("audit", "show each stage's counts, and check its files against the record")
    audit.add_argument("name", metavar="NAME", help="an analysis that has been run")
    audit.add_argument("--patient", metavar="ID", help="trace one patient from the raw rows")
    audit.add_argument("--covariate", metavar="NAME", help="trace one covariate")
    return parser


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        options = {"command": "run", "arguments": arguments[1:]}  # all else is Snakemake's
    else:
        options = vars(_parser().parse_args(arguments))
    name = str(options.pop("command"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # labels need not fit the locale
    try:
        return int(getattr(import_module(f"prescriptive.commands.{name}"), name)(**options))
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        print(explained(error), file=sys.stderr)
    return 1
