"""Every command of the tutorial, in order, and what it says that they print."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import ROOT

from prescriptive.tables.example_trial import WHEEL


def test_the_tutorial_runs_as_written(trial_data, here):
    page = (ROOT / "docs/tutorial.md").read_text()
    download, *steps = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert WHEEL in download
    commands = "".join(steps)
    (here / "hiv/data/raw").mkdir(parents=True)
    shutil.copy(trial_data / "ACTG175.csv", here / "hiv/data/raw")  # which spares the download
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-c", commands],
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout
    quoted = "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL)).splitlines()
    assert len(quoted) > 4
    assert [line for line in quoted if line.removesuffix("...") not in done.stdout] == []


def test_the_manuals_python_runs(capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/results.md").read_text(), re.DOTALL)
    # test_methods.py runs what reads a project's files.
    exec("".join(block for block in blocks if "data/derived" not in block), {})
    assert "['x3'" in capsys.readouterr().out
