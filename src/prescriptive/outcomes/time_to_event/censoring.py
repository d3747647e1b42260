"""A censored time as one number a patient, and the signs that censoring may mislead."""

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import CensoringKind, Measure
from prescriptive.errors import InputError, listing, percentage, the_arm
from prescriptive.outcomes.binary import FEW_EVENTS, few_events
from prescriptive.outcomes.time_to_event.dependent_censoring import (
    censoring_depends_on,
    censoring_strata,
)
from prescriptive.stats.regression import Fit
from prescriptive.stats.response import ByRanks, Response, log_rank_p_value
from prescriptive.stats.scales import PROBABILITY, Burden, Scale
from prescriptive.stats.survival import FollowUp, KaplanMeier, cox, proportional_hazards_p_value
from prescriptive.trial.arguments import Numbers, OutcomeArgument

# Where follow-up ends on one day, a reversed status puts every event on that day.
MAYBE_REVERSED = "Check that censoring is not being read as the event"
LEAST_FOLLOWED = 0.2  # the probability of staying uncensored to the horizon
NEARLY_FOLLOWED = 0.75  # of the horizon; a curve that gets so far is carried on, flat
LEVEL = 0.01  # of the test that hazards are proportional


@dataclass(frozen=True)
class RestrictedMean(Scale):
    """The time without an event, up to a horizon."""

    horizon: float = 1

    def burden(self, mean: float) -> Burden:
        """An event at an even time within the horizon costs two thirds of it, in variance."""
        sign = -1 if mean < 0 else 1
        return Burden(sign * self.horizon, -sign, 2 / 3 * self.horizon, self.horizon)


class Censored(OutcomeArgument):
    """A time to an event, to be passed wherever an outcome goes.

    A higher measure counts as better, as for a time to death. For a good event such as recovery,
    negate it like any other outcome: ``-Censored(...)``. Within an arm, censoring is assumed to
    depend on nothing but the covariates: ``X``, or else ``adjust`` and ``categories``.

    Parameters
    ----------
    time : array of shape (n_patients,)
        When the event happened, or else when follow-up ended.
    happened : array of shape (n_patients,)
        True or 1 if the event happened at that time.
    horizon : float
        The last time that counts. Every arm's follow-up must reach it.
    measure : {"restricted_mean", "event_free"}
        The mean time before the event, up to the horizon; or the probability of no event by then.
    competing : array of shape (n_patients,), optional
        True if another event at that time ruled the event out. Such a patient is not censored,
        and counts as without the event through the horizon.
    censoring : {"by_covariates", "independent"}
        Whether to allow for censoring that is seen to depend on the covariates. If none is seen,
        both give Kaplan and Meier's figures.
    """

    def __init__(
        self,
        time: Any,
        happened: Any,
        horizon: float,
        measure: Measure = "restricted_mean",
        *,
        competing: Any = None,
        censoring: CensoringKind = "by_covariates",
    ) -> None:
        if not (isinstance(horizon, Real) and 0 < horizon < np.inf):
            raise InputError(f"horizon must be a time above 0; got {horizon!r}.")
        if measure not in get_args(Measure):
            raise InputError(f"measure must be 'restricted_mean' or 'event_free'; got {measure!r}.")
        if censoring not in get_args(CensoringKind):
            raise InputError(
                f"censoring must be 'by_covariates' or 'independent'; got {censoring!r}."
            )
        self.time: Any = time
        self.happened: Any = happened
        self.horizon: float = float(horizon)
        self.measure: Measure = measure
        self.competing: Any = competing
        self.censoring: CensoringKind = censoring
        self._sign: int = 1
        self._strata: Ints | None = None  # of censoring
        follow_up(self)

    def __neg__(self) -> "Censored":
        negated = copy(self)
        negated._sign = -self._sign
        return negated

    def inputs(self) -> dict[str, object]:
        return {"time": self.time, "happened": self.happened, "competing": self.competing}

    def first_column(self) -> Any:
        return self.time

    def numbers(
        self, arm: Ints, arms: Sequence[Hashable], covariates: pd.DataFrame, clusters: Ints | None
    ) -> Numbers:
        times, names = allowing_for(self, arm, covariates, clusters)
        y, scale = completed(times, arm, arms), scale_of(self.measure, self.horizon)
        return Numbers(y, scale, thin_follow_up(times, arm, arms) + not_allowed_for(times, names))


def _as_arrays(outcome: Censored) -> tuple[Floats, Flags]:
    try:
        time, status = np.array(outcome.time, np.float64), np.array(outcome.happened, np.float64)
    except (TypeError, ValueError):
        raise InputError("time must hold numbers, and happened true or false.") from None
    if time.ndim != 1 or time.shape != status.shape:
        raise InputError("time and happened must each hold one value for each patient.")
    if not np.isfinite(time).all() or np.isnan(status).any():
        raise InputError("time or happened has missing values. Leave out those patients.")
    if (time < 0).any():
        raise InputError("time has negative values. Count it from each patient's randomization.")
    if not np.isin(status, (0, 1)).all():
        raise InputError("happened must hold only true and false, or 1 and 0. Pass status == 2.")
    if not status.any():
        raise InputError("happened is false for everyone. Make it true where there was an event.")
    return time, status == 1


