"""The probability of being without an event, beside others that compete (Aalen and Johansen).

Where none does, it is Kaplan and Meier's, with Greenwood's variance.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.outcomes.kaplan_meier import KaplanMeier

Z = NormalDist().inv_cdf(0.975)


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
