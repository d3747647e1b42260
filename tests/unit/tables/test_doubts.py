"""What could overturn an answer stops until it is mended or checked, and a clean file does not."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import as_long, check, followed, planted, read_table

from prescriptive.cli import main
from prescriptive.tables.checks.free_text import is_a_note
from prescriptive.tables.values import label_key

pytestmark = pytest.mark.usefixtures("here")
DATA = planted(120, 2)
POSITIVE = DATA.assign(y=np.exp(DATA["y"] / 2).round(2))
EVERY_FIFTH = 1 * (DATA.index % 5 == 0)
COUNTS = DATA.assign(y=DATA.index % 4, days=200 + DATA.index * 7 % 160)
LONG = as_long(followed())
FROM_BASELINE = pd.concat([LONG, LONG[LONG["week"] == 2].assign(week=0)]).sort_values(
    ["patient", "week"], kind="stable"
)


def visits(names, *listed, **more):
    data = LONG.assign(visit=LONG["week"].map(dict(zip([2, 4, 8], names, strict=True))))
    return data.rename(columns=more or {"week": "k"}), {
        "visits": {"column": "visit", "values": list(listed or names)}
    }


RESPELT, IN_WEEKS = visits(["Week 2", "Week 4", "Week 8"])
RESPELT.loc[:30, "visit"] = RESPELT["visit"].replace("Week 8", "Wk 8")
DOUBTS = [
    ("outcome_codes", DATA.assign(y=1 + EVERY_FIFTH), {}),
    ("censored_time", POSITIVE.assign(censored=EVERY_FIFTH), {}),
    (
        "censored_time",
        POSITIVE.assign(AVAL=POSITIVE["y"], z=0, CNSR=EVERY_FIFTH),
        {"outcome": "AVAL", "log": True},
    ),
    (
        "censored_time",
        POSITIVE.assign(AVAL=POSITIVE["y"], CNSR=EVERY_FIFTH),
        {"outcome": "m", "derive": {"m": "AVAL / 30"}},
    ),
    (
        "censored_competing",
        POSITIVE.assign(how=DATA.index % 3),
        {"survival": {"status": "how", "event": 1, "horizon": 1}},
    ),
    ("missing_code", DATA.assign(y=DATA["y"].mask(DATA.index < 3, -99)), {}),
    (
        "missing_code",
        DATA.assign(z=DATA["y"].mask(DATA.index < 3, 999)),
        {"outcome": "w", "derive": {"w": "z - x1"}},
    ),
    (
        "outlier",
        COUNTS.assign(days=COUNTS["days"].mask(DATA.index == 7, 1e5)),
        {"exposure": "days"},
    ),
    (
        "mixed_units",
        COUNTS.assign(t=COUNTS["days"] / np.where(EVERY_FIFTH, 1, 30)),
        {"exposure": "t"},
    ),
    ("logged_exposure", COUNTS.assign(t=np.log(COUNTS["days"]).round(3)), {"exposure": "t"}),
    ("undefined_value", COUNTS, {"outcome": "z", "derive": {"z": "log(y)"}}),
    ("other_outcomes", DATA.assign(y=np.resize([1, 2, 1, 2, 9], 120)), {"event": 1}),
    ("spelling", RESPELT, IN_WEEKS),
    ("comparator", DATA, {"margin": 1}),
    ("baseline_in_outcome", FROM_BASELINE, {"take": "max"}),
    ("baseline_in_outcome", FROM_BASELINE, {"take": "first"}),
    ("visit_order", *visits(["Day 14", "Week 4", "Month 2"], "Day 14", "Month 2", "Week 4")),
    ("visit_order", *visits(["Early", "Middle", "End"], "Early", "End", "Middle", week="AVISITN")),
    ("later_name", DATA.assign(x_week4=DATA["x0"] ** 2), {}),
]


@pytest.mark.parametrize(("kind", "data", "keys"), DOUBTS, ids=[each[0] for each in DOUBTS])
def test_a_doubt_stops_until_its_own_line_overrules_it(capsys, kind, data, keys):
    lines = re.findall(r"For example, checked: (.*)", check(capsys, data, 1, **keys))
    checked = [entry for line in lines for entry in yaml.safe_load(line)]
    assert kind in [entry["doubt"] for entry in checked]
    assert "This was checked: YOUR REASON" in check(capsys, data, checked=checked, **keys)


def test_all_doubts_come_at_once_and_a_check_covers_only_its_column(capsys):
    data = DATA.assign(x_week4=DATA["x0"] ** 2, x_week6=DATA["x1"] ** 2, z=1 + EVERY_FIFTH)
    keys = {"outcomes": [{"name": "z", "outcome": "z", "better": "higher"}]}
    keys["checked"] = [{"doubt": "later_name", "column": "X_WEEK4", "because": "Run-in."}]
    shown = check(capsys, data, 1, **keys)
    assert re.findall(r'"doubt": "(\w+)", "column": "(\w+)"', shown) == [
        ("later_name", "x_week6"),
        ("outcome_codes", "z"),
    ]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"doubt": "later_names", "because": "So."}, "Did you mean 'later_name'"),
        ({"doubt": "missing_data", "because": "So."}, "a fact and no doubt"),
        ({"doubt": "later_name"}, "because"),
    ],
)
def test_a_check_needs_a_doubt_and_a_reason(capsys, entry, words):
    assert words in check(capsys, DATA, 1, checked=[entry])


ON_B = DATA["arm"] == "B"
STATUS = np.resize(["relapsed", "died", "alive", "lost to follow up"], 120)
SPREAD = np.random.default_rng(0).binomial(6, 0.5, 120)
CLEAN = {
    "a score called ITT": (DATA.assign(BAI_post_ITT=ON_B * 9 + DATA.index % 12), {}),
    "a date of testing": (
        DATA.assign(seen=[f"2020-0{1 + b}-1{k % 6}" for k, b in enumerate(ON_B)]),
        {},
    ),
    "a count of visits": (DATA.assign(made=SPREAD + 7 * ON_B), {}),
    "lost, beside competing": (
        POSITIVE.assign(how=STATUS),
        {"survival": {"status": "how", "event": "relapsed", "competing": "died", "horizon": 1}},
    ),
    "censoring of another column": (POSITIVE.assign(cens=EVERY_FIFTH, days=COUNTS["days"]), {}),
    "a diary with a flag": (LONG.assign(event=LONG.index % 2), {"take": "mean"}),
    "a year each": (
        COUNTS.assign(days=360 + DATA.index % 9, t=(360 + DATA.index % 9) / 365),
        {"exposure": "t"},
    ),
    "two who left early": (
        COUNTS.assign(t=(360 + DATA.index % 9) / np.where(DATA.index < 2, 9, 1)),
        {"exposure": "t"},
    ),
    "a baseline row without the outcome": (
        FROM_BASELINE.assign(y=lambda d: d["y"].mask(d["week"] == 0)),
        {"take": "mean", "outcome": "change", "derive": {"change": "y - x0"}},
    ),
    "a plain control": (DATA.replace({"B": "placebo"}), {"margin": 1}),
    "follow-up after treatment": visits(["Week 4", "Week 12", "Follow-up week 2"]),
    "a code in a covariate": (DATA.assign(x0=DATA["x0"].mask(DATA.index < 3, -99)), {}),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_file_that_only_resembles_one_runs(capsys, name):
    data, keys = CLEAN[name]
    shown = check(capsys, data, **keys)
    assert not re.search("competing event, the|as clusters|as received", shown)


def test_two_repeated_ids_among_many_are_no_table_of_visits(capsys):
    data = planted(600, 2).rename(columns={"x0": "age"})
    data.loc[[5, 9], "patient"] = data.loc[[4, 8], "patient"].to_numpy()
    data.to_csv("trial.csv", index=False)
    flags = ["--treatment", "arm", "--outcome", "y", "--better", "higher"]
    assert main(["init", "--table", "trial.csv", *flags]) == 0
    assert "age" in yaml.safe_load(Path("config.yaml").read_text())["analyses"][0]["covariates"]
    assert "repeats a value in 2 rows" in capsys.readouterr().out


def test_spellings_that_mean_the_same_are_one_and_no_others():
    same = [("Week8", "week 08"), ("Completed.", "Completed"), ("Follow-up", "follow up")]
    apart = [("Week -1", "Week 1"), ("A+", "A-"), ("1 2", "12"), ("V1.05", "V1.5"), ("D10", "D1")]
    assert [label_key(a) == label_key(b) for a, b in same + apart] == [True] * 3 + [False] * 5


def test_a_visit_counts_under_each_of_its_names():
    data, keys = visits(["week_2", "week_4", "week_8"])
    clean = read_table(data, **keys).patients
    by_arm = data["visit"] + np.where(data["arm"] == "A", "_arm_1", "_arm_2")
    listed = {"column": "visit", "values": sorted(set(by_arm))}
    pd.testing.assert_frame_equal(
        read_table(data.assign(visit=by_arm), visits=listed).patients, clean
    )
    data.loc[::3, "visit"] = data["visit"].str.replace("_", "")
    pd.testing.assert_frame_equal(read_table(data, **keys).patients, clean)


@pytest.mark.parametrize(
    ("names", "more"),
    [
        (["Week 2", "Week 4", "Week 12"], {}),
        (["Day 14", "Week 4", "Month 2"], {}),
        (["Start", "Middle", "End"], {"week": "AVISITN"}),
        (["Week 2", "Week 4", "End of study"], {}),
    ],
)
def test_a_draft_has_the_visits_in_order_though_the_first_patient_missed_one(names, more):
    data = visits(names, **more)[0]
    data = data[["visit", *data.columns.drop("visit")]].rename(columns={"x0": "age"})
    data.iloc[[2, *range(3, len(data))]].to_csv("trial.csv", index=False)
    main(["init", "--table", "trial.csv", "--treatment=arm", "--outcome=y", "--better=higher"])
    assert (
        yaml.safe_load(Path("config.yaml").read_text())["analyses"][0]["visits"]["values"] == names
    )


def test_a_draft_quotes_no_note_and_the_terminal_points_to_it(capsys):
    data = DATA.assign(age=(50 + 9 * DATA["x0"]).round(1).astype(str), sex=EVERY_FIFTH)
    data.loc[3, "age"], data.loc[4, "age"] = "Mrs Quill refused", "n.d."
    data.to_csv("trial.csv", index=False)
    main(["init", "--table", "trial.csv", "--treatment=arm", "--outcome=y", "--better=higher"])
    assert "Quill" not in Path("config.yaml").read_text()
    assert "'age' has text among its numbers, in row 5." in capsys.readouterr().out


EVENTS = pd.DataFrame({"patient": DATA["patient"][:30], "term": ["Rash", "Rash.", "Itch"] * 10})
HARMS = {"table": "events.csv", "term": "term"}
NO_TERM = DATA[["patient"]]


@pytest.mark.parametrize(
    "events",
    [
        pd.concat([EVENTS, EVENTS]),
        pd.concat([NO_TERM, EVENTS.assign(redcap_repeat_instrument="ae")]),
        pd.concat([EVENTS, NO_TERM[30:].assign(term="None")]),
    ],
)
def test_rows_that_are_plainly_no_events_are_not_counted(capsys, events):
    events.to_csv("events.csv", index=False)
    shown = check(capsys, DATA, harms=HARMS)
    assert "Of 30 events" in shown
    assert "The commonest: Rash and Itch\n" in shown


@pytest.mark.parametrize(
    ("events", "keys", "words"),
    [
        (EVENTS[:0], {}, "a header and no rows"),
        (EVENTS.assign(TEAE=["Y", "N", ""] * 10), {}, 'where: {"TEAE": "Y"}'),
        (NO_TERM.merge(EVENTS, "left"), {}, "is blank in 90 rows"),
        (EVENTS, {"term": "patient"}, "holds the patients' ids"),
    ],
)
def test_a_doubtful_table_of_harms_stops(capsys, events, keys, words):
    events.to_csv("events.csv", index=False)
    assert words in check(capsys, DATA, 1, harms=HARMS | keys)


def test_free_text_is_told_from_ordinary_reasons_and_terms():
    notes = ["Moved to Leeds", "John Smith withdrew", "fell on 3/4/2019", "her son objected"]
    reasons = ["Withdrawal by Subject", "Lost to Follow-Up", "Pregnancy", "LACK OF EFFICACY"]
    terms = ["Pain in Extremity", "Type 2 diabetes mellitus", "COVID-19", "Parkinson's disease"]
    terms += ["Stevens-Johnson syndrome", "Upper Respiratory Tract Infection", "Grade 3 decrease"]
    terms += ["Neoplasms benign, malignant and unspecified (incl cysts and polyps)"]
    terms += ["Headache (10019211)", "Coronavirus disease 2019"]
    assert all(is_a_note(text, is_a_reason=True) for text in notes)
    assert [text for text in reasons if is_a_note(text, is_a_reason=True)] == []
    assert [text for text in terms if is_a_note(text)] == []


def test_a_draft_of_an_adam_file_keeps_its_observed_rows():
    data = visits(["Week 2", "Week 4", "Week 8"], week="AVISITN")[0].rename(columns={"x0": "age"})
    carried = data[data["AVISITN"] == 4].assign(visit="Week 8", AVISITN=8, DTYPE="LOCF")
    pd.concat([data, carried]).to_csv("trial.csv", index=False)
    flags = ["--treatment=arm", "--outcome=y", "--better=higher"]
    assert main(["init", "--table", "trial.csv", *flags]) == 0
    assert "where: is_blank(DTYPE)" in Path("config.yaml").read_text()
