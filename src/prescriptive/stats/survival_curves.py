"""The Kaplan-Meier curve, and Aalen and Johansen's for an event beside competing ones."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints

Z = NormalDist().inv_cdf(0.975)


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
