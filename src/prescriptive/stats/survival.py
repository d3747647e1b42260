"""Survival curves, and the Cox regression with Efron's ties."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.config.outcome_keys import Measure
from prescriptive.stats.regression import Fit, newton

Z = NormalDist().inv_cdf(0.975)
LARGEST_WEIGHT = 20  # for censoring


@dataclass(frozen=True)
class KaplanMeier:
    """Each array has one entry for each distinct time. At a tie, events come before censoring."""

    times: Floats
    at_risk: Ints  # just before the time
    events: Ints
    censored: Ints

    @classmethod
    def of(cls, time: Floats, happened: Flags) -> "KaplanMeier":
        times, places, leaving = np.unique(time, return_inverse=True, return_counts=True)
        events = np.bincount(places[happened], minlength=len(times))
        return cls(times, np.cumsum(leaving[::-1])[::-1], events, leaving - events)

    @property
    def event_free(self) -> Floats:
        return np.cumprod(1 - self.events / self.at_risk, dtype=np.float64)

    @property
    def censoring_hazard(self) -> Floats:
        return self.censored / np.maximum(self.at_risk - self.events, 1)

    @property
    def uncensored(self) -> Floats:
        """Return the probability of being followed beyond each time, were there no events."""
        return np.cumprod(1 - self.censoring_hazard, dtype=np.float64)

    def at_risk_at(self, times: Floats) -> Ints:
        return np.append(self.at_risk, 0)[np.searchsorted(self.times, times)]


@dataclass(frozen=True)
class Incidence:
    of_any: KaplanMeier  # event, of either kind
    events: Ints  # of the kind in question, at each of its times

    @classmethod
    def of(cls, time: Floats, happened: Flags, competed: Flags) -> "Incidence":
        return cls(KaplanMeier.of(time, happened | competed), KaplanMeier.of(time, happened).events)

    @property
    def _before(self) -> Floats:
        return np.append(1, self.of_any.event_free[:-1])

    @property
    def event_free(self) -> Floats:
        return (1 - np.cumsum(self._before * self.events / self.of_any.at_risk)).clip(0)

    @property
    def variance(self) -> Floats:
        """By the delta method: sums over the earlier times s of terms in S(s) - S(t)."""
        n, free, before = 1.0 * self.of_any.at_risk, self.event_free, self._before
        of_any = self.of_any.events / (n * np.maximum(n - self.of_any.events, 1))
        crossed = before * self.events / n**2
        squares = (
            np.cumsum(free**2 * of_any)
            - 2 * free * np.cumsum(free * of_any)
            + free**2 * np.cumsum(of_any)
        )
        own = np.cumsum(before**2 * self.events * (n - self.events) / n**3)
        products = np.cumsum(free * crossed) - free * np.cumsum(crossed)
        return (squares + own - 2 * products).clip(0)

    def band(self, design_effect: float = 1) -> tuple[Floats, Floats]:
        """Return pointwise 95% limits, on the log-log scale."""
        free = self.event_free
        inside, powers = (free > 1e-9) & (free < 1), np.ones(len(free))
        errors = np.sqrt(design_effect * self.variance[inside])
        powers[inside] = np.exp(Z * errors / -(free[inside] * np.log(free[inside])))
        return free**powers, free ** (1 / powers)


@dataclass(frozen=True)
class FollowUp:
    time: Floats  # cut off at the horizon
    happened: Flags
    horizon: float
    measure: Measure
    competed: Flags  # a competing event happened at that time
    strata: Ints  # each has its own baseline hazard
    censoring_strata: Ints | None = None  # if censoring is at random only within each of these

    @property
    def ended(self) -> Flags:
        """Mark the patients who had an event of either kind, and so cannot be lost."""
        return self.happened | self.competed

    @property
    def censored(self) -> Flags:
        """Mark the patients whose follow-up ended before the horizon, without an event."""
        return ~self.ended & (self.time < self.horizon)

    def among(self, patients: Flags) -> "FollowUp":
        of_censoring = self.censoring_strata
        return replace(
            self,
            time=self.time[patients],
            happened=self.happened[patients],
            competed=self.competed[patients],
            strata=self.strata[patients],
            censoring_strata=None if of_censoring is None else of_censoring[patients],
        )

    def weights_for_censoring(self, times: Floats) -> list[tuple[Flags, Floats]]:
        """Return each censoring stratum's patients, and their weight at each of the ``times``."""

        def followed(own: Flags) -> Floats:
            curve = KaplanMeier.of(self.time[own], self.ended[own])
            return np.append(1, curve.uncensored)[np.searchsorted(curve.times, times)]

        everyone = np.ones(len(self.time), np.bool_)
        if self.censoring_strata is None:
            return [(everyone, np.ones(len(times)))]
        overall = followed(everyone)  # which keeps the weights near 1 (Robins & Finkelstein 2000)
        strata = self.censoring_strata == np.unique(self.censoring_strata)[:, None]
        return [(own, overall / followed(own).clip(overall / LARGEST_WEIGHT)) for own in strata]


