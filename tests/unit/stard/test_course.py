"""Each inferred reading of Level 1 and follow-up, on a download that is written out here."""

import numpy as np
import pandas as pd
import pytest
import yaml

from prescriptive.cli import main
from prescriptive.config.sections import DownloadKeys, OverviewKeys
from prescriptive.effects.harms import wilson
from prescriptive.report.overview import document_of
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.stard.overview import in_any_step, overview_of
from prescriptive.stard.tables import CourseTables, clean
from prescriptive.stats.estimate import Interval

# A remits at Level 1 and relapses. B goes through 2A to Level 3. C never comes back. D has no call
# to follow-up. E is assigned at Level 2 with no visit at all. F was not enrolled.
FILES = {
    "el01": """subjectkey src_subject_id pstat
        A 1 4
        B 2 4
        C 3 4
        D 4 4
        E 5 4
        F 6 2""",
    "ivra01": """subjectkey level days_baseline txassign
        A Level_1   80  FU
        B Level_2   50  CT
        B Level_2.1 100 BUP
        B Level_3   150 BUP+LI
        E Level_2   0   SER""",
    "qids01": """subjectkey level week days_baseline version_form qstot qvtot
        A Enrollment -  -2  Self_Rating 18 -
        A Level_1    0  0   Self_Rating 16 -
        A Level_1    12 80  Self_Rating 4  -
        A Level_1    -  85  Self_Rating 20 20
        A Follow-Up  -  110 -           -  6
        A Follow-Up  -  170 Self_Rating -  11
        B Level_1    -  3   Self_Rating 20 -
        B Level_1    6  50  Self_Rating 10 -
        B Level_2    6  100 Self_Rating 9  -
        B Level_2.1  6  150 Self_Rating 8  -
        B Level_3    6  200 Self_Rating 5  -
        C Level_1    0  0   Self_Rating 15 -
        D Level_1    0  0   Self_Rating 12 -
        D Level_1    2  14  Self_Rating 7  -
        D Follow_up  -  40  -           -  15
        D Follow_up  -  100 Self_Rating 3  -
        D Follow_up  -  100 -           -  12
        D Follow_up  -  405 -           -  2
        F Level_1    2  14  Self_Rating 1  -""",
    "hrsd01": """subjectkey level days_baseline time_point hdtot_r
        A Enrollment 1   1 20
        A Level_1    82  2 7
        A Level_1    170 3 25
        B Enrollment 2   1 13
        B Level_1    50  2 15
        B Level_2.1  150 2 9
        D Enrollment 30  1 14""",
}
KEYS = OverviewKeys(name="course", synthetic=False, smallest_count=None)


def write(folder, without=()):
    folder.mkdir(exist_ok=True)
    for name in FILES.keys() - set(without):
        lines = [line.split() for line in FILES[name].splitlines()]
        cells = [["" if c == "-" else c.replace("_", " ") for c in row] for row in lines[1:]]
        pd.DataFrame(cells, columns=lines[0]).to_csv(folder / f"{name}.txt", sep="\t", index=False)
    return folder


def cleaned(folder):
    return CourseTables.of(clean(folder, DownloadKeys(archive="", codebook=None, sites=None)))


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return cleaned(write(tmp_path_factory.mktemp("nda")))


def column(rows, name):
    return rows[name].astype(object).where(rows[name].notna(), None).tolist()


def test_level_1_is_of_those_who_came_back_and_starts_from_enrollment(tables):
    assert tables.patients.index.tolist() == list("ABCDE")
    first = tables.levels[tables.levels["level"] == "1"]
    assert first.index.tolist() == list("ABDE")
    assert column(first, "qids_sr_entry") == [18, 20, 12, None]
    assert column(first, "qids_sr_exit") == [4, 10, 7, None]  # A's call of day 85 is not used
    assert column(first, "hrsd_entry") == [20, 13, None, None]  # D's is from after the first visit
    assert column(first, "hrsd_exit") == [7, 15, None, None]
    assert column(first, "next") == ["follow-up", "2", "follow-up", "2"]


