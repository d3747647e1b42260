"""Reading further outcomes, counts, harms and reasons for leaving, and refusing bad input."""

import numpy as np
import pandas as pd
import pytest
from helpers import PLANTED, adverse_events, analysis_of, check, entries, whole_paper

from prescriptive.effects.describe import describe_trial
from prescriptive.formats import reading
from prescriptive.workflow.trial_reading import read_trial

pytestmark = pytest.mark.usefixtures("here")
ENTRY = {"name": "second", "outcome": "crp", "better": "lower"}
EVENTS = {"table": "events.csv", "term": "term"}


def read(data, **keys):
    data.to_csv("trial.csv", index=False)
    return read_trial(analysis_of(**PLANTED | keys))


def harms_of(data, harms, **keys):
    return describe_trial(read(data, harms=harms, **keys)).harms.counts


def test_each_file_is_parsed_once(monkeypatch):
    data, parsed, parse = whole_paper(), [], reading.read_table
    monkeypatch.setattr(reading, "read_table", lambda *a: parsed.append(a[0].name) or parse(*a))
    keys = {"harms": adverse_events(data)[1], "leaving": {"column": "reason"}}
    assert len(read(data, outcomes=entries(), **keys).outcomes) == 10
    assert parsed == ["trial.csv", "events.csv"]


@pytest.mark.parametrize(
    ("column", "keys"),
    [
        ("crp", {"outcomes": [ENTRY]}),
        ("rash", {"harms": {"columns": ["rash"]}}),
        ("reason", {"leaving": {"column": "reason"}}),
    ],
)
def test_a_result_among_the_covariates_is_warned_of(column, keys):
    def doubted(covariates):
        warnings = read(whole_paper(), covariates=covariates, **keys).main.account.warnings
        return [each.columns for each in warnings if each.kind == "after_treatment"]

    assert doubted(["x0", column]) == [(column,)]
    assert doubted(["x0"]) == []


def test_an_entry_adds_to_where_and_derive_and_loses_nobody_to_a_covariate():
    data = whole_paper()
    data.loc[:9, "x0"] = None
    entry = ENTRY | {"outcome": "four", "derive": {"four": "2 * two"}, "where": {"adhered": 1}}
    keys = {"derive": {"two": "2 * crp"}, "where": "site < 15", "missing_covariates": "exclude"}
    found = read(data, outcomes=[entry], **keys).outcomes["second"].patients["outcome"]
    right = data.set_index("patient").query("site < 15 and adhered == 1")["crp"] * 4
    assert found.to_dict() == pytest.approx(right.to_dict())


@pytest.mark.parametrize(("better", "failure"), [("higher", 0), ("lower", 1)])
def test_a_missing_outcome_counts_as_the_bad_one(better, failure):
    data = whole_paper()
    main = read(data, outcome="well", better=better, missing_outcomes="failure").main
    assert main.patients["outcome"].tolist() == data["well"].fillna(failure).tolist()
    (stand_in,) = main.account.stand_ins
    assert stand_in.by_arm == data["well"].isna().groupby(data["arm"]).sum().to_dict()


def test_harms_are_counted_among_everyone_assigned():
    data = whole_paper()
    data.loc[:29, "y"] = None
    events, keys = adverse_events(data)
    events["arm"] = events["patient"].map(data.set_index("patient")["arm"])
    found = harms_of(data, keys)
    assert found.n == {"A": 80, "B": 80}
    for harm, own in [
        (found.any, events),
        (found.serious, events.query("grave == 'Y'")),
        (found.groups["Skin"], events.query("system == 'Skin'")),
        (found.terms["Itch"], events.query("term == 'Itch'")),
    ]:
        assert harm.patients == own.groupby("arm")["patient"].nunique().to_dict()
        assert harm.events == own.groupby("arm").size().to_dict()
    assert list(found.terms) == ["Headache", "Dizziness", "Itch", "Rash"]
    assert harms_of(data, keys | {"serious": "term == 'Death'"}).serious.patients == {
        "A": 0,
        "B": 0,
    }


def test_harms_may_go_by_the_treatment_received_among_some_patients():
    data = whole_paper().assign(given=lambda d: d["arm"].mask(d.index < 20, "B"))
    data.loc[20:23, "given"] = None
    found = harms_of(data, {"columns": ["rash"], "treatment": "given", "among": "adhered == 1"})
    right = data.query("adhered == 1").groupby("given")["rash"]
    assert (found.n, found.any.patients) == (right.size().to_dict(), right.sum().to_dict())


def test_a_blank_is_left_out_of_that_harms_denominator():
    data = whole_paper()
    found = harms_of(data, {"columns": ["nausea", "rash"]})
    assert found.terms["nausea"].n == (data["nausea"] != "").groupby(data["arm"]).sum().to_dict()
    assert found.terms["rash"].n == found.any.n == {"A": 80, "B": 80}


def test_a_harm_or_a_reason_at_any_visit_counts():
    once = whole_paper()
    long = pd.concat([once.assign(week=4), once.assign(week=8, rash=0, reason="")])
    keys = {"where": {"week": 8}, "leaving": {"column": "reason", "stayed": "Completed"}}
    found = describe_trial(read(long, harms={"columns": ["rash"]}, **keys))
    assert found.harms.counts.any.patients == once.groupby("arm")["rash"].sum().to_dict()
    counts = pd.crosstab(once["arm"], once["reason"])
    assert found.leaving.reasons == counts[["Side effect", "Moved"]].to_dict()


