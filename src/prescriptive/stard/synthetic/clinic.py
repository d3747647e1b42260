"""The visits of one level, with QIDS items that add up to the score of the day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.stard import qids

SCHEDULE = np.array([2, 4, 6, 9, 12, 14])
LAST_VISIT = (0.05, 0.06, 0.1, 0.17, 0.34, 0.28)  # the chance that each is a patient's last
DOMAIN_EASE = np.array([1.0, 0.6, 0.1, 0.3, 0.1, -1.1, 0.1, 0.3, -0.3])


@dataclass
class Visits:
    """Rows indexed by person, each with ``level``, ``week`` and ``day``."""

    clinician: pd.DataFrame
    self_rated: pd.DataFrame


def hold_visits(
    rng: np.random.Generator, state: pd.DataFrame, exit_score: pd.Series, earlier: list[Visits]
) -> Visits:
    """Draw visits on a line from entry to exit. Without an exit score, there is only week 0."""
    n_visits = np.where(
        exit_score.notna(), 1 + rng.choice(len(SCHEDULE), len(state), p=LAST_VISIT), 0
    )
    rows = state.assign(exit=exit_score, n=n_visits).loc[state.index.repeat(n_visits)]
    number = rows.groupby(level=0).cumcount().to_numpy()
    week = SCHEDULE[number].astype(float)
    done = week / SCHEDULE[rows["n"] - 1]
    total = rows["qids_total"] + done * (rows["exit"] - rows["qids_total"])
    total = (total + (done < 1) * rng.normal(0, 2, len(rows))).round().clip(0, qids.HIGHEST)
    # Some first visits were early extra ones, which the download numbers 0.1.
    extra = (number == 0) & (rows["n"] > 2) & (rng.random(len(rows)) < 0.03)
    week[extra] = 0.1
    day = rows["day"] + np.where(extra, 4, 7 * week + rng.integers(-2, 4, len(rows)))
    timing = pd.DataFrame({"level": rows["level"], "week": week, "day": day})
    opening = state[["level", "day"]].assign(week=0.0)

    forms = []
    for name, shift in (("clinician", 0), ("self_rated", 1)):
        scores = (total + rng.integers(-shift, shift + 1, len(rows))).clip(0, qids.HIGHEST)
        if earlier:  # the last visit of a level is repeated as week 0 of the next
            before = pd.concat([getattr(visits, name) for visits in earlier])
            first = before[~before.index.duplicated(keep="last")].loc[state.index].assign(**opening)
        else:
            first = opening.assign(**_items(rng, state["qids_total"].to_numpy()))
        forms.append(pd.concat([first, timing.assign(**_items(rng, scores.to_numpy()))]))
    return Visits(*forms)


def _items(rng: np.random.Generator, total: Floats) -> dict[str, Floats]:
    n = len(total)
    # Each domain has three points to give, and the easiest `total` of the 27 are given.
    ease = (DOMAIN_EASE + rng.normal(0, 0.8, (n, 9)))[:, :, None] - np.arange(3)
    rank = (-ease.reshape(n, -1)).argsort(axis=1, kind="stable").argsort(axis=1, kind="stable")
    scores = (rank < total[:, None]).reshape(n, 9, 3).sum(axis=2)
    items = {"qstot": total}
    for domain, score in zip(qids.DOMAINS, scores.T, strict=True):
        worst = rng.integers(len(domain), size=n)
        for k, item in enumerate(domain):
            items[item] = np.where(worst == k, score, rng.binomial(score, 0.3)).astype(float)
        if domain == qids.APPETITE:  # only a gain or a loss is answered
            for k, item in enumerate(domain):
                items[item][worst % 2 != k % 2] = np.nan
    return items
