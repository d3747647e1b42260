"""Whole analyses of real trials, against the answers of R."""

import json
import math

import pytest
import yaml
from helpers import QUICK, analysis_of, analysis_set_of, concluded, effects_of
from scipy.stats import norm


def analysis_in(path, name, covariance="common"):
    """Return one analysis of a config, with the plain methods that R's answers are of."""
    (entry,) = (
        each for each in yaml.safe_load(path.read_text())["analyses"] if each["name"] == name
    )
    for each in (entry, *entry.get("outcomes", [])):
        if "survival" in each:
            each["survival"]["censoring"] = "independent"
        if "visits" in each:
            each["visits"]["covariance"] = covariance
    plain = {"missing_outcomes": "exclude", "multiplicity": "none"}
    return analysis_of(**plain | entry | QUICK)


def compare(found, right, loose, is_ratio=False):
    """Return the number of figures compared. The tolerances are those of the reference."""
    if isinstance(right, list):
        if "seen" in right[0]:  # visits, which are in order
            assert [each["seen"] for each in found] == [each["seen"] for each in right]
            pairs = zip(found, right, strict=True)
            return sum(compare(ours["effects"], theirs["effects"], loose) for ours, theirs in pairs)
        key = "name" if "name" in right[0] else "n"
        ours = {each[key]: each for each in found}
        assert set(ours) == {each[key] for each in right}
        return sum(compare(ours[each[key]], each, loose) for each in right)
    if "estimate" in right:
        ours, theirs = (
            {k: math.log(v) if is_ratio else v for k, v in each.items()} for each in (found, right)
        )
        width = theirs["high"] - theirs["low"]
        assert ours["estimate"] == pytest.approx(theirs["estimate"], abs=0.001 * width)
        assert ours == pytest.approx(theirs, abs=(0.15 if loose else 0.06) * width / 2)
        return 3
    n = 0
    for key, value in right.items():
        if key.endswith("p_value"):
            # As test statistics, which sound small-sample corrections move by a few percent.
            assert norm.isf(found[key] / 2) == pytest.approx(norm.isf(value / 2), rel=0.05)
            n += 1
        elif key not in ("name", "n"):
            n += compare(found[key], value, loose, is_ratio or key == "ratios")
    return n


def test_the_comparison_tells_p_values_on_either_side_of_5_percent_apart():
    with pytest.raises(AssertionError):
        compare({"p_value": 0.04}, {"p_value": 0.059}, loose=True)


N_FIGURES = {
    "cd4": 90,
    "blues": 13,
    "relapse": 32,
    "prostate": 26,
    "stunting": 12,
    "cough": 9,
    "cough_valued": 3,
    "cirrhosis": 3,
    "bilirubin": 6,
    "alerts": 15,
}


@pytest.mark.parametrize("name", N_FIGURES)
def test_effects_and_subgroups_are_those_of_r(name, trial_data, monkeypatch):
    corpus = trial_data.parent / "corpus"
    monkeypatch.chdir(corpus)
    analysis = analysis_in(corpus / "effects.yaml", name)
    trial = analysis_set_of(analysis)
    found = effects_of(analysis).model_dump()
    found["effects"] = found["outcomes"]["main"]["effects"]
    found["studies"] = (found["studies"] or {}).get("levels")
    right = json.loads((corpus / "effects.json").read_text())[name]
    assert right.pop("n", trial.account.n) == trial.account.n
    means = trial.patients.groupby("arm")["outcome"].mean()[trial.account.first_decision.arms]
    for mean, arm in zip(means, right.pop("arms", []), strict=False):
        assert mean == pytest.approx(arm["outcome_mean"], abs=1e-6)
    loose = bool(analysis.cluster) or trial.account.n < 120
    assert compare(found, right, loose) >= N_FIGURES[name]


@pytest.mark.parametrize(
    ("name", "n_figures"),
    [("antidepressant", 39), ("blues_course", 39), ("cd4_course", 48), ("impression", 70)],
)
def test_visits_and_dropout_are_those_of_r(name, n_figures, trial_data, monkeypatch):
    corpus = trial_data.parent / "corpus"
    monkeypatch.chdir(corpus)
    found = concluded(analysis_in(corpus / "visits.yaml", name))[1].model_dump()
    right = json.loads((corpus / "visits.json").read_text())[name]
    assert found["n"] == right["n"]
    assert compare(found, right, loose=False) == n_figures


@pytest.mark.parametrize("name", ["antidepressant", "blues_course", "cd4_course", "impression"])
def test_a_covariance_for_each_arm_is_that_of_r(name, trial_data, monkeypatch):
    corpus = trial_data.parent / "corpus"
    monkeypatch.chdir(corpus)
    found = concluded(analysis_in(corpus / "visits.yaml", name, "by_arm"))[1].model_dump()
    right = json.loads((corpus / "visits_by_arm.json").read_text())[name]
    assert compare(found, right, loose=False) >= 16
    common = json.loads((corpus / "visits.json").read_text())[name]["effects"]
    for arm, effect in common.items():
        beside = found["dropout"][arm]["common_covariance"]["difference"]
        assert compare(beside, effect.get("adjusted", effect)["difference"], loose=False) == 3


def departures(found, right, loose, is_ratio=False):
    """Yield each figure's distance from R's, as a share of the reference's tolerance."""
    if isinstance(right, list):
        for ours, theirs in zip(found, right, strict=True):
            yield from departures(ours, theirs, loose)
    elif not isinstance(right, dict):
        assert found == (pytest.approx(right, rel=1e-4) if isinstance(right, float) else right)
    elif "estimate" in right:
        scale = math.log if is_ratio else float
        width = scale(right["high"]) - scale(right["low"])
        for end, value in right.items():
            allowed = 0.001 if end == "estimate" else (0.15 if loose else 0.06) / 2
            yield abs(scale(found[end]) - scale(value)) / (allowed * width)
    else:
        for key, value in right.items():
            if key.endswith("p_value"):
                yield abs(found[key] - value) / max(0.15 * value, 0.002)
            else:
                yield from departures(found[key], value, loose, is_ratio or key == "ratios")


@pytest.mark.parametrize(
    "name", ["rehabilitation", "bronchiolitis", "periodontal", "bladder", "xanomeline"]
)
def test_whole_papers_are_those_of_r(name, trial_data, monkeypatch):
    corpus = trial_data.parent / "corpus"
    monkeypatch.chdir(corpus)
    found = concluded(analysis_in(corpus / "papers.yaml", name))[1].model_dump()
    right = json.loads((corpus / "papers.json").read_text())[name]
    assert max(departures(found, right, loose=found["n"] < 120)) <= 1