def test_a_harm_of_nobody_in_the_trial_is_counted_and_warned_of(capsys):
    data = whole_paper(n_arms=3)
    events, keys = adverse_events(data)
    events.loc[:2, "patient"] = ["ghost", "ghost", None]
    events.to_csv("events.csv", index=False)
    shown = check(capsys, data, harms=keys, arms=["A", "B"])
    assert "Warning: events.csv has 3 events whose patient is not in trial.csv." in shown
    assert "See row 2, 3 and 4." in shown
    of_c = events["patient"].isin(data.query("arm == 'C'")["patient"]).sum()
    assert f"{of_c} are of other patients" in shown
    assert "ghost" not in shown


def test_values_that_plainly_mean_that_nothing_happened_are_settled(capsys):
    data = whole_paper().drop(columns="site")
    events, keys = adverse_events(data)
    events.assign(term=["None", None, *events["term"][2:]]).to_csv("events.csv", index=False)
    shown = check(capsys, data, harms=keys, leaving={"column": "reason"})
    assert "Left out 1 row of events.csv, whose term says that there was no event" in shown
    assert "is blank in 1 row, each of which counts as an event" in shown
    assert "'Completed' means that the patient stayed" in shown
    data["reason"] = data["reason"].replace("Completed", "Ongoing")
    shown = check(capsys, data, 1, leaving={"column": "reason"})
    assert "holds 'Ongoing', which counts as a reason for leaving" in shown


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outcomes": [{"outcome": "crp"}]}, "entry 1 of 'outcomes': the key 'name' is required"),
        ({"outcomes": [ENTRY, ENTRY]}, "'outcomes' names 'second' twice"),
        ({"outcomes": [ENTRY | {"better": None}]}, "outcome 'second': a table needs the key 'bet"),
        ({"outcomes": [ENTRY | {"methods": ["sas"]}]}, "a key of the whole analysis"),
        ({"outcomes": [ENTRY | {"name": "main"}]}, "kept for the analysis's own outcome"),
        ({"outcomes": [ENTRY | {"name": f"o{k}"} for k in range(101)]}, "the limit is 100"),
        ({"outcomes": [ENTRY | {"treatment": "grade"}]}, "outcome 'second': its arms are"),
        ({"multiplicity": "bonferroni"}, "'multiplicity' holds 'bonferroni'"),
        ({"margin": -1}, "'margin' holds -1"),
        ({"margin": {"hazard": 1.3}}, "this outcome has no such ratio"),
        ({"outcome": "well", "margin": 10}, "margin: 0.1"),
        ({"outcome": "well", "margin": {"risk": 1.25}}, '{"risk": 0.8}'),
        ({"outcome": "crp", "log": True, "margin": 0.2}, '{"geometric": 0.8}'),
        ({"outcome": "falls", "log": True}, "log(x + 1)"),
        ({"outcome": "well", "event": 1, "log": True}, "an outcome has one kind"),
        ({"outcome": "crp", "exposure": 1}, "negative or a fraction"),
        ({"outcome": "falls", "exposure": "adhered"}, 'where: "`adhered` > 0"'),
        ({"outcome": "falls", "exposure": "yeers"}, "Did you mean 'years'"),
        ({"outcome": "falls", "exposure": 0}, "'exposure' holds 0"),
        ({"outcome": "falls", "exposure": "years", "adjust": ["years"]}, "is the exposure"),
        ({"missing_outcomes": "failure"}, "for an outcome of two values"),
        ({"leaving": {"column": "reason", "stayed": "Done"}}, "'leaving.stayed' names Done"),
        ({"leaving": {"column": "crp"}}, "the limit is 50"),
        ({"leaving": "reason"}, "'leaving' holds 'reason'"),
        ({"harms": "prise"}, "is for STAR*D"),
        ({"harms": {"columns": ["falls"]}}, "must hold yes or no"),
        ({"harms": {"columns": ["rash"], "term": "x"}}, "cannot stand beside them"),
        ({"harms": {"columns": ["rash"], "treatment": "grade"}}, "counts nobody in 'A' and 'B'"),
        ({"harms": {"table": "events.csv"}}, "'harms' needs 'term'"),
        ({"harms": EVENTS | {"table": "absent.csv"}}, "absent.csv"),
        ({"harms": EVENTS | {"groop": "system"}}, "Did you mean 'group'"),
        ({"harms": EVENTS | {"serious": "system"}}, "Say which is serious"),
        ({"harms": EVENTS | {"by": {"patient": "term"}}}, "matches no row of events.csv"),
        ({"harms": EVENTS | {"by": {"site": "patient"}}}, "several of those assigned share"),
        ({"harms": EVENTS | {"where": {"grave": "maybe"}}}, "'harms.where' leaves no row"),
    ],
)
def test_a_mistake_is_explained(capsys, keys, words):
    data = whole_paper()
    adverse_events(data)
    assert words in check(capsys, data, status=1, **keys)


def test_too_many_terms_are_refused(capsys):
    data = whole_paper()
    events = pd.DataFrame({"patient": np.resize(data["patient"], 5001), "term": range(1, 5002)})
    events.to_csv("events.csv", index=False)
    assert "the limit is 5,000" in check(capsys, data, status=1, harms=EVENTS)


def test_all_entries_problems_come_at_once(capsys):
    faults = {
        "a": {"outcome": "absent"},
        "b": {"outcome": "y", "log": True},
        "c": {"margin": {"odds": 2}},
    }
    outcomes = [ENTRY | {"name": name} | keys for name, keys in faults.items()]
    keys = {"harms": {"columns": ["itch"]}, "leaving": {"column": "why"}}
    shown = check(capsys, whole_paper(), status=1, outcomes=outcomes, **keys)
    assert "5 problems to settle" in shown
    assert all(f"outcome '{name}': " in shown for name in faults)
