"""The outcome of a level, from the QIDS or the HRSD. Higher is better, but for a time."""

import numpy as np
import pandas as pd

from prescriptive.config.outcome_keys import Survival
from prescriptive.config.sections import StardOutcomeKeys
from prescriptive.effects.records import Schedule
from prescriptive.errors import InputError, counted, example
from prescriptive.outcomes.amount import Continuous
from prescriptive.outcomes.binary import Binary
from prescriptive.outcomes.time_to_event.outcome import TimeToEvent
from prescriptive.outcomes.visits.outcome import Longitudinal
from prescriptive.stard import design, hrsd
from prescriptive.stard.archive import Archive, to_numbers
from prescriptive.stard.cohort import entries_of
from prescriptive.stard.qids import CLINICIAN, SELF_RATED, Qids, forms_of
from prescriptive.stard.visits import after, last_before, with_weeks
from prescriptive.trial.account import CohortAccount, OutcomeAccount, StandIn
from prescriptive.trial.losses import FAILED
from prescriptive.trial.parts import Part, truth_column

NEAR = 1  # weeks between an unscheduled visit and the week that it may stand for
TRUTH = "synthetic_truth"
WITH_TRUTH = ("qids_c", "qids_sr", "change", "response", "remission")  # the outcomes that it holds


def build_outcome(
    archive: Archive, cohort: Part[CohortAccount], qids: Qids, keys: StardOutcomeKeys
) -> Part[OutcomeAccount]:
    kind, week = keys.outcome or "qids_c", keys.week
    first = entries_of(cohort, 0)
    if cohort.account.has_two_decisions:
        last, where = entries_of(cohort, 1).combine_first(first), "the last level reached"
    else:
        last, where = first, f"Level {cohort.account.level}"
    scores = qids.scorable(_form_of(kind))
    visits = after(scores, last)
    if keys.survival:
        return _time_to_remission(archive, visits, first, keys.survival, where)
    entry = last_before(scores, first)["total"].reindex(first.index)
    if keys.visits:
        return _over_visits(
            archive, visits, entry, kind, Schedule.of(keys.visits, None, "week"), where
        )
    chosen = _chosen(visits, week).reindex(first.index)
    if kind == "remission_hrsd":
        chosen = hrsd.exit_ratings(archive, last).reindex(first.index)
        n_unrated = int(chosen["total"].isna().sum())
        if n_unrated == len(chosen):
            raise InputError(
                f"hrsd01 has no exit rating from {where} for any patient, and 'remission_hrsd' "
                "needs them. Download all of hrsd01, or use the outcome 'remission_qids_sr'."
            )
        archive.notes.append(
            f"hrsd01 has no exit rating for {counted(n_unrated, 'patient')}, who count as not in "
            "remission, as in the trial's own plan."
        )
    total = chosen["total"]
    outcome = _scored(kind, entry, total).astype(float)
    frame = pd.DataFrame(
        {"outcome": outcome, "entry_total": entry, "total": total, "day": chosen["day"]}
    )

    true_covariates = None
    at_exit = week is None and not cohort.account.has_two_decisions
    if cohort.account.synthetic and at_exit and archive.has(TRUTH) and kind in WITH_TRUTH:
        expected, true_covariates = read_truth(archive, cohort.account, kind)
        frame = frame.join(expected)
    form = "hrsd01" if kind == "remission_hrsd" else "qids01"
    when = f"at week {week:g} of {where}" if week else f"at exit from {where}"
    label, source = f"{design.OUTCOMES[kind]} {when}", f"{form}: the last scorable form {when}"
    described: Binary | Continuous
    if kind.startswith(("response", "remission")):
        described = Binary(label=label, better="higher", source=source)
    else:
        described = Continuous(label=label, better="higher", source=source, unit="points")
        described.as_in_paper = kind == "qids_c" and week is None
        described.negates = design.score_in(label)
    account = OutcomeAccount(
        outcome=described,
        blank=int(outcome.isna().sum()),
        no_scorable_visit=int(total.isna().sum()),
        no_entry_score=int((total.notna() & outcome.isna()).sum()),
        provenance=[_provenance(kind, week, where)],
        stand_ins=_unrated(total, cohort) if kind == "remission_hrsd" else [],
        unused_visits=_unused_visits(week) if kind in design.SCORES else None,
        true_covariates=true_covariates,
        notes=archive.notes,
        warnings=archive.warnings,
    )
    return Part(frame, account)


def _unrated(total: pd.Series, cohort: Part[CohortAccount]) -> list[StandIn]:
    by_arm = total.isna().groupby(cohort.frame["arm"]).sum()
    return [StandIn(what=FAILED, by_arm=by_arm.to_dict())] if by_arm.any() else []


def _form_of(kind: str | None) -> str:
    return SELF_RATED if kind and kind.endswith("qids_sr") else CLINICIAN


def _chosen(visits: pd.DataFrame, week: float | None) -> pd.DataFrame:
    """Return each patient's form that is nearest a week, or else their last."""
    if week is not None:
        visits = visits.assign(gap=(visits["week"] - week).abs())
        visits = visits[visits["gap"] < NEAR].sort_values("gap", ascending=False, kind="stable")
    return visits.drop_duplicates("id", keep="last").set_index("id")


def _unused_visits(week: float | None) -> str | None:
    if not week or not (earlier := [each for each in design.WEEKS if each < week]):
        return None
    weeks = example("visits", {"values": [*earlier, int(week) if week % 1 == 0 else week]})
    return f"{weeks}, in place of 'stard.week'."