def scale_of(measure: Measure, horizon: float, unit: str | None = None) -> Scale:
    return PROBABILITY if measure == "event_free" else RestrictedMean(unit, horizon)


def follow_up(outcome: Censored, strata: Ints | None = None) -> FollowUp:
    """Return each patient's time and status, as if follow-up had ended at the horizon."""
    time, happened = _as_arrays(outcome)
    competed = np.zeros(len(time), np.bool_)
    if outcome.competing is not None:
        given = np.asarray(outcome.competing)
        if given.shape != time.shape or not np.isin(given, (0, 1)).all() or given[happened].any():
            raise InputError(
                "competing must be true or false for each patient, and false wherever happened."
            )
        competed = given == 1
    counts, cut = time <= outcome.horizon, time.clip(max=outcome.horizon)
    if strata is None:
        strata = np.zeros(len(time), np.int64)
    happened, competed = happened & counts, competed & counts
    return FollowUp(
        cut, happened, outcome.horizon, outcome.measure, competed, strata, outcome._strata
    )


def completed(outcome: Censored, arm: Ints, arms: Sequence[Hashable]) -> Floats:
    """Return a number for each patient, whose mean in an arm is its Kaplan-Meier figure.

    With competing events, that is Aalen and Johansen's. With censoring strata, it holds in each.
    """
    followed = follow_up(outcome)
    _check_horizon(followed, arm, arms)
    y, groups = np.empty(len(arm)), arm if outcome._strata is None else outcome._strata
    for own in groups == np.unique(groups)[:, None]:
        y[own] = _in_one_arm(_carried_on(followed.among(own)))
    return outcome._sign * y + 0.0  # adding 0 turns -0 into 0


def _check_horizon(followed: FollowUp, arm: Ints, arms: Sequence[Hashable]) -> None:
    time, ended, horizon = followed.time, followed.ended, followed.horizon
    if not followed.happened.any():
        raise InputError(
            f"no event happened by the horizon, {horizon:g}. {MAYBE_REVERSED}, or choose a later "
            "'horizon'."
        )
    longest = np.array([time[arm == a].max() for a in range(len(arms))])
    for a in np.argsort(longest, kind="stable"):
        # An arm in which the last patients all had the event has nothing left to follow.
        has_ended = ended[(arm == a) & (time == longest[a])].all()
        is_known = has_ended and (longest.max() == horizon or ended.all())
        if longest[a] < horizon and not is_known:
            raise InputError(
                f"the horizon, {horizon:g}, is past the follow-up of arm {arms[a]}, which ends at "
                f"{longest[a]:g}. Set 'horizon' to {longest.min():g} or less, in the unit of the "
                "times, and better to a time at which a tenth of each arm is still followed."
            )


def _carried_on(followed: FollowUp) -> FollowUp:
    """Follow the last patients to the horizon, so that a curve that stops short goes on flat."""
    is_last = (followed.time == followed.time.max()) & ~followed.ended
    return replace(followed, time=np.where(is_last, followed.horizon, followed.time))


def _in_one_arm(followed: FollowUp) -> Floats:
    """Return D f / K(U-) + the sum over t of Q(t) / K(t) x (dN(t) - c(t) R(t)).

    The first term weights each known outcome f by the probability K of staying uncensored. The
    second credits a censored patient with Q, the mean outcome of those who went on, and has mean 0.
    """
    time, happened, horizon = followed.time, followed.happened, followed.horizon
    curve = KaplanMeier.of(time, followed.ended)
    event_free, place = curve.event_free, np.searchsorted(curve.times, time)
    is_known = followed.ended | (time == horizon)
    # An outcome is censored only before the horizon, where some patients always go on.
    censoring = (curve.censored > 0) & (curve.times < horizon)
    if followed.measure == "event_free":
        known, spared = 1.0 * ~happened, np.ones(len(curve.times))
        going_on = event_free[-1] / event_free[censoring]
    else:
        known, spared = np.where(followed.competed, horizon, time), horizon - curve.times
        areas = event_free * np.diff(curve.times, append=horizon)
        area_after = np.cumsum(areas[::-1])[::-1]
        going_on = curve.times[censoring] + area_after[censoring] / event_free[censoring]
    # A later competing event ends the curve's time without an event, but not the outcome's.
    competing = (
        np.bincount(place, followed.competed) / curve.at_risk * np.append(1, event_free[:-1])
    )
    spared_later = np.append(np.cumsum((competing * spared)[::-1])[::-1][1:], 0)
    going_on = going_on + spared_later[censoring] / event_free[censoring]
    credit = np.zeros(len(curve.times))
    credit[censoring] = going_on / curve.uncensored[censoring]
    expected_credit = np.append(0, np.cumsum(credit * curve.censoring_hazard))
    uncensored_before = np.append(1, curve.uncensored)[place]
    return np.where(
        is_known,
        known / uncensored_before - expected_credit[place],
        credit[place] - expected_credit[place + 1],
    )


