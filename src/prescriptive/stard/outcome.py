"""STAR*D's own outcomes as columns of a comparison's table. Higher is better, but for a time."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags
from prescriptive.config.outcome_keys import OutcomeKeys, Survival, VisitPlan
from prescriptive.config.sections import LevelKeys
from prescriptive.effects.records import Schedule
from prescriptive.errors import InputError, counted, example
from prescriptive.stard import design, hrsd, qids
from prescriptive.stard.cohort import entries_of, last_entries
from prescriptive.stard.tables import Tables, at_level
from prescriptive.stard.visits import after, with_weeks
from prescriptive.trial.account import CohortAccount, OutcomeAccount, StandIn
from prescriptive.trial.losses import FAILED
from prescriptive.trial.parts import Part, truth_column

NEAR = 1  # weeks between an unscheduled visit and the week that it may stand for


@dataclass
class NamedOutcome:
    """What a table needs to be read for the outcome, and what only STAR*D knows of it."""

    columns: pd.DataFrame  # by id
    keys: OutcomeKeys  # that name those
    words: dict[str, object]  # fields of the outcome
    audited: pd.DataFrame  # the scores and days that it was made from
    provenance: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stand_ins: list[StandIn] = field(default_factory=list)
    unused_visits: str | None = None
    true_covariates: list[str] | None = None

    def applied_to(self, read: Part[OutcomeAccount]) -> Part[OutcomeAccount]:
        """Keep the reader's values and kind. Its guesses about an unknown file do not apply."""
        account = OutcomeAccount(
            outcome=read.account.outcome.model_copy(update=self.words),
            blank=read.account.blank,
            provenance=self.provenance,
            stand_ins=self.stand_ins,
            unused_visits=self.unused_visits,
            true_covariates=self.true_covariates,
            notes=self.notes,
        )
        return Part(read.frame.join(self.audited), account)


class Scores:
    """One scale's scores of a cohort: on entering its first level, and during its last."""

    def __init__(self, tables: Tables, cohort: Part[CohortAccount], name: str) -> None:
        self.name, self.first = name, entries_of(cohort, 0)
        self.last, self.where = last_entries(cohort), f"Level {cohort.account.level}"
        if cohort.account.has_two_decisions:
            self.where = "the last level reached"
        scale = _scale_of(name)
        self.entry = at_level(tables.levels, self.first)[f"{scale}_entry"].reindex(self.first.index)
        self.visits = at_level(tables.visits, self.last).dropna(subset=scale)
        self.visits = self.visits[["week", "day"]].assign(total=self.visits[scale])

    def nearest(self, week: float | None, among: Flags | slice = slice(None)) -> pd.DataFrame:
        """Return each patient's visit that is nearest a week, or else their last."""
        visits = self.visits[among]
        if week is not None:
            visits = visits.assign(gap=(visits["week"] - week).abs())
            visits = visits[visits["gap"] < NEAR].sort_values("gap", ascending=False, kind="stable")
        return visits[~visits.index.duplicated(keep="last")].reindex(self.first.index)

    def outcome(self, total: pd.Series) -> pd.Series:
        if self.name == "change":
            return self.entry - total
        if self.name == "remission_hrsd":
            return (total <= hrsd.REMISSION).astype(float)
        if self.name.startswith("response"):
            return (total <= self.entry / 2).astype(float).where(total.notna() & self.entry.notna())
        if self.name.startswith("remission"):
            return (total <= design.REMISSION).astype(float).where(total.notna())
        return 0.0 - total  # negating would make a score of 0 into -0

    def words(self, when: str, source: str) -> dict[str, object]:
        label = f"{design.OUTCOMES[self.name]} {when}"
        words: dict[str, object] = {"label": label, "source": source, "event": None}
        if self.name in design.SCORES:
            words |= {"unit": "points", "negates": design.score_in(label)}
        return words


def named_outcome(tables: Tables, cohort: Part[CohortAccount], keys: LevelKeys) -> NamedOutcome:
    scores = Scores(tables, cohort, keys.outcome or "qids_c")
    if keys.survival:
        return _time_to_remission(scores, keys.survival)
    if keys.visits:
        return _over_visits(scores, keys.visits)
    if scores.name == "remission_hrsd":
        return _by_the_hrsd(tables, cohort, scores)
    found = _at_one_visit(scores, scores.nearest(keys.week), keys.week, "qids01")
    found.words["as_in_paper"] = scores.name == "qids_c" and keys.week is None
    found.unused_visits = _unused_visits(keys.week) if scores.name in design.SCORES else None
    at_exit = keys.week is None and not cohort.account.has_two_decisions
    if cohort.account.synthetic and at_exit and scores.name in tables.truth:
        expected, found.true_covariates = _truth(tables.truth, cohort.account, scores.name)
        found.audited = found.audited.join(expected)
    return found


def _scale_of(name: str | None) -> str:
    return "qids_sr" if name and name.endswith("qids_sr") else "qids_c"


def _at_one_visit(
    scores: Scores, chosen: pd.DataFrame, week: float | None, form: str
) -> NamedOutcome:
    when = f"at week {week:g} of {scores.where}" if week else f"at exit from {scores.where}"
    taken = f"each patient's last scorable form of {scores.where}, however early they left"
    if week is not None:
        taken = f"the scorable form nearest week {week:g}, within a week of it"
    return NamedOutcome(
        scores.outcome(chosen["total"]).to_frame("outcome"),
        OutcomeKeys(outcome="outcome", better="higher"),
        scores.words(when, f"{form}: the last scorable form {when}"),
        pd.DataFrame({"entry_total": scores.entry, "total": chosen["total"], "day": chosen["day"]}),
        provenance=[f"It was taken from {taken}."],
    )


