"""What a report keeps back: one patient's details, a withheld count, and a checked doubt."""

import json
import re
from itertools import product

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import analyse, planted, render, render_page

from prescriptive.errors import InputError
from prescriptive.report.forest import forest_of
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")


def test_no_free_text_row_or_extreme_value_is_published(here):
    data = planted(300, 2).assign(reason=None, x_site=np.resize(["north", "south"], 300))
    data["x0"] = (50 + 10 * data["x0"]).round(3)
    data.loc[0, "x0"], data.loc[276, "x1"] = 97.531, 4321.5
    data.loc[:2, "reason"] = ["Moved in with Anna Quill on 3 May 2019", "Pregnancy", "Moved"]
    data.loc[5, "x_site"] = "ask Dr Quill"
    events = pd.DataFrame(
        {"patient": data["patient"][:3], "term": ["Rash", "Fell at Quill farm", "Itch"]}
    )
    events.to_csv("events.csv", index=False)
    keys = {"leaving": {"column": "reason"}, "harms": {"table": "events.csv", "term": "term"}}
    findings = analyse(data, **keys)
    results, rule = results_of(findings), findings.saved_rule("average")
    published = render_page(findings, here) + json.dumps([results.model_dump(), rule.model_dump()])
    assert "x0" in rule.decisions[0].names
    assert "outlier" in [each.kind for each in results.warnings]
    assert re.findall(rf"Quill|97\.531|{data['x0'].min()}|row 278", published) == []
    assert {reason: sum(n.values()) for reason, n in results.leaving.items()} == dict.fromkeys(
        ["(free text)", "Pregnancy", "Moved"], 1
    )


def test_any_harm_less_the_named_terms_is_no_small_count():
    data = planted(300, 2)
    terms = np.repeat(["Rash", "Itch", "Rare"], [20, 8, 2])
    by_arm = [own["patient"][:30] for _, own in data.groupby("arm")]
    pd.DataFrame({"patient": pd.concat(by_arm), "term": np.tile(terms, 2)}).to_csv(
        "events.csv", index=False
    )
    keys = {"harms": {"table": "events.csv", "term": "term"}, "smallest_count": 5}
    harms = results_of(analyse(data, **keys)).harms
    shown = {term: harm.patients["A"] for term, harm in harms.terms.items()}
    assert (harms.any.patients["A"], shown) == (30, {"Rash": 20, "Itch": None})


@pytest.mark.parametrize("keys", [{}, {"exposure": 1}])
def test_a_count_that_few_patients_have_gives_no_mean_and_deviation(keys):
    data = planted(200, 2)
    place = data.groupby("arm").cumcount()
    data["y"] = 4 * (place < np.where(data["arm"] == "A", 3, 30)) + (place == 0)
    with pytest.raises(InputError, match="'smallest_count' is 5, but arm 'A'"):
        analyse(data, smallest_count=5, **keys)


def test_a_share_does_not_give_its_withheld_denominator(here):
    data = planted(300, 2)
    place = data.groupby("arm").cumcount()
    data["well"] = (1.0 * (place < 52)).mask(place < 2)  # 50 of 148
    entry = {"name": "well", "outcome": "well", "better": "higher"}
    findings = analyse(data, outcomes=[entry], smallest_count=5)
    share = results_of(findings).outcomes[0].arms[0].outcome_mean
    fitting = {n for k, n in product(range(150), range(146, 150)) if abs(k / n - share) <= 0.005}
    assert (share, len(fitting)) == (0.34, 4)
    render_page(findings, here)
    published = "".join(path.read_text() for path in [here / "report.html", *here.glob("tables/*")])
    assert re.findall(r"33\.8%|0\.33[78]\d*|\b148\b", published.split("</style>")[1]) == []


def test_a_checked_doubt_leaves_the_manuscript_but_for_what_was_done(here):
    data = planted().assign(TRT01P=lambda d: d["arm"].mask(d.index < 20, "A"))
    checked = [{"doubt": "arm_received", "because": "The plan says so."}]
    findings = analyse(data.rename(columns={"arm": "TRT01A"}), treatment="TRT01A", checked=checked)
    for_readers, for_analyst = render(findings, here).split("Note for the analyst")
    word = " ".join(each.text for each in docx.Document(here / "report.docx").paragraphs)
    assert "The plan says so." in for_analyst
    assert not re.search("does not protect|The plan says", for_readers + word)
    assert "analysed by their treatment in \u201cTRT01A\u201d" in word
    results = results_of(findings)
    assert (results.warnings, results.checked[0].because) == ([], "The plan says so.")


def test_the_groups_do_not_add_up_to_a_withheld_number_with_an_outcome():
    data = planted(320, 2, share=0.45)
    data["y"] = data["y"].mask(data.groupby("arm").cumcount() < 2)  # which leaves 174 and 142
    findings = analyse(data, smallest_count=5)
    assert [len(each.levels) for each in results_of(findings).subgroups] == [1, 1]
    assert not re.search("174|142", " ".join(forest_of(findings, "B").rows[0].outcomes))
