"""The independent units of a trial: its clusters, or else its patients.

Every split, fold, bootstrap sample, sign flip and standard error works on units.
"""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.cautions import Caution
from prescriptive.stats.estimate import Interval

FEW_CLUSTERS = 20
FEWEST_CLUSTERS_IN_AN_ARM = 4


@dataclass(frozen=True)
class Units:
    of_patient: Ints  # numbered from 0, without a gap
    count: int
    are_clusters: bool

    @classmethod
    def of(cls, clusters: Ints | None, n_patients: int) -> "Units":
        if clusters is None:
            return cls(np.arange(n_patients), n_patients, are_clusters=False)
        labels, numbers = np.unique(clusters, return_inverse=True)
        return cls(numbers, len(labels), are_clusters=True)

    def among(self, patients: Flags) -> "Units":
        clusters = self.of_patient[patients] if self.are_clusters else None
        return Units.of(clusters, int(patients.sum()))

    def sums(self, values: Floats) -> Floats:
        """Add up each unit's patients, who lie along the last axis."""
        if not self.are_clusters:
            return values
        sums = np.zeros((self.count, *values.shape[:-1]))
        np.add.at(sums, self.of_patient, np.moveaxis(values, -1, 0))
        return np.moveaxis(sums, 0, -1)

    def holding(self, patients: Flags) -> Flags:
        """Mark the units that have any of these patients."""
        return self.sums(patients.astype(np.float64)) > 0

    def arm_patterns(self, arm: Ints) -> Ints:
        """Number the units by the set of arms that each holds, for a stratified draw."""
        if not self.are_clusters:
            return arm
        held = self.holding(arm == np.unique(arm)[:, None])
        return np.unique(held, axis=1, return_inverse=True)[1].ravel()

    def have_one_arm_each(self, arm: Ints) -> bool:
        """Say whether whole units were assigned."""
        return bool((self.holding(arm == np.unique(arm)[:, None]).sum(axis=0) == 1).all())


def few_clusters(units: Units) -> list[Caution]:
    if not units.are_clusters or units.count >= FEW_CLUSTERS:
        return []
    doubt = (
        f"There are only {units.count} clusters. With so few clusters, under {FEW_CLUSTERS}, "
        "intervals and p-values are approximate, and only a large effect can be shown."
    )
    return [Caution("few_clusters", doubt)]


def too_few_to_split(fewest_in_an_arm: int) -> str | None:
    if fewest_in_an_arm >= FEWEST_CLUSTERS_IN_AN_ARM:
        return None
    return (
        f"There are too few clusters to split: that takes {FEWEST_CLUSTERS_IN_AN_ARM} for each "
        f"arm, and one arm has {fewest_in_an_arm}. If patients were randomized within each "
        "cluster, use the cluster as a covariate instead; the results then hold for these "
        "clusters only."
    )


def variance_of_mean(scores: Floats, units: Units) -> float:
    """Return J / (J - 1) x the sum of the J units' squared departures from the mean, over n^2."""
    departures = units.sums(scores - scores.mean())
    return float(departures @ departures * units.count / (units.count - 1) / len(scores) ** 2)


def intracluster_correlation(y: Floats, arm: Ints, units: Units) -> Interval | None:
    """Return it with Searle's 95% interval. Neither is allowed below 0."""
    from scipy.special import fdtri

    n_arms, sizes = arm.max() + 1, units.sums(np.ones(len(y)))
    residuals = y - (np.bincount(arm, y) / np.bincount(arm))[arm]
    means = units.sums(residuals) / sizes
    groups = arm if units.have_one_arm_each(arm) else np.zeros_like(arm)
    df_between = units.count - (groups.max() + 1)
    df_within = len(y) - n_arms - df_between
    within = ((residuals - means[units.of_patient]) ** 2).sum()
    if min(df_between, df_within) < 1 or within <= 1e-12 * (residuals @ residuals):
        return None
    ratio = (sizes @ means**2 / df_between) / (within / df_within)
    own_sizes = np.bincount(groups, sizes[units.of_patient]) / np.bincount(groups)
    usual_size = (len(y) - own_sizes.sum()) / df_between
    ratios = ratio / np.array([1, *fdtri(df_between, df_within, [0.975, 0.025])])
    return Interval(*((ratios - 1) / (ratios - 1 + usual_size))).within(0, 1)
