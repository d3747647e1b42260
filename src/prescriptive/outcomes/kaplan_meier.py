"""The Kaplan-Meier estimate of the probability that the event has not yet happened."""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints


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
