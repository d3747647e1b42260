"""A binary outcome over visits, and the test that three or more arms are all alike."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from prescriptive import Visits, average_effects
from prescriptive.api import comparison_of
from prescriptive.effects.average import AverageEffects

N_VISITS, CORRELATION = 4, 0.75
# The share with the event at the last visit in each arm, and the share of patients in the second.
EVENTS = {
    "40% and 55%": (0.4, 0.55, 0.5),
    "10% in both": (0.1, 0.1, 0.5),
    "10% and 20%, 2:1": (0.1, 0.2, 1 / 3),
}


def binary_visits(case: tuple[str, int, bool, int], seed: int) -> dict[str, float]:
    """Say whether each interval covers the difference, where about 35% leave.

    In the first arm, those without the event at their last visit leave, and in the second those
    with it. A latent score makes the event depend on all the earlier visits.
    """
    name, n, is_adjusted, number = case
    rng, (*risks, share) = np.random.default_rng([seed, n, number, *name.encode()]), EVENTS[name]
    arm, x = 1 * (rng.permutation(n) < share * n), rng.normal(size=n)
    noise, is_in, y = rng.normal(size=n), np.ones(n, bool), np.empty((n, N_VISITS))
    for k in range(N_VISITS):
        noise = CORRELATION * noise + np.sqrt(1 - CORRELATION**2) * rng.normal(size=n)
        risk = np.take(risks, arm) * (0.7 + 0.1 * k)
        has_event = 0.5 * x + np.sqrt(0.75) * noise < norm.ppf(risk)
        y[:, k] = np.where(is_in, has_event, np.nan)
        # Four times the hazard in one state, and 13.5% a visit on average.
        is_prone, prone = has_event == arm, np.where(arm, risk, 1 - risk)
        is_in &= rng.random(n) > 0.14 * (1 + 3 * is_prone) / (1 + 3 * prone)
    adjust, seen = pd.DataFrame({"x": x}) if is_adjusted else None, ~np.isnan(y[:, -1])
    found = average_effects(arm, Visits(y), adjust=adjust)[1].main.difference
    completers = average_effects(arm[seen], y[seen, -1])[1].difference
    truth = risks[1] - risks[0]
    return {
        "covered": not found.excludes(truth),
        "completers": not completers.excludes(truth),
        "bias": found.estimate - truth,
        "left": 1 - seen.mean(),
    }


# Each arm's size and standard deviation. None stands for an event that 10% have.
ARMS: dict[str, tuple[list[int], list[float] | None]] = {
    "3 equal arms of 50": ([50] * 3, [1, 1, 1]),
    "3 arms, the smallest the most spread": ([100, 40, 15], [1, 2, 4]),
    "5 arms, the smallest the most spread": ([80, 40, 20, 15, 10], [1, 1, 2, 3, 4]),
    "4 arms of 12": ([12] * 4, [1, 1, 2, 2]),
    "4 unequal arms, 10% events": ([150, 100, 50, 50], None),
}
VARIANTS = ("plain", "adjusted", "in clusters of 5")


def rejects_all_alike(case: tuple[str, str, int], seed: int) -> bool:
    name, variant, number = case
    rng, (sizes, spreads) = np.random.default_rng([seed, number, *name.encode()]), ARMS[name]
    size = 5 if variant == "in clusters of 5" else 1
    of_units = np.repeat(range(len(sizes)), sizes)
    arm, clusters = of_units.repeat(size), np.arange(len(of_units)).repeat(size)
    x = rng.normal(size=len(of_units))[clusters]
    y = 0.6 * x + 0.8 * rng.normal(size=len(arm))
    y = 1.0 * (y < norm.ppf(0.1)) if spreads is None else y * np.take(spreads, arm)
    comparison = comparison_of(arm, y, None, None, clusters if size > 1 else None)
    adjusters = x[:, None] if variant == "adjusted" else None
    return (AverageEffects(comparison, adjusters).ranking(1).overall_p_value or 1) < 0.05