def _by_the_hrsd(tables: Tables, cohort: Part[CohortAccount], scores: Scores) -> NamedOutcome:
    if "hrsd01" not in tables.account.structures:
        raise InputError("'outcome: remission_hrsd' needs hrsd01.txt. Add it to the download.")
    exits = at_level(tables.levels, scores.last).reindex(scores.first.index)
    chosen = pd.DataFrame({"total": exits["hrsd_exit"], "day": exits["hrsd_exit_day"]})
    unrated = chosen["total"].isna().groupby(cohort.frame["arm"]).sum()
    if unrated.sum() == len(chosen):
        raise InputError(
            f"hrsd01 has no exit rating from {scores.where} for any patient, and 'remission_hrsd' "
            "needs them. Download all of hrsd01, or use the outcome 'remission_qids_sr'."
        )
    found = _at_one_visit(scores, chosen, None, "hrsd01")
    found.provenance = ["A patient without an exit rating counted as not in remission."]
    found.stand_ins = [StandIn(what=FAILED, by_arm=unrated.to_dict())] if unrated.any() else []
    found.notes = [
        f"hrsd01 has no exit rating for {counted(int(unrated.sum()), 'patient')}, who count as not "
        "in remission, as in the trial's own plan."
    ]
    return found


def _over_visits(scores: Scores, plan: VisitPlan) -> NamedOutcome:
    """Give each week its nearest form. A form that is near two weeks serves the nearer."""
    schedule = Schedule.of(plan, None, "week")
    weeks, n_forms = np.array(schedule.times), len(scores.visits)
    nearest = np.abs(scores.visits["week"].to_numpy()[:, None] - weeks).argmin(axis=1)
    columns, audited, n_used = {}, pd.DataFrame({"entry_total": scores.entry}), 0
    for k, (column, title) in enumerate(zip(schedule.columns, schedule.titles, strict=True)):
        chosen = scores.nearest(weeks[k], nearest == k)
        columns[column], audited[f"day of {title}"] = scores.outcome(chosen["total"]), chosen["day"]
        n_used += int(chosen["total"].count())
    by_visit = dict(zip(schedule.labels, columns, strict=True))
    wide = VisitPlan(columns=by_visit, name=schedule.name, covariance=plan.covariance)
    source = f"qids01: the scorable form nearest each week of {scores.where}"
    return NamedOutcome(
        pd.DataFrame(columns),
        OutcomeKeys(outcome=schedule.columns[schedule.at], better="higher", visits=wide),
        scores.words(f"in {scores.where}", source),
        audited,
        provenance=[
            "Each week's score was that of the nearest scorable form, within a week of it."
        ],
        notes=[
            f"Of {counted(n_forms, 'scorable form')} after assignment, {n_used:,} stand for the "
            f"weeks under 'visits', and {n_forms - n_used:,} were left out."
        ],
    )


def _time_to_remission(scores: Scores, keys: Survival) -> NamedOutcome:
    """Count days to the first visit in remission, or else censor at the level's last visit."""
    days, patients = scores.visits["day"], scores.first.index
    remitted = days[scores.visits["total"] <= design.REMISSION].groupby("id").min()
    time = remitted.reindex(patients).fillna(days.groupby("id").max()) - scores.first["day"]
    if remitted.empty:
        raise InputError(
            f"no patient reached remission in {scores.where}. Choose another 'outcome'."
        )
    has_remitted = pd.Series(patients.isin(remitted.index), patients, float)
    survival = keys.model_copy(update={"status": "remitted", "event": ["1"]})
    words = scores.words(f"in {scores.where}", f"qids01: each scorable form of {scores.where}")
    return NamedOutcome(
        pd.DataFrame({"outcome": time, "remitted": has_remitted.where(time.notna())}),
        OutcomeKeys(outcome="outcome", better="lower", survival=survival),
        words | {"unit": "days", "event": "remission"},
        pd.DataFrame(index=patients),
    )


def _truth(truth: pd.DataFrame, cohort: CohortAccount, name: str) -> tuple[pd.DataFrame, list[str]]:
    """Return the expected outcome on each arm, and the covariates that truly change the best."""
    rows = truth[truth["level"] == cohort.level]
    expected, modifiers = {}, set()
    for arm, codes in (cohort.treatments or {}).items():
        own = rows[rows["txassign"].isin(codes)]
        expected[truth_column(arm)] = own[name].groupby("id").mean()
        modifiers.update(" ".join(own["modifiers"].dropna().unique()).split())
    return pd.DataFrame(expected), sorted(modifiers)


def _unused_visits(week: float | None) -> str | None:
    if not week or not (earlier := [each for each in design.WEEKS if each < week]):
        return None
    weeks = example("visits", {"values": [*earlier, int(week) if week % 1 == 0 else week]})
    return f"{weeks}, in place of 'stard.week'."


def forms_used(
    rows: pd.DataFrame,
    entry: pd.DataFrame,
    outcome: pd.Series,
    kind: str | None,
) -> dict[int, str]:
    """Return the visit that each of one patient's rows of qids01 gave, if it gave one."""
    rows = after(with_weeks(rows), entry)
    is_own = qids.forms_of(rows) == qids.SCALES[_scale_of(kind)]
    if "qvtot" in rows:
        is_own &= rows["qvtot"].isna()
    days = outcome.rename({"day": "day of the outcome"}).filter(like="day of ")
    visits = dict(zip(days, days.index.str.removeprefix("day of "), strict=True))
    return dict(rows.loc[is_own, "day"].map(visits).dropna())
