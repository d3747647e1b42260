"""The report's calculator in Chromium, against `prescriptive recommend`."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from helpers import analyse, planted, render_page, save_rules

from prescriptive.cli import main
from prescriptive.config.schema import METHODS
from prescriptive.results.summary import results_of

pytestmark = pytest.mark.usefixtures("here")
ENTER = """(form, patients) => patients.map((values) => {
  form.querySelectorAll("input, select").forEach((field, k) => { field.value = values[k]; });
  form.dispatchEvent(new Event("input"));
  return [".arm", ".difference", ".flags"].map((part) => form.querySelector(part).textContent);
})"""


def trial(seed, n):
    data = planted(n, seed=seed).assign(x_site=np.resize(["north", "south", "west"], n))
    shift = 3 * (data["x_site"] == "south") + 5 * (data["x2"] > 0) - 3.5
    data["y"] += (data["arm"] == "B") * shift
    return data


def opened(findings, here, open_page):
    render_page(findings, here)
    return open_page(here / "report.html")


@pytest.mark.parametrize(
    ("method", "design"),
    [*((method, "plain") for method in METHODS), ("average", "binary"), ("sas", "three arms")],
)
def test_it_agrees_with_recommend(method, design, here, open_page, capsys):
    data, new, keys = trial(0, 400), trial(1, 250), {}
    new.loc[:3, "x0"] = [data["x0"].min() - 1, data["x0"].max() + 1] * 2
    new.loc[10:14, "x0"] = new.loc[15:19, "x_site"] = np.nan
    if design == "binary":
        data["y"], keys = 1 * (data["y"] < 0), {"better": "lower"}
    if design == "three arms":  # a browser would put such names in order
        data["arm"] = data["arm"].map({"A": "10", "B": "2"}).where(data.index % 4 > 0, "1")
        keys = {"arms": [10, 2, 1]}
    quick = {"splits": 2, "permutations": 0, "subgroups": []}
    findings = analyse(data, methods=[method], **quick, **keys)
    save_rules(findings)
    new.to_csv("new.csv", index=False)
    capsys.readouterr()
    assert main(["recommend", "study", "new.csv"]) == 0
    expected = pd.read_csv(io.StringIO(capsys.readouterr().out), dtype={"recommended": str})

    page, trouble = opened(findings, here, open_page)
    typed = new[results_of(findings).methods[method].selected].astype("str").fillna("")
    found = page.locator("form").evaluate(ENTER, typed.to_numpy().tolist())
    arms, differences, flags = zip(*found, strict=True)
    assert list(arms) == list(expected["recommended"].map(findings.trial.arm_name))
    assert len(set(arms)) > 1
    predicted = np.sort(expected.filter(like="predicted"), axis=1)
    factor, rounding = (100, 0.051) if design == "binary" else (1, 0.0051)
    is_outside = expected["note"].fillna("").str.contains("outside").to_numpy()
    assert [text == "" for text in differences] == list(is_outside)
    shown = [float(re.search(r": (\d+\.\d+)", text)[1]) for text in differences if text]
    benefits = factor * (predicted[:, -1] - predicted[:, -2])
    assert shown == pytest.approx(benefits[~is_outside], abs=rounding)
    for flag, note in (("Outside", "outside"), ("blank", "imputed"), ("capped", "capped")):
        assert [flag in each for each in flags] == list(
            expected["note"].fillna("").str.contains(note)
        )
    assert any("Outside" in each for each in flags)
    assert trouble == []


def test_it_works_by_keyboard_and_keeps_markup_as_text(here, open_page):
    markup = "</script>'\"><img src=x onerror=alert(1)>"
    data = trial(0, 400).replace({"south": f"s{markup}"}).rename(columns={"x0": f"x{markup}"})
    keys = {
        "covariates": ["x*"],
        "exclude": ["x1:x4"],
        "arm_names": {"B": markup},
        "missing_covariates": "exclude",
    }
    findings = analyse(data, methods=["average"], **keys)
    page, trouble = opened(findings, here, open_page)
    status, address = page.get_by_role("status"), page.url
    page.locator("form input, form select").first.focus()
    for name in results_of(findings).methods["average"].selected:
        assert "recommends" not in status.inner_text()
        page.keyboard.type("s" if name == "x_site" else "4")
        page.keyboard.press("Tab")
    page.get_by_label(f"x{markup}").press("Enter")
    assert f"The rule recommends {markup}" in status.inner_text()
    assert f"so the rule is a guess: x{markup}." in status.inner_text()
    assert "beats giving everyone the same" in status.inner_text()
    assert not re.search(r"PT\d{5}Q", page.content())
    assert (trouble, page.url) == ([], address)


def test_a_rule_that_is_not_shown_to_help_is_not_advice(here, open_page):
    findings = analyse(planted().eval("y = x4"), covariates=["x0:x3"], methods=["sas"])
    assert findings.finding == "nothing_shown"
    page, _ = opened(findings, here, open_page)
    for field in page.locator("form input").all():
        field.fill("0.5")
    text = page.get_by_role("status").inner_text()
    assert text.startswith("Not advice. The rule would pick")
    assert "No rule is shown to beat" in text


def test_no_keystroke_is_dropped_in_silence(here, open_page):
    data = planted(400, 2).assign(x0=np.resize(range(5), 400))
    data["y"] = data["x1"] + 2 * (data["arm"] == "B") * (data["x0"] - 2)
    page, _ = opened(analyse(data, methods=["joint"], splits=2, permutations=0), here, open_page)
    field, status = page.get_by_label("x0"), page.get_by_role("status")

    def typing(keys):
        field.clear()
        field.press_sequentially(keys)
        return status.inner_text()

    assert "recommends B" in typing("3")
    assert typing("1,0") == typing("1.0")
    assert "recommends A" in typing("1.0")
    for impossible in ("0.3", "5", "-1"):
        assert typing(impossible).startswith("Check this value")
    for keys in ("0/4", "1 3", "1,300", "3x", "1.2.3"):
        assert typing(keys).startswith("This is not a number")
    assert not re.search("recommends|benefit", typing("22"))
    before = typing("1")
    field.hover()
    page.evaluate("addEventListener('wheel', () => (document.title = 'turned'), {passive: false})")
    page.mouse.wheel(0, -100)
    page.wait_for_function("document.title == 'turned'")
    assert (field.input_value(), status.inner_text()) == ("1", before)