@dataclass(frozen=True)
class Times(Response):
    follow_up: FollowUp
    sign: int

    ratio = "hazard"

    @classmethod
    def of(cls, outcome: Censored, y: Floats, strata: Ints | None = None) -> "Times":
        return cls(y, follow_up(outcome, strata), outcome._sign)

    @property
    def has_true_model(self) -> bool:
        return self.follow_up.censoring_strata is None  # or else it is weighted

    @property
    def ratio_gives_means(self) -> bool:
        return not self.follow_up.competed.any()  # one cause's hazard does not give its risk

    @property
    def is_stratified(self) -> bool:
        return bool(np.ptp(self.follow_up.strata))

    def among(self, patients: Flags) -> "Times":
        return Times(self.y[patients], self.follow_up.among(patients), self.sign)

    def within(self, patients: Flags) -> Floats:
        """Their mean is the group's own Kaplan-Meier figure, if its follow-up is long enough."""
        own = self.follow_up.among(patients)
        is_last = (own.time == own.time.max()) & ~own.ended
        stops_short = is_last.any() and own.time.max() < NEARLY_FOLLOWED * own.horizon
        if stops_short or own.censoring_strata is not None:
            return self.y[patients]
        return self.sign * _in_one_arm(_carried_on(own))

    def n_events(self, patients: Flags) -> int:
        return int(self.follow_up.happened[patients].sum())

    def n_informative(self, patients: Flags) -> int:
        return self.n_events(patients)

    def fit_ratio(self, design: Floats, weights: Floats, patients: Flags) -> Fit:
        fit = cox(design, self.follow_up.among(patients), weights)
        return replace(fit, predict=lambda log_risks: self.sign * fit.predict(log_risks))

    def by_ranks(self, own: Flags, comparator: Flags) -> ByRanks:
        pair = own | comparator
        return ByRanks(log_rank_p_value=log_rank_p_value(self.follow_up.among(pair), own[pair]))


def changing_hazard_ratio(followed: FollowUp, arm: Ints, clusters: Ints | None) -> list[Caution]:
    if np.bincount(arm, followed.happened).min() < FEW_EVENTS:
        return []
    x = (arm[:, None] == np.arange(1, arm.max() + 1)).astype(np.float64)
    units = np.arange(len(arm)) if clusters is None else clusters
    if proportional_hazards_p_value(x, followed, units) >= LEVEL:
        return []
    doubt = (
        "The hazards are plainly not proportional, so a hazard ratio averages an effect that "
        "changes with time. The differences do not assume proportional hazards."
    )
    return [Caution("not_proportional", doubt)]


def thin_follow_up(outcome: Censored, arm: Ints, arms: Sequence[Hashable]) -> list[Caution]:
    followed, warnings = follow_up(outcome), []
    for a, label in enumerate(arms):
        curve = KaplanMeier.of(followed.time[arm == a], followed.ended[arm == a])
        is_thin = (curve.uncensored < LEAST_FOLLOWED) & (curve.times < outcome.horizon)
        if is_thin.any():
            doubt = (
                f"Censoring is heavy in {the_arm(label)}: the probability of being followed to the "
                f"horizon is {percentage(curve.uncensored[is_thin][-1])}, so a few patients "
                "stand for many."
            )
            remedy = f"Consider a 'horizon' of {curve.times[is_thin][0]:g} or less."
            warnings.append(Caution("heavy_censoring", doubt, remedy, "survival.horizon"))
        n_events = int(followed.happened[arm == a].sum())
        warnings += few_events(label, n_events, "had the event by the horizon")
    return warnings


def allowing_for(
    outcome: Censored, cells: Ints, covariates: pd.DataFrame, clusters: Ints | None
) -> tuple[Censored, list[str]]:
    """Return the outcome with any censoring strata, and the covariates that censoring follows."""
    followed = follow_up(outcome)
    names = censoring_depends_on(followed, cells, covariates, clusters)
    if names and outcome.censoring == "by_covariates":
        strata = censoring_strata(followed, cells, covariates[names])
        if strata.max() >= len(np.unique(cells)):
            outcome = in_strata(outcome, strata)
    return outcome, list(map(str, names))


def in_strata(outcome: Censored, strata: Ints | None) -> Censored:
    stratified = copy(outcome)
    stratified._strata = strata
    return stratified


def not_allowed_for(outcome: Censored, names: list[str]) -> list[Caution]:
    """Warn of censoring that depends on these covariates, unless the estimates allow for it."""
    if not names or outcome._strata is not None:
        return []
    doubt = (
        "Censoring depends on the covariates: within an arm, it varies with "
        f"{listing(map(repr, names), 4)}. The estimates assume that it does not, and may be biased "
        "if the outcome varies with them too."
    )
    remedy, key = "Remove 'censoring: independent' to allow for it.", "survival.censoring"
    if outcome.censoring == "by_covariates":
        doubt += " Too few of those who tend to be censored were followed to allow for it."
        remedy, key = "An earlier 'horizon' leaves less censoring.", "survival.horizon"
    return [Caution("dependent_censoring", doubt, remedy, key, tuple(names))]
