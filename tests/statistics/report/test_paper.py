"""The paper's analysis at the head of a report, and a negated score shown as it was measured."""

import re

import pytest
from helpers import PROVENANCE, analyse, followed, planted, stored_findings, whole_paper

from prescriptive.report.document import Heading, Table
from prescriptive.report.html import html_of
from prescriptive.report.measured import as_measured
from prescriptive.report.page import report_of
from prescriptive.report.text import plain
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
FEW = {"methods": ["sas", "average"], "splits": 4, "unit": "points"}


def leaves(value, path=""):
    if isinstance(value, dict | list | tuple):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{path}/{key}")
    else:
        yield path, value


def score_and_its_negative(data, scores, **keys):
    score = analyse(data, better="lower", **FEW | keys)
    negated = analyse(data.assign(**{y: -data[y] for y in scores}), better="higher", **FEW | keys)
    for outcome in (negated.trial.outcome, negated.trial.main.outcome):
        outcome.negates = outcome.label
    return score, negated


def of_a_score(**keys):
    data = whole_paper(n_arms=keys.pop("n_arms", 2))
    return score_and_its_negative(data.eval("y = 10 + y - (arm == 'B')"), ["y"], **keys)


def over_visits():
    data = followed()
    visits = [name for name in data if re.fullmatch(r"y\d+", name)]
    return score_and_its_negative(
        data, visits, outcome=visits[-1], visits={"columns": {int(y[1:]): y for y in visits}}
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: of_a_score(margin=0.7, worthwhile=0.4, adjust=["x1"], subgroups=["x0", "adhered"]),
        lambda: of_a_score(n_arms=3),
        over_visits,
    ],
)
def test_a_negated_score_has_every_figure_of_the_score_itself(make):
    score, negated = make()
    before = negated.model_dump()
    found, right = (dict(leaves(each.model_dump())) for each in (as_measured(negated), score))
    # A bar holds its lower edge, and the shrunken effects are drawn at random.
    compared = [path for path in right if not re.search("histogram/counts|shrunken", path)]
    if score.average.course:  # the number that stands for the visits is not exactly symmetric
        compared = [
            path for path in compared if re.match("/trial/outcomes|/effects/outcomes", path)
        ]
    differing = {
        path: (found[path], right[path])
        for path in compared
        if found[path]
        != (pytest.approx(right[path]) if type(right[path]) is float else right[path])
    }
    assert differing == {}
    for path in (path for path in right if path.endswith("shrunken/estimate")):
        assert found[path] == pytest.approx(right[path], abs=0.1)
    assert negated.model_dump() == before


def test_the_table_has_both_signs_and_a_name_with_minus_keeps_its_own():
    _, negated = of_a_score()
    grid = report_of(negated, PROVENANCE).page.tables["paper_values"]
    measured, printed = (cell.numbers[0] for cell in grid.rows[0][3:5])
    assert -measured == printed == results_of(negated).methods["sas"].in_sample.value.estimate < 0
    for outcome in (negated.trial.outcome, negated.trial.main.outcome):
        outcome.label, outcome.is_named = "Minus the score", True
    assert as_measured(negated) is negated


def test_the_table_and_the_covariates_follow_the_answers_in_both_formats():
    findings = analyse(planted(p=30), **FEW)
    report, results = report_of(findings, PROVENANCE), results_of(findings)
    for document in (report.page, report.manuscript):
        headings = [block.text for block in document.blocks if isinstance(block, Heading)]
        assert headings[:2] == ["The paper's analysis", "The selected covariates, in order"]
        table = next(block for block in document.blocks if isinstance(block, Table))
        titles = [plain(row[0]) for row in table.shown() if not any(row[1:])]
        assert [title.split(":")[0] for title in titles] == [
            "Sequential advantage selection (SAS)",
            "SAS, stopping as printed",
            "Model averaging (ours, primary)",
            "The same for everyone",
        ]
    printed = analyse(planted(p=30), baseline="overall_mean", **FEW)
    right = results_of(printed).methods["sas"]
    assert (right.as_printed, results.methods["sas"].as_printed.selected) == (None, right.selected)
    assert results.methods["sas"].as_printed.in_sample == right.in_sample
    means = planted(p=30).groupby("arm")["y"].mean()
    everyone = report.page.tables["paper_values"].rows[-2:]
    assert {row[2]: row[3].numbers[0] for row in everyone} == pytest.approx(dict(means))


def test_no_table_is_saved_without_rows_and_subgroups_lead_to_their_plot():
    page = report_of(stored_findings("noise"), PROVENANCE).page
    assert all(grid.rows for grid in page.tables.values())
    html = html_of(page, lambda name: name)
    assert re.search(r'id="subgroups">[^<]*</h2>\s*<figure><picture>[^>]*srcset="forest', html)