def _over_visits(
    archive: Archive,
    visits: pd.DataFrame,
    entry: pd.Series,
    kind: str,
    schedule: Schedule,
    where: str,
) -> Part[OutcomeAccount]:
    """Give each week its nearest form. A form that is near two weeks serves the nearer."""
    weeks = np.array(schedule.times)
    nearest = np.abs(visits["week"].to_numpy()[:, None] - weeks).argmin(axis=1)
    frame, n_used = pd.DataFrame({"entry_total": entry}), 0
    has_a_form = pd.Series(False, entry.index)
    for k, (column, title) in enumerate(zip(schedule.columns, schedule.titles, strict=True)):
        chosen = _chosen(visits[nearest == k], weeks[k]).reindex(entry.index)
        frame[column] = _scored(kind, entry, chosen["total"]).astype(float)
        frame[f"day of {title}"] = chosen["day"]
        has_a_form |= chosen["total"].notna()
        n_used += int(chosen["total"].count())
    frame.insert(0, "outcome", frame[schedule.columns[schedule.at]])
    outcome = Longitudinal(
        label=f"{design.OUTCOMES[kind]} in {where}",
        better="higher",
        source=f"qids01: the scorable form nearest each week of {where}",
        unit="points",
        visits=schedule,
    )
    outcome.negates = design.score_in(outcome.label)
    is_known = outcome.is_known(frame)
    archive.notes.append(
        f"Of {counted(len(visits), 'scorable form')} after assignment, {n_used:,} stand for the "
        f"weeks under 'visits', and {len(visits) - n_used:,} were left out."
    )
    account = OutcomeAccount(
        outcome=outcome,
        blank=int((~is_known).sum()),
        no_scorable_visit=int((~has_a_form).sum()),
        no_entry_score=int((has_a_form & ~is_known).sum()),
        provenance=[
            "Each week's score was that of the nearest scorable form, within a week of it."
        ],
        notes=archive.notes,
        warnings=archive.warnings,
    )
    return Part(frame, account)


def forms_used(
    rows: pd.DataFrame,
    entry: pd.DataFrame,
    outcome: pd.Series,
    kind: str | None,
) -> dict[int, str]:
    """Return the visit that each of one patient's rows of qids01 gave, if it gave one."""
    rows = after(with_weeks(rows), entry)
    is_own = forms_of(rows) == _form_of(kind)
    if "qvtot" in rows:
        is_own &= rows["qvtot"].isna()
    days = outcome.filter(like="day of ")
    visits = dict(zip(days, days.index.str.removeprefix("day of "), strict=True))
    return dict(rows.loc[is_own, "day"].map(visits).dropna())


def _provenance(kind: str, week: float | None, where: str) -> str:
    if kind == "remission_hrsd":
        return "A patient without an exit rating counted as not in remission."
    if week is not None:
        return f"It was taken from the scorable form nearest week {week:g}, within a week of it."
    return (
        f"It was taken from each patient's last scorable form of {where}, however early they left."
    )


def _time_to_remission(
    archive: Archive, visits: pd.DataFrame, entries: pd.DataFrame, keys: Survival, where: str
) -> Part[OutcomeAccount]:
    """Count days to the first visit in remission, or else censor at the level's last visit."""
    remitted = visits[visits["total"] <= design.REMISSION].groupby("id")["day"].min()
    last_seen = visits.groupby("id")["day"].max().reindex(entries.index)
    time = remitted.reindex(entries.index).fillna(last_seen) - entries["day"]
    happened = pd.Series(entries.index.isin(remitted.index), entries.index, float)
    account = OutcomeAccount(
        outcome=TimeToEvent(
            label=f"{design.OUTCOMES['time_to_remission']} in {where}",
            better="lower",
            source=f"qids01: each scorable form of {where}",
            unit="days",
            event="remission",
            horizon=keys.horizon,
            measure=keys.measure,
            censoring=keys.censoring,
        ),
        blank=int(time.isna().sum()),
        no_scorable_visit=int(time.isna().sum()),
        notes=archive.notes,
        warnings=archive.warnings,
    )
    return Part(pd.DataFrame({"outcome": time, "happened": happened.where(time.notna())}), account)


def _scored(kind: str, entry: pd.Series, total: pd.Series) -> pd.Series:
    if kind == "change":
        return entry - total
    if kind == "remission_hrsd":
        return total <= hrsd.REMISSION
    if kind.startswith("response"):
        return (total <= entry / 2).where(total.notna() & entry.notna())
    if kind.startswith("remission"):
        return (total <= design.REMISSION).where(total.notna())
    return 0.0 - total  # negating would make a score of 0 into -0


def read_truth(
    archive: Archive, cohort: CohortAccount, outcome: str
) -> tuple[pd.DataFrame, list[str]]:
    """Return the expected outcome on each arm, and the covariates that truly change the best."""
    rows = archive.read(TRUTH, ["txassign", "modifiers", outcome])
    rows = rows[rows["level"] == cohort.level]
    expected, modifiers = {}, set()
    for arm, codes in (cohort.treatments or {}).items():
        own = rows[rows["txassign"].isin(codes)]
        expected[truth_column(arm)] = to_numbers(own[outcome]).groupby(own["id"]).mean()
        modifiers.update(" ".join(own["modifiers"].dropna().unique()).split())
    return pd.DataFrame(expected), sorted(modifiers)
