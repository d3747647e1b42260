"""Write the made-up trial as the NIMH Data Archive lays it out, faults included."""

from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.stard import design
from prescriptive.stard.archive import SYNTHETIC_TITLE
from prescriptive.stard.codebook import Entry, load_codebook
from prescriptive.stard.synthetic.course import Course, follow_up, treat
from prescriptive.stard.synthetic.people import enroll
from prescriptive.stard.synthetic.visit_forms import Visits, visit_forms
from prescriptive.stard.tables import TRUTH

FAULT = 0.0014  # the chance that an enrollment answer is blank, coded as missing or impossible
LEVEL_LABELS = {"side_effects01": {"2A": "2.1"}, "ccv01": {"2A": "Level 2A"}}


def write_archive(folder: Path, seed: int) -> None:
    rng, codebook = np.random.default_rng([seed, design.ENROLLED]), load_codebook()
    people, enrollment = enroll(rng, codebook)
    course = treat(rng, people, enrollment)
    structures = {name: _spoiled(rng, name, form, codebook) for name, form in enrollment.items()}
    for name in structures.keys() - {"el01"}:
        structures[name] = structures[name][people["enrolled"]]
    income = pd.DataFrame({"totincom": rng.integers(9000, size=len(people))})[people["enrolled"]]
    structures["dm01"] = pd.concat([income.sample(frac=0.5, random_state=rng), structures["dm01"]])
    rated_again = structures["hrsd01"].sample(frac=0.3, random_state=rng).assign(level="1", hpanx=0)
    structures["hrsd01"] = pd.concat([structures["hrsd01"], rated_again])
    structures |= visit_forms(rng, course.visits, people, codebook)
    structures["ivra01"] = _calls(rng, course)

    folder.mkdir(parents=True)
    # What follows has streams of its own, which leave every other draw as it is.
    later = np.random.default_rng([seed, design.ENROLLED, 2])
    added = follow_up(later, course) | {"hrsd01": _exit_ratings(later, course.visits[:1])}
    for name, rows in structures.items():
        laid_out = _laid_out(rng, name, rows, people)
        if name == "hrsd01":
            own = np.random.default_rng([seed, design.ENROLLED, 1])
            at_exit = _laid_out(own, name, _exit_ratings(own, course.visits[1:]), people)
            laid_out = pd.concat([laid_out, at_exit], ignore_index=True)
        if name in added:
            laid_out = pd.concat([laid_out, _laid_out(later, name, added[name], people)])
        _write(folder / f"{name}.txt", laid_out)
    keyed = course.truth.assign(subjectkey=people["subjectkey"])
    keyed.to_csv(folder / f"{TRUTH}.csv", index=False)
    setting = 1 + (rng.random(len(people)) < 0.6)
    sites = pd.DataFrame({"ID": people["src_subject_id"], "Setting": setting})
    sites.to_csv(folder / "sites.csv", index=False)
    (folder / "SYNTHETIC.md").write_text(f"{SYNTHETIC_TITLE}. Made with seed {seed}.\n")


def _spoiled(
    rng: np.random.Generator, name: str, form: pd.DataFrame, codebook: list[Entry]
) -> pd.DataFrame:
    form = form.copy()
    entries = {e.element[0]: e for e in codebook if e.structure == name and len(e.element) == 1}
    for column, entry in entries.items():
        if column in form and form[column].dtype.kind in "fi":
            faults = [np.nan, -3.0, *map(float, entry.missing_codes)]
            spoil = rng.random(len(form)) < FAULT
            form[column] = np.where(spoil, rng.choice(faults, len(form)), form[column])
    return form


def _exit_ratings(rng: np.random.Generator, levels: list[Visits]) -> pd.DataFrame:
    """Return HRSD totals that follow the last QIDS-C16 of each level. A fifth lack one."""
    seen = [visits.clinician.query("week > 0") for visits in levels]
    last = pd.concat(rows[~rows.index.duplicated(keep="last")] for rows in seen)
    total = (1.3 * last["qstot"] + rng.normal(0, 2, len(last))).round().clip(0, 52)
    ratings = last[["level", "day"]].assign(time_point=2, hdtot_r=total.to_numpy())
    return ratings[rng.random(len(last)) < 0.8]


def _calls(rng: np.random.Generator, course: Course) -> pd.DataFrame:
    """Return assignments, moves to follow-up, and safety alerts that assign nothing."""
    calls = course.assignments.rename(columns={"treatment": "txassign"}).assign(week=0.0)
    calls = calls[["level", "week", "day", "txassign", *design.FLAGS]]
    seen = pd.concat([visits.clinician for visits in course.visits])
    last = seen[~seen.index.duplicated(keep="last")]
    moves = last.loc[last["qstot"] <= design.REMISSION, ["level", "week", "day"]].assign(
        txassign="FU"
    )
    alerts = seen.loc[seen["vsuic"] == 3, ["level", "week", "day"]]
    calls = pd.concat([calls, moves, alerts])
    unrecorded = calls["txassign"].isin(["BUP", "SER"]) & (rng.random(len(calls)) < 0.01)
    calls.loc[unrecorded, design.SWITCH] = np.nan
    return calls


def _laid_out(
    rng: np.random.Generator, name: str, rows: pd.DataFrame, people: pd.DataFrame
) -> pd.DataFrame:
    person = people.loc[rows.index, ["subjectkey", "src_subject_id", "interview_age", "gender"]]
    rows = rows.reset_index(drop=True).rename(columns={"day": "days_baseline"})
    person = person.reset_index(drop=True)
    if name == "dm01":
        person[["interview_age", "gender"]] = person[["interview_age", "gender"]].mask(
            pd.Series(rng.random(len(rows)) < 0.01), axis=0
        )
    if "level" in rows:
        prefix = "" if name == "side_effects01" else "Level "
        labels = {level: prefix + level for level in ("1", *design.TREATMENTS)}
        rows["level"] = rows["level"].replace(
            labels | {"2A": "Level 2.1"} | LEVEL_LABELS.get(name, {})
        )
    rows = pd.concat([person, rows], axis=1)
    rows = pd.concat([rows, rows.sample(frac=0.01, random_state=rng)], ignore_index=True)
    front = pd.DataFrame({"collection_id": 0, f"{name}_id": rows.index + 1, "dataset_id": 0})
    back = {"Other_Study_Item": np.nan, "collection_title": SYNTHETIC_TITLE}
    return pd.concat([front, rows, pd.DataFrame(back, rows.index)], axis=1)


def _write(path: Path, rows: pd.DataFrame) -> None:
    """Write with tabs, and every cell in quotes. No made-up value holds either."""
    columns = []
    for _, column in rows.items():
        places, distinct = pd.factorize(column)  # a blank's place is -1, the last
        texts = [f"{v:.10g}" if isinstance(v, float) else str(v) for v in distinct.tolist()]
        columns.append(np.array([*texts, ""], object)[places].tolist())
    header = [list(rows), [f"Description of {name}" for name in rows]]
    lines = [*header, *zip(*columns, strict=True)]
    if path.stem == "ccv01":  # as when two downloads were joined
        lines += header
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines('"' + '"\t"'.join(cells) + '"\n' for cells in lines)
