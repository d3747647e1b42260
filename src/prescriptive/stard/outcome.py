"""The outcome of a level, from the QIDS. Higher is always better."""

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.stard import design
from prescriptive.stard.archive import Archive
from prescriptive.stard.cohort import entries_of
from prescriptive.stard.qids import CLINICIAN, SELF_RATED, Qids
from prescriptive.stard.truth import TRUTH, read_truth
from prescriptive.stard.visits import after, last_before
from prescriptive.trial import Part

NEAR = 1  # weeks between an unscheduled visit and the week that it may stand for


def build_outcome(archive: Archive, cohort: Part, analysis: Analysis) -> Part:
    assert analysis.stard
    kind, week = analysis.outcome or "qids_c", analysis.stard.week
    first = last = entries_of(cohort.frame, 0)
    where = f"Level {cohort.account['level']}"
    if len(cohort.account["stages"]) > 1:
        last, where = entries_of(cohort.frame, 1).combine_first(first), "the last level reached"
    scores = Qids(archive, first.index).scorable(SELF_RATED if kind == "qids_sr" else CLINICIAN)
    visits = after(scores, last)
    if week is not None:
        visits = visits.assign(gap=(visits["week"] - week).abs())
        visits = visits[visits["gap"] < NEAR].sort_values("gap", ascending=False, kind="stable")
    chosen = visits.drop_duplicates("id", keep="last").set_index("id").reindex(first.index)
    total, entry = chosen["total"], last_before(scores, first)["total"].reindex(first.index)
    outcome = {
        "change": entry - total,
        "response": (total <= entry / 2).where((total + entry).notna()),
        "remission": (total <= design.REMISSION).where(total.notna()),
    }.get(kind, 0.0 - total).astype(float)

    when = f"at week {week:g} of {where}" if week else f"at exit from {where}"
    described = {
        "label": f"{design.OUTCOMES[kind]} {when}",
        "better": "higher",
        "binary": kind in ("response", "remission"),
        "source": f"qids01: the last scorable form {when}",
        "as_in_paper": kind == "qids_c" and week is None,
    }
    account = {
        "outcome": described,
        "people_in": len(first),
        "blank": int(outcome.isna().sum()),
        "no_scorable_visit": int(total.isna().sum()),
        "no_entry_score": int((total.notna() & outcome.isna()).sum()),
        "notes": archive.notes,
        "warnings": archive.warnings,
    }
    columns = {"outcome": outcome, "entry_total": entry, "total": total, "day": chosen["day"]}
    frame = pd.DataFrame(columns)
    if cohort.account["synthetic"] and week is None and last is first and archive.has(TRUTH):
        expected, account["true_covariates"] = read_truth(archive, cohort.account, kind)
        frame = frame.join(expected)
    return Part(frame, account)