class _RiskSets:
    """Sums over those at risk in the same stratum, for each event in order of stratum and time."""

    def __init__(self, follow_up: FollowUp, weights: Floats) -> None:
        self.happened = follow_up.happened
        _, self.stratum = np.unique(follow_up.strata, return_inverse=True)
        times, rank = np.unique(follow_up.time, return_inverse=True)
        slots, self.place = np.unique(self.stratum * len(times) + rank, return_inverse=True)
        self.times = times[slots % len(times)]
        ends = np.cumsum(np.bincount(slots // len(times)))
        self.of_strata = [slice(start, end) for start, end in pairwise([0, *ends])]  # of the times
        events = np.flatnonzero(self.happened)
        self.events = events[np.argsort(self.place[events], kind="stable")]
        self.when = self.place[self.events]
        n_tied = np.bincount(self.when)[self.when]
        # Efron: by the k-th of d tied events, a share k / d of each of them has left.
        self.left = (np.arange(len(events)) - np.searchsorted(self.when, self.when)) / n_tied
        self._of_censoring = follow_up.weights_for_censoring(self.times[self.when])
        self.counted = np.zeros(len(weights))  # the weight of each patient's event, if any
        self.counted[self.events] = weights[self.events] * sum(
            own[self.events] * by_event for own, by_event in self._of_censoring
        )
        self.event_weights = np.bincount(self.when, self.counted[self.events])[self.when] / n_tied

    def at_risk(self, values: Floats) -> Floats:
        """Add up rows that are by patient."""
        each = (w[:, None] * self._at_risk(own[:, None] * values) for own, w in self._of_censoring)
        return np.asarray(sum(each))

    def _at_risk(self, values: Floats) -> Floats:
        leaving = self.by_time(values, self.place)
        tied = self.by_time(values[self.events], self.when)
        remaining = np.vstack(
            [np.cumsum(leaving[own][::-1], axis=0)[::-1] for own in self.of_strata]
        )
        return remaining[self.when] - self.left[:, None] * tied[self.when]

    def exposed_to(self, values: Floats) -> Floats:
        """Add up rows that are by event, over the events for which each patient was at risk."""
        each = (own[:, None] * self._exposed(w[:, None] * values) for own, w in self._of_censoring)
        return np.asarray(sum(each))

    def _exposed(self, values: Floats) -> Floats:
        at_each_time = self.by_time(values, self.when)
        so_far = np.vstack([np.cumsum(at_each_time[own], axis=0) for own in self.of_strata])
        missed = self.by_time(self.left[:, None] * values, self.when)
        return so_far[self.place] - self.happened[:, None] * missed[self.place]

    def by_time(self, values: Floats, places: Ints) -> Floats:
        return np.column_stack([np.bincount(places, v, len(self.times)) for v in values.T])


class _Likelihood:
    def __init__(self, sets: _RiskSets, x: Floats, weights: Floats, slopes: Floats) -> None:
        self.slopes = slopes
        log_risks = (x @ slopes).clip(-50, 50)
        self.risks = weights * np.exp(log_risks)
        totals = sets.at_risk(self.risks[:, None])[:, 0]
        self.means = sets.at_risk(self.risks[:, None] * x) / totals[:, None]
        self.hazards = sets.event_weights / totals
        self.expected = self.risks * sets.exposed_to(self.hazards[:, None])[:, 0]
        self.residuals = sets.counted - self.expected
        self.value = sets.counted @ log_risks - sets.event_weights @ np.log(totals)
        self.gradient = self.residuals @ x
        of_means = self.means.T * sets.event_weights @ self.means
        self.information = x.T * self.expected @ x - of_means


def _maximum(sets: _RiskSets, x: Floats, weights: Floats) -> _Likelihood:
    likelihood = partial(_Likelihood, sets, x, weights)
    # A rare category would overshoot, so no log hazard may move by more than 5.
    return likelihood(newton(likelihood, np.zeros(x.shape[1]), lambda step: x @ step / 5))


def cox(design: Floats, follow_up: FollowUp, weights: Floats) -> Fit:
    """Fit a weighted Cox regression, with a baseline hazard for each stratum.

    A term that is constant within each stratum, as the first is, stands for the level of the
    baseline hazards. Its coefficient is 0, and it is kept so that predictions have its error.
    """
    sets, x = _RiskSets(follow_up, weights), design[:, 1:]
    varying, _ = _directions(x, sets.stratum)
    slopes = varying @ _maximum(sets, x @ varying, weights).slopes
    found = _Likelihood(sets, x, weights, slopes)
    n_tied = np.bincount(sets.when, minlength=len(sets.times)).clip(1)
    mean_at_event = (sets.by_time(found.means, sets.when) / n_tied[:, None])[sets.place]
    scores = (
        sets.counted[:, None] * (x - mean_at_event)
        - found.expected[:, None] * x
        + found.risks[:, None] * sets.exposed_to(found.hazards[:, None] * found.means)
    )
    n_events, centres = _levels(design, sets, found)
    information = centres.T * n_events @ centres
    information[1:, 1:] += found.information
    hazards = np.bincount(sets.when, found.hazards, len(sets.times))

    def predict_in(stratum: slice, log_risks: Floats) -> Floats:
        times, baseline = sets.times[stratum], np.cumsum(hazards[stratum])
        event_free = np.exp(-np.outer(np.exp(log_risks.clip(-50, 50)), baseline))
        if follow_up.measure == "event_free":
            return event_free[:, -1]
        return times[0] + event_free @ np.diff(times, append=follow_up.horizon)

    def predict(log_risks: Floats) -> Floats:
        each = [predict_in(stratum, log_risks) for stratum in sets.of_strata]
        return np.average(each, axis=0, weights=np.bincount(sets.stratum, weights))

    of_levels = found.residuals[:, None] * centres[sets.stratum]
    return Fit(
        coefficients=np.append(0, slopes),
        information=information,
        scores=of_levels + np.column_stack([np.zeros(len(x)), scores]),
        weighted_design=design * np.sqrt(found.expected.clip(0))[:, None],
        predict=predict,
    )


def _directions(x: Floats, stratum: Ints) -> tuple[Floats, Floats]:
    """Return, as columns, the combinations of terms that vary within a stratum, and the rest."""
    means = np.column_stack([np.bincount(stratum, term) / np.bincount(stratum) for term in x.T])
    within = x - means[stratum]
    strengths, directions = np.linalg.eigh(within.T @ within)
    varies = strengths > 1e-12 * len(x)
    return directions[:, varies], directions[:, ~varies]


def _levels(design: Floats, sets: _RiskSets, found: _Likelihood) -> tuple[Floats, Floats]:
    """Return each stratum's events, and the terms at which its level is free of the slopes.

    Those are the terms' means at the events, pooled over any strata that share a level.
    """
    of_event = sets.stratum[sets.events]
    shares = (of_event == np.arange(len(sets.of_strata))[:, None]) * sets.event_weights
    n_events = shares.sum(axis=1)
    sums = np.column_stack([n_events, shares @ found.means])
    _, constant = _directions(design, sets.stratum)
    levels = design[np.unique(sets.stratum, return_index=True)[1]] @ constant
    return n_events, levels @ np.linalg.lstsq(levels.T * n_events @ levels, levels.T @ sums)[0]


def proportional_hazards_p_value(x: Floats, follow_up: FollowUp, units: Ints) -> float:
    """Test for a trend in Schoenfeld's residuals over the rank of the time (Grambsch, Therneau)."""
    from scipy.special import chdtrc  # slow to import

    sets = _RiskSets(replace(follow_up, censoring_strata=None), np.ones(len(x)))
    found = _maximum(sets, x, np.ones(len(x)))
    times = sets.times[sets.when]
    in_order = np.sort(times)
    ranks = np.searchsorted(in_order, times) + np.searchsorted(in_order, times, "right")
    trend = ranks - ranks.mean()
    parts = trend[:, None] * (x[sets.events] - found.means)
    by_unit = np.column_stack([np.bincount(units[sets.events], part) for part in parts.T])
    # The smaller of two statistics: one allows for clusters, and the other for few events.
    variances = [by_unit.T @ by_unit, trend.var() * found.information]
    score = parts.sum(axis=0)
    chi_square = min(score @ np.linalg.pinv(variance, 1e-8) @ score for variance in variances)
    return float(chdtrc(x.shape[1], max(chi_square, 0)))
