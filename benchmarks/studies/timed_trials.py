"""The trials on which the commands are timed. Each function writes one, and returns its keys."""

from pathlib import Path

import numpy as np
import pandas as pd
import rdata
from scipy.special import expit

from prescriptive.stard.synthetic.layout import write_archive
from prescriptive.tables.example_trial import fetch_actg175
from studies.visit_trials import Design, draw, long_table

Keys = dict[str, object]
DESIGN: Keys = {"id": "id", "treatment": "arm", "outcome": "died", "better": "lower"}


def actg175(folder: Path) -> Keys:
    fetch_actg175(folder / "ACTG175.csv")
    design = {"id": "pidnum", "treatment": "arms", "arms": [1, 2], "outcome": "cd420"}
    covariates = ["age:symptom", "cd40", "cd80"]
    return {"table": folder / "ACTG175.csv", **design, "better": "higher", "covariates": covariates}


def _patients(n: int, n_covariates: int) -> pd.DataFrame:
    """Deaths follow the first two covariates, and the drug lowers their odds by a fifth."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, n_covariates)).round(3)
    x[:, 1::2] = x[:, 1::2] > 0.5
    has_drug = rng.random(n) < 0.5
    died = rng.random(n) < expit(-2.5 + 0.8 * x[:, 0] + 0.5 * x[:, 1] - 0.22 * has_drug)
    arm = np.where(has_drug, "drug", "placebo")
    return pd.DataFrame(x).add_prefix("x").assign(id=np.arange(n) + 1, arm=arm, died=1 * died)


def binary(folder: Path, n: int, n_covariates: int) -> Keys:
    path = folder / f"{n}_by_{n_covariates}.csv"
    _patients(n, n_covariates).to_csv(path, index=False)
    return {"table": path, **DESIGN, "covariates": ["x*"]}


def with_visits(folder: Path, n: int) -> tuple[Keys, Keys]:
    """Return the keys for all six visits of a long table, and those for its last visit alone."""
    rng, path = np.random.default_rng(2), folder / f"{n}_by_6_visits.csv"
    trial = draw(Design(n, 6, gaps=0.05), rng)
    others = pd.DataFrame(rng.normal(size=(n, 5))).add_prefix("x")
    long_table(trial).join(others).round(3).to_csv(path, index=False)
    design: Keys = {"table": path, "id": "id", "treatment": "arm", "outcome": "y"}
    design |= {
        "better": "higher",
        "covariates": ["score", "flag", "x*"],
        "adjust": ["score", "flag"],
    }
    visits = {"column": "visit", "values": [1, 2, 3, 4, 5, 6]}
    return design | {"visits": visits}, design | {"where": {"visit": 6}}


def whole_paper(folder: Path) -> tuple[Keys, Keys]:
    """Return the keys for ten outcomes and 1,000 adverse events, and those for one outcome."""
    n, rng, path = 500, np.random.default_rng(3), folder / "ten_outcomes.csv"
    data = _patients(n, 10).assign(years=rng.uniform(0.5, 2, n), falls=rng.poisson(2, n))
    scores = pd.DataFrame(np.exp(rng.normal(size=(n, 5)) / 2)).add_prefix("y")
    flags = pd.DataFrame(rng.integers(2, size=(n, 3))).add_prefix("b")
    data.join([scores, flags]).round(3).to_csv(path, index=False)
    terms = rng.zipf(1.3, 1000) % 200
    events = pd.DataFrame({"id": rng.integers(1, n + 1, 1000), "term": terms, "group": terms % 20})
    events.assign(serious=1 * (rng.random(1000) < 0.05)).to_csv(folder / "events.csv", index=False)
    entries: list[Keys] = [{"outcome": name} for name in [*scores, *flags]]
    entries[0]["log"] = True
    entries.append({"outcome": "falls", "exposure": "years"})
    harms = {
        "table": str(folder / "events.csv"),
        "term": "term",
        "group": "group",
        "serious": "serious",
    }
    one: Keys = {"table": path, **DESIGN, "covariates": ["x*"], "adjust": ["x0"]}
    outcomes = [each | {"name": each["outcome"], "better": "lower"} for each in entries]
    return one | {"outcomes": outcomes, "multiplicity": "holm", "harms": harms}, one


def r_file(folder: Path) -> Keys:
    """20,000 rows and 110 columns, of which 28 are text and 27 are factors."""
    rng, data = np.random.default_rng(1), _patients(20_000, 53).astype({"id": float, "died": float})
    data["arm"] = data["arm"].astype("string[python]")
    words = {}
    for j in range(54):
        answers = rng.choice([f"answer {k}" for k in range(2 + j % 7)], len(data))
        words[f"w{j}"] = pd.Series(answers, dtype="string[python]" if j % 2 else "category")
    rdata.write_rda(folder / "trial.rda", {"trial": pd.concat([data, pd.DataFrame(words)], axis=1)})
    return {"table": folder / "trial.rda", **DESIGN, "covariates": ["x0", "x1", "x2", "w0", "w1"]}


def laboratory(folder: Path, n: int, n_columns: int) -> Keys:
    """Half the columns are amounts and half small codes, and half of each are of baseline."""
    rng, path = np.random.default_rng(4), folder / f"laboratory_{n}_by_{n_columns}.csv"
    columns = {
        f"{'lab' if k % 2 else 'item'}{k // 4}_{'m6' if k % 4 > 1 else 'bl'}": (
            rng.normal(50, 10, n).round(1) if k % 2 else rng.integers(5, size=n)
        )
        for k in range(n_columns - 2)
    }
    arm = rng.choice(["placebo", "drug"], n)
    pd.DataFrame({"id": np.arange(n) + 1, "arm": arm, **columns}).to_csv(path, index=False)
    later = [name for name in columns if name.endswith("m6") and name != "lab0_m6"]
    entries = [{"name": name, "outcome": name, "better": "lower"} for name in later[:40]]
    keys: Keys = {"table": path, **DESIGN, "outcome": "lab0_m6", "covariates": ["*_bl"]}
    return keys | {"outcomes": entries}


def archive(folder: Path, copies: int) -> Path:
    """Write the synthetic download, with so many copies of each person."""
    path = folder / f"archive{copies}"
    write_archive(path, seed=0)
    for file in path.glob("*.txt"):
        header, description, *rows = file.read_text().splitlines(keepends=True)
        text = "".join(rows)
        more = (text.replace("NDAR_SYN", f"NDAR_S{copy:02}") for copy in range(1, copies))
        file.write_text("".join([header, description, text, *more]))
    return path
