"""The whole trial in counts: who went where, who got well, and who relapsed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prescriptive.config.sections import OverviewKeys
from prescriptive.effects.harms import wilson
from prescriptive.stard import design, hrsd
from prescriptive.stard.course import FOLLOW_UP, LEFT
from prescriptive.stard.records import (
    BesidePublished,
    Cumulative,
    LevelOutcomes,
    Outcomes,
    Overview,
    Rate,
    Relapse,
    RelapsePoint,
    TreatmentOutcomes,
)
from prescriptive.stard.tables import CourseTables
from prescriptive.stats.estimate import Interval
from prescriptive.stats.survival import Incidence

HIGHEST_IN_REMISSION = {"qids_sr": design.REMISSION, "hrsd": hrsd.REMISSION}
N_STEPS, LEAST_HRSD = 4, 14  # as in Rush et al. 2006, and in Pigott et al. 2023
MONTHS, DAYS_IN_A_MONTH = 12, 365.25 / 12
RUSH, PIGOTT = "Rush et al. 2006", "Pigott et al. 2023"


class Limit(Protocol):
    """What may be published of a count."""

    @property
    def is_limited(self) -> bool: ...
    def any_small(self, counts: ArrayLike) -> bool: ...
    def coarse(self, n: int) -> int | None: ...


def overview_of(tables: CourseTables, keys: OverviewKeys, limit: Limit) -> Overview:
    """Under a limit, every rate is of rounded counts, since these tables overlap in many ways."""
    levels, account = tables.levels, tables.account
    scales = [scale for scale in HIGHEST_IN_REMISSION if levels[f"{scale}_exit"].notna().any()]
    counter, followed = _Counter(scales, limit), _follow_up(tables)
    at_enrollment = tables.patients["hrsd_total"].reindex(levels.index)
    populations: dict[int | None, pd.DataFrame] = {None: levels}
    if at_enrollment.notna().any():
        populations[LEAST_HRSD] = levels[(at_enrollment >= LEAST_HRSD).to_numpy()]
    steps = followed["step"].clip(upper=N_STEPS)
    labels = {1: "1 step", 2: "2 steps", 3: "3 steps", 4: "4 or more steps"}
    was_well = followed["qids_sr_exit"] <= design.REMISSION
    on_entering = {"In remission": was_well, "Not in remission": ~was_well}
    overview = Overview(
        name=keys.name,
        synthetic=account.synthetic or keys.synthetic,
        smallest_count=keys.smallest_count if limit.is_limited else None,
        screened=limit.coarse(account.n_screened),
        enrolled=limit.coarse(len(tables.patients)),
        levels=counter.levels(levels),
        steps={str(step): counter.outcomes(own) for step, own in levels.groupby("step")},
        cumulative=[
            counter.cumulative(own, scale, least)
            for scale in scales
            for least, own in populations.items()
        ],
        relapse_by_steps=[counter.relapse(own, labels[n]) for n, own in followed.groupby(steps)],
        relapse_by_remission=[
            counter.relapse(followed[own], label) for label, own in on_entering.items() if own.any()
        ],
        gaps=list(_gaps(tables, scales, LEAST_HRSD in populations, not followed.empty)),
        warnings=[
            (each.without_data() if limit.is_limited else each).doubt
            for each in account.warnings
            if not each.is_settled
        ],
    )
    if not overview.synthetic:
        overview.published = list(_beside_published(overview))
    return overview


@dataclass(frozen=True)
class _Counter:
    scales: list[str]
    limit: Limit

    def rate(self, happened: pd.Series) -> Rate:
        total, events = len(happened), int(happened.sum())
        n, of = self.limit.coarse(events), self.limit.coarse(total)
        if n is None or not of or self.limit.any_small(total - events):
            return Rate(n=None if total else 0, of=of, share=None)
        return Rate(n=n, of=of, share=wilson(n, of))

    def outcomes(self, rows: pd.DataFrame) -> Outcomes:
        response = {}
        if "qids_sr" in self.scales:
            response["qids_sr"] = self.rate(rows["qids_sr_exit"] <= rows["qids_sr_entry"] / 2)
        unrated = {scale: int(rows[f"{scale}_exit"].isna().sum()) for scale in self.scales}
        return Outcomes(
            entered=self.limit.coarse(len(rows)),
            remission={scale: self.rate(_remitted(rows, scale)) for scale in self.scales},
            response=response,
            unrated={scale: self.limit.coarse(n) for scale, n in unrated.items()},
        )

    def levels(self, rows: pd.DataFrame) -> dict[str, LevelOutcomes]:
        found = {level: self._level(level, rows[rows["level"] == level]) for level in design.LEVELS}
        sizes = np.array([0, *((rows["level"] == level).sum() for level in found)])
        if not self.limit.any_small(np.abs(np.subtract.outer(sizes, sizes))):
            for own, size in zip(found.values(), sizes[1:].tolist(), strict=True):
                own.entered = size
        return found

    def _level(self, level: str, rows: pd.DataFrame) -> LevelOutcomes:
        went = rows["next"].value_counts().to_dict()
        added = {code: agent for agent, codes in design.ADDED.items() for code in codes}
        flags = {added.get(c, c): flag for c, flag in design.TREATMENTS.get(level, {}).items()}
        treatment, treatments = rows["treatment"].replace(added), {}
        for code, flag in flags.items():
            is_added = flag in (design.AUGMENT, design.ADD_THERAPY)
            drugs = [design.NAMES[part] for part in code.removeprefix("CIT+").split("+")]
            treatments[code] = TreatmentOutcomes(
                **dict(self.outcomes(rows[(treatment == code).to_numpy()])),
                name=f"{'Add' if is_added else 'Switch to'} {' and '.join(drugs)}",
            )
        return LevelOutcomes(
            **dict(self.outcomes(rows)),
            moved_on={
                each: self.limit.coarse(went[each]) for each in design.LEVELS if each in went
            },
            follow_up=self.limit.coarse(went.get(FOLLOW_UP, 0)),
            left=self.limit.coarse(went.get(LEFT, 0)),
            treatments=treatments,
        )

    def cumulative(self, rows: pd.DataFrame, scale: str, least_hrsd: int | None) -> Cumulative:
        rows = rows[rows["step"] <= N_STEPS]
        steps = [self.rate(_remitted(own, scale)) for _, own in rows.groupby("step")]
        shares = [step.share for step in steps if step.share]
        return Cumulative(
            scale=scale,
            least_hrsd=least_hrsd,
            steps=steps,
            if_all_went_on=in_any_step(shares) if steps and len(shares) == len(steps) else None,
            ever_remitted=self.rate(_remitted(rows, scale).groupby("id").any()),
        )

    def relapse(self, rows: pd.DataFrame, label: str) -> Relapse:
        time, relapsed = rows["month"].to_numpy(), rows["relapsed"].to_numpy()
        incidence = Incidence.of(time, relapsed, np.zeros_like(relapsed))
        places = np.searchsorted(incidence.of_any.times, np.arange(MONTHS + 1), side="right")
        by_month = 1 - np.array([[1, *each] for each in (incidence.event_free, *incidence.band())])
        shares, highs, lows = by_month[:, places].round(2 if self.limit.is_limited else 10).tolist()
        curve, last_shown = [], np.array([0, len(time)])
        for month, share in enumerate(shares):
            counts = np.array([(time[relapsed] <= month).sum(), (time >= month).sum()])
            if counts[1] == 0 and share < 1:
                break
            if not self.limit.any_small([*np.abs(counts - last_shown), counts[1]]):
                at_risk, last_shown = self.limit.coarse(counts[1]), counts
                curve.append(RelapsePoint(month=month, at_risk=at_risk, relapsed=share))
        at_one_year = None
        if curve and curve[-1].month == MONTHS:
            at_one_year = Interval(shares[-1], lows[-1], highs[-1])
            if lows[-1] == highs[-1]:  # with no relapse, or nothing else, the band has no width
                n = self.limit.coarse((relapsed | (time >= MONTHS)).sum()) or 1
                at_one_year = wilson(shares[-1] * n, n)
        rate = self.rate(rows["relapsed"])
        return Relapse(
            label=label, followed=rate.of, relapses=rate.n, curve=curve, at_one_year=at_one_year
        )


def _remitted(rows: pd.DataFrame, scale: str) -> pd.Series:
    return rows[f"{scale}_exit"] <= HIGHEST_IN_REMISSION[scale]


def in_any_step(shares: list[Interval]) -> Interval:
    """Return 1 less the product of the shares that failed.

    The limits square and add the steps' own, on the log scale (Zou and Donner 2008).
    """
    failing = np.log((1 - np.array([[s.estimate, s.low, s.high] for s in shares])).clip(1e-12))
    total = failing[:, 0].sum()
    up, down = np.linalg.norm(failing[:, 1:] - failing[:, :1], axis=0)
    return Interval(*(1 - np.exp([total, total + up, total - down])).round(10).tolist())


def _follow_up(tables: CourseTables) -> pd.DataFrame:
    """Return the last level of each who has a score in follow-up, with the `month` of relapse.

    The calls were monthly, so each counts for its nearest month. By their days, the few whose last
    call came late would carry the whole estimate.
    """
    entered = tables.levels.dropna(subset="follow_up_day")
    visits = tables.visits[tables.visits["level"] == FOLLOW_UP].dropna(subset="qids_sr")
    days = visits["day"] - entered["follow_up_day"].reindex(visits.index)
    month = (days / DAYS_IN_A_MONTH).round().clip(lower=1).where(days > 0)
    is_relapse = (visits["qids_sr"] >= design.RELAPSE) & (month <= MONTHS)
    first, last = month[is_relapse].groupby("id").min(), month.dropna().groupby("id").max()
    followed = entered.loc[last.index]
    return followed.assign(month=first.combine_first(last), relapsed=last.index.isin(first.index))


def _gaps(
    tables: CourseTables, scales: list[str], has_hrsd: bool, has_follow_up: bool
) -> Iterator[str]:
    if "qids_sr" not in scales:
        yield "qids01 has no self-rated form at any exit, so no remission is by the QIDS-SR16."
    if "hrsd01" not in tables.account.structures:
        yield "hrsd01.txt is absent, so nothing is given by the HRSD-17."
    else:
        if "hrsd" not in scales:
            yield "hrsd01 has no dated exit rating, so remission is not given by the HRSD-17."
        if not has_hrsd:
            yield "hrsd01 has no rating at enrollment, so no rate is limited by the HRSD-17."
    if not has_follow_up:
        yield "qids01 has no dated self-rating or 'qvtot' in follow-up, so relapse is not given."


def _beside_published(ours: Overview) -> Iterator[BesidePublished]:
    def count(figure: str, source: str, published: int, n: int | None) -> BesidePublished:
        return BesidePublished(
            figure=figure, source=source, published=published, ours=n, is_share=False
        )

    def share(figure: str, source: str, published: float, own: Interval | None) -> BesidePublished:
        estimate = own.estimate if own else None
        return BesidePublished(
            figure=figure, source=source, published=published, ours=estimate, is_share=True
        )

    yield count("Enrolled", RUSH, design.ENROLLED, ours.enrolled)
    for level, n in design.PUBLISHED_LEVELS.items():
        yield count(f"Entered Level {level}", "The trial's reports", n, ours.levels[level].entered)
    fourth = ours.steps.get("4")
    yield count("Entered step 4", RUSH, design.PUBLISHED_STEP_4, fourth.entered if fourth else 0)
    for step, published in enumerate(design.PUBLISHED_REMISSION, 1):
        own = ours.steps.get(str(step))
        rate = own.remission.get("qids_sr") if own else None
        figure = f"Remission at step {step}, QIDS-SR16"
        yield share(figure, RUSH, published, rate.share if rate else None)
    found = {(each.scale, each.least_hrsd): each for each in ours.cumulative}
    theirs, strict = found.get(("qids_sr", None)), found.get(("hrsd", LEAST_HRSD))
    figure = "Cumulative remission: QIDS-SR16, everyone treated, as if all went on"
    yield share(figure, RUSH, 0.67, theirs.if_all_went_on if theirs else None)
    figure = f"Cumulative remission: HRSD-17, from {LEAST_HRSD} or more, leaving as no remission"
    yield share(figure, PIGOTT, 0.35, strict.ever_remitted.share if strict else None)
