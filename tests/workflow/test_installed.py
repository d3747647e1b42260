"""The built package, outside the checkout, in an environment that is not activated."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT

from prescriptive.files import checksums

NAME = "level2_bup_vs_ser"
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def call(*command, **options):
    done = subprocess.run(
        list(map(str, command)),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
        **options,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Hold the working tree as a git repository, and an environment with its wheel installed."""
    folder = tmp_path_factory.mktemp("installed")
    skipped = shutil.ignore_patterns(
        ".git", ".venv", ".snakemake", "data", "reports", "__pycache__", ".*_cache"
    )
    source = shutil.copytree(ROOT, folder / "source", ignore=skipped)
    for command in ("init", "add .", "-c user.name=test -c user.email= commit -m test"):
        call("git", *command.split(), cwd=source)
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
    venv.create(folder / "env", symlinks=True)
    call(*PIP, "--python", folder / "env/bin/python", "install", *OFFLINE, *folder.glob("*.whl"))
    # The dependencies are borrowed, to spare downloading them again.
    (site_of(folder) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder


def site_of(folder):
    return next(folder.glob("env/lib/*/site-packages"))


def prescriptive(folder, *arguments):
    environment = {"PATH": os.defpath, "HOME": str(folder)}
    return call(
        folder / "env/bin/prescriptive", *arguments, cwd=folder / "project", env=environment
    )


@pytest.fixture(scope="module")
def project(folder):
    (folder / "project").mkdir()
    prescriptive(folder, "init")
    assert "reports/level2_bup_vs_ser/report.html" in prescriptive(folder, "run", "--cores", "2")
    return folder / "project"


def test_a_git_url_installs_the_same_files_as_the_wheel(folder):
    call(
        *PIP, "install", *OFFLINE, "--target", folder / "git", f"git+{(folder / 'source').as_uri()}"
    )
    wheel, git = (
        {
            Path(f).relative_to(site): d
            for f, d in checksums([site / "prescriptive"]).items()
            if "__pycache__" not in f
        }
        for site in (site_of(folder), folder / "git")
    )
    assert Path("prescriptive/pipeline/Snakefile") in wheel
    assert wheel == git


def test_results_follow_the_contract(folder, project):
    results = json.loads((project / "reports" / NAME / "results.json").read_text())
    trial = pd.read_parquet(project / "data/derived" / NAME / "trial.parquet")
    assert list(trial)[:4] == ["id", "arm", "outcome", "female"]
    assert (results["format"], results["synthetic"], results["primary"]) == (1, True, "average")
    assert (results["n"], results["n_covariates"]) == (len(trial), 305)
    assert list(results["methods"]) == ["average", "sas", "s_score", "lasso"]
    assert (results["finding"], results["chance"]["method"]) == ("rule_helps", "sas")
    selected = results["methods"]["average"]["selected"]
    assert {"hrsd_psychic_anxiety", "qids_hypersomnia"} <= set(selected)
    assert len(selected) <= 6
    assert list(site_of(folder).glob("prescriptive/stats/kernels/__pycache__/*.nbi")), (
        "kernels are cached"
    )
    shown = "".join(
        path.read_text() for path in [*project.glob("reports/*/*.html"), *project.rglob("*.log")]
    )
    assert "NDAR_" not in shown


def test_the_report_draws_its_figures_offline(project, open_page):
    page, trouble = open_page(project / "reports" / NAME / "report.html")
    inked = """[...document.images].map(image => {
        const pen = new OffscreenCanvas(400, 200).getContext("2d");
        pen.drawImage(image, 0, 0, 400, 200);
        return pen.getImageData(0, 0, 400, 200).data.filter((v, k) => k % 4 == 0 && v < 230).length;
    })"""
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 11
    assert min(page.evaluate(inked)) > 500
    assert trouble == []
    assert page.inner_text("main").startswith("Synthetic data.")
    assert (
        open_page(project / "reports/index.html")[0].get_attribute("a", "href")
        == f"{NAME}/report.html"
    )


def test_audit_traces_a_patient_through_the_download(folder, project):
    patient = pd.read_parquet(project / "data/derived" / NAME / "trial.parquet").iloc[0]
    shown = prescriptive(
        folder, "audit", NAME, "--patient", patient["id"], "--covariate", "hrsd_guilt"
    )
    assert f"level = enrollment, hvwsf = {patient['hrsd_guilt']:g}" in shown
    assert f"Analysed, in arm {patient['arm']}" in shown


def test_analyses_of_one_download_share_its_cleaning(folder, project):
    def cleanings(*analyses):
        (project / "other.yaml").write_text(json.dumps({"analyses": analyses}))
        options = ["--dry-run", "--quiet", "host", "--configfile", "other.yaml"]
        return prescriptive(folder, "run", *options).count("logs/clean.log")

    levels = [
        {"name": f"level{level}", "stard": {"archive": "synthetic", "level": level}}
        for level in (2, "2A", 3, 4)
    ]
    assert cleanings(*levels) == 0  # the project's own analysis has cleaned it
    (project / "mine.csv").write_text("name,valid_max\nage_years,60\n")
    for analysis in levels:
        analysis["stard"]["codebook"] = "mine.csv"
    assert cleanings(*levels) == 1
