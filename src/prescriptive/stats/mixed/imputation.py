"""Conditional mean imputation under each assumption about dropout (Wolbers et al. 2022).

Each missing outcome at the visit that counts is replaced by its mean given the patient's other
visits. That visit is regressed on the arm and the adjusting columns, and the whole procedure is
jackknifed. All of it is linear in the outcomes, so it runs on the sums of each pattern of visits.
"""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.estimate import Estimate, Method
from prescriptive.stats.mixed.model import Followed
from prescriptive.stats.mixed.reml import MixedFit, fit_reml, refit

Assumption = Literal["at_random", "jump_to_reference", "copy_reference", "copy_increments"]
ASSUMPTIONS: tuple[Assumption, ...] = get_args(Assumption)
MOST_REFITS, MOST_SLOW_REFITS = 1000, 200
SLOW = 100_000  # entries of all the patterns' covariances


@dataclass(frozen=True)
class Imputations:
    """Each array has a row for each assumption, and then one for the shift of each arm.

    A shift is what the effects gain if all of that arm's missing outcomes are 1 higher.
    """

    effects: Floats  # (n_rows, n_arms - 1)
    deviations: Floats  # of each refit, scaled so that their squares add up to the variance
    df: float | None
    method: Method

    def estimate(self, assumption: Assumption, arm: int) -> Estimate:
        row = ASSUMPTIONS.index(assumption)
        error = float(np.linalg.norm(self.deviations[:, row, arm - 1]))
        return Estimate(float(self.effects[row, arm - 1]), error, self.df, method=self.method)

    def tipping_point(self, arm: int, shifted: int, direction: int) -> float | None:
        """Return how far one arm's missing outcomes must move for an interval to reach 0.

        They start at random, and move up or down as ``direction`` is 1 or -1.
        """
        at_random = self.estimate("at_random", arm)
        if not (at_random.se > 0 and at_random.interval().excludes(0)):
            return None
        quantile = (at_random.interval().high - at_random.value) / at_random.se
        rows = [0, len(ASSUMPTIONS) + shifted]
        effects, deviations = self.effects[rows, arm - 1], self.deviations[:, rows, arm - 1]
        # The effect squared, less its margin squared, is a quadratic in the shift.
        form = np.outer(effects, effects) - quantile**2 * deviations.T @ deviations
        roots = np.roots([form[1, 1], 2 * direction * form[0, 1], form[0, 0]])
        return min((float(r.real) for r in roots if r.imag == 0 and r.real > 0), default=None)


def impute(followed: Followed) -> Imputations | None:
    """Use the first covariance that converges in every refit, if any does."""
    units, groups = followed.units, _groups(followed)
    for tried, structure in followed.covariances():
        measures = tried.measures
        if not (fit := fit_reml(measures.sums, structure)):
            continue
        refitted = []
        for patients in groups:
            if not (without := refit(measures.sums_without(patients), fit)):
                break
            refitted.append(_effects(without, followed))
        else:
            deviations = (refitted - np.mean(refitted, axis=0)) * math.sqrt(1 - 1 / len(groups))
            method = Method(
                "imputation",
                "jackknife",
                len(followed.y),
                followed.is_weighted,
                covariance=structure.name,
                is_by_arm=tried.by_arm,
                n_refits=len(groups),
            )
            df = None
            if units.are_clusters:  # too few for a normal quantile
                df = units.count - (followed.n_arms if units.have_one_arm_each(followed.arm) else 1)
            return Imputations(_effects(fit, followed), deviations, df, method)
    return None


def _groups(followed: Followed) -> list[Ints]:
    """Return the patients whom each refit leaves out: a unit, or in a large trial several."""
    units, sums = followed.units, followed.measures.sums
    most = MOST_SLOW_REFITS if sums.seen_together.size > SLOW else MOST_REFITS
    # Shuffled, since files are often sorted; and alike for every seed, so that none can be tried.
    group = np.random.default_rng(0).permutation(units.count)[units.of_patient] % most
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def _slopes(fit: MixedFit, at: int, last: Ints) -> Floats:
    """Return the slopes of the visit that counts on each pattern's visits, by assumption.

    Those who left the later arms take on the reference's covariance, as in Carpenter, Roger &
    Kenward (2013): all of it if they copy the reference, and otherwise that of what follows.
    """
    sums, reference = fit.sums, fit.matrices[0]
    own = fit.matrices[sums.group]
    slopes = np.tile(np.einsum("gst,gt->gs", fit.inverses, own[:, at]), (len(ASSUMPTIONS), 1, 1))
    if (switch := (last <= at) & (sums.group > 0)).any():
        before = np.arange(len(reference)) < last[switch, None]
        known = np.stack([before, sums.seen[switch]])
        padded = np.where(known[..., None] & known[..., None, :], reference, np.eye(len(reference)))
        on_earlier, on_seen = np.linalg.solve(padded, (known * reference[at])[..., None])[..., 0]
        # A visit that was missed before leaving is filled in from the patient's own arm.
        jumped = np.einsum("gst,gt->gs", fit.inverses[switch] @ own[switch], on_earlier)
        slopes[1:, switch] = jumped, on_seen, jumped
    return slopes


def _effects(fit: MixedFit, followed: Followed) -> Floats:
    sums, n_arms, at = fit.sums, followed.n_arms, followed.at
    visits = np.arange(1, sums.terms.n_visits + 1)
    last = (sums.seen * visits).max(axis=1)  # counted from 1, with 0 for no visit
    means, slopes = sums.terms.by_column(fit.coefficients), _slopes(fit, at, last)
    # Each column's products with the completed outcome.
    totals = np.einsum("gkt,sgt->sk", sums.of_columns_and_outcomes, slopes)
    totals += np.einsum("gkl,sgl->sk", sums.of_columns, means[:, at] - slopes @ means.T)

    effects = np.column_stack([np.zeros(n_arms - 1), means[1:n_arms]]).T
    at_visit = np.broadcast_to(effects[at + 1], (len(last), n_arms - 1))
    copied = slopes[ASSUMPTIONS.index("copy_reference")] @ effects[1:]
    # What each assumption takes from a leaver's conditional mean, by pattern and later arm.
    taken = np.array([0 * at_visit, at_visit, at_visit - copied, at_visit - effects[last]])
    has_left = last <= at
    of_arms = sums.of_columns[:, :, 1:n_arms]
    completed = totals - np.einsum("gka,sga->sk", of_arms[has_left], taken[:, has_left])

    missing = sums.of_columns[~sums.seen[:, at], :n_arms].sum(axis=0)
    missing[0] -= missing[1:].sum(axis=0)
    responses = np.vstack([followed.spread * completed, missing])
    return np.linalg.lstsq(sums.of_columns.sum(axis=0), responses.T, 1e-10)[0][1:n_arms].T