def test_level_2a_is_a_step_and_each_level_starts_where_the_last_ended(tables):
    own = tables.levels.loc["B"]
    assert own[["level", "step", "next"]].to_numpy().tolist() == [
        ["1", 1, "2"], ["2", 2, "2A"], ["2A", 3, "3"], ["3", 4, "left"]
    ]  # fmt: skip
    assert column(own, "qids_sr_entry") == [20, 10, 9, 8]
    assert column(own, "hrsd_entry") == [13, 15, None, 9]


def test_follow_up_starts_at_its_call_or_first_row_and_takes_the_telephones_scores(tables):
    assert tables.levels["follow_up_day"].dropna().to_dict() == {"A": 80, "D": 40}
    visits = tables.visits[tables.visits["level"] == "follow-up"]
    assert visits["qids_sr"].tolist() == [6, 11, 15, 3, 2]  # a form outranks that day's call
    assert (7 * visits["week"]).round().tolist() == [30, 90, 0, 60, 365]


def test_the_overview_counts_these_people(tables):
    found = overview_of(tables, KEYS, Disclosure())
    assert {level: own.entered for level, own in found.levels.items()} == {
        "1": 4, "2": 2, "2A": 1, "3": 1, "4": 0
    }  # fmt: skip
    rates = {
        (c.scale, c.least_hrsd): (c.ever_remitted.n, c.ever_remitted.of) for c in found.cumulative
    }
    assert rates == {
        ("qids_sr", None): (2, 4),
        ("qids_sr", 14): (1, 1),
        ("hrsd", None): (1, 4),
        ("hrsd", 14): (1, 1),
    }
    (one_step,) = found.relapse_by_steps  # D's 15 on the first day is no relapse
    assert (one_step.followed, one_step.relapses, one_step.at_one_year.estimate) == (2, 1, 0.5)
    assert [point.relapsed for point in one_step.curve[2:4]] == [0, 0.5]
    assert {"published", "cumulative", "relapse"} <= document_of(found).tables.keys()


def test_an_absent_file_costs_only_its_own_figures_and_check_shows_the_published(here, capsys):
    found = overview_of(cleaned(write(here / "nda", ["hrsd01"])), KEYS, Disclosure())
    assert [(each.scale, each.least_hrsd) for each in found.cumulative] == [("qids_sr", None)]
    assert "by_treatment" in document_of(found).tables
    config = {"analyses": [{"name": "course", "stard": {"archive": "nda", "level": "all"}}]}
    (here / "config.yaml").write_text(yaml.safe_dump(config))
    assert main(["check"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "Warning: hrsd01.txt is absent" in shown
    assert "Remission at step 1, QIDS-SR16 36.8% 25.0%" in shown


def test_a_download_of_a_few_people_shows_none_of_them_under_smallest_count(tables):
    found = overview_of(tables, KEYS.model_copy(update={"smallest_count": 5}), Disclosure(5))
    cells = [c for grid in document_of(found).tables.values() for row in grid.rows for c in row[1:]]
    assert {cell for cell in cells if isinstance(cell, int)} <= {
        0,
        5,
        109,
        123,
        377,
        1439,
        3671,
        4041,
    }
    assert all(not each.curve for each in found.relapse_by_steps)


def test_the_published_steps_give_the_published_cumulative_rate():
    steps = [Interval(p, p, p) for p in (0.368, 0.306, 0.137, 0.130)]
    assert round(in_any_step(steps).estimate, 2) == 0.67


def test_the_cumulative_rates_interval_covers():
    rng, sizes, truth = (
        np.random.default_rng(0),
        [400, 150, 40, 12],
        np.array([0.37, 0.31, 0.14, 0.13]),
    )
    found = [in_any_step(list(map(wilson, rng.binomial(sizes, truth), sizes))) for _ in range(600)]
    coverage = np.mean([not each.excludes(1 - np.prod(1 - truth)) for each in found])
    assert 0.92 < coverage < 0.98  # three standard errors either side of 95%
