"""The global test of heterogeneity: a score test, referred to random sign flips."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, chndtrinc
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Floats, Ints
from prescriptive.effects.records import CovariateTest, HeterogeneityTest
from prescriptive.parallel import with_progress
from prescriptive.stats.arrays import TrialArrays, degrees_of_freedom, within_studies
from prescriptive.stats.risk_score import RiskScore, risk_score, standardized, without_arm_effects

N_FLIPS = 999  # that the seed draws
PLAINLY_LARGE = 0.3  # a p-value that further flips would bring nowhere near a finding
LEVEL, POWER = 0.05, 0.8
BLOCK = 250  # covariates at a time, which bounds the memory
LEAST_VARIANCE = 0.1  # of an arm's outcomes, as a share of everyone's


@dataclass(frozen=True)
class SignFlipTest:
    p_value: float
    risk_p_value: float | None  # for an effect that follows the prognosis, alone
    covariate_p_values: Floats  # each allows for all the covariates tried
    strongest_first: Ints
    flips: int
    detectable_interaction: float | None  # between two halves of the patients


def prognosis(sample: TrialArrays, z: Floats) -> RiskScore:
    """Return the risk score on the sample's standardized covariates, whichever the arm."""
    y = without_arm_effects(sample, sample.y)
    # An arm with no events has no variance, and must not get all the weight.
    variances = _relative_variances(sample).clip(LEAST_VARIANCE)
    return risk_score(sample, z, y, sample.weights / variances[sample.arm])


def _relative_variances(sample: TrialArrays) -> Floats:
    y = without_arm_effects(sample, sample.y)
    if y.var() == 0:
        return np.ones(sample.n_arms)
    return np.bincount(sample.arm, y**2) / sample.counts / y.var()


def sign_flip_test(
    sample: TrialArrays,
    seed: int,
    most_flips: int = N_FLIPS,
    level: float = LEVEL,
    progress: str | None = None,
) -> SignFlipTest:
    """Test that the difference between the arms is the same for every patient.

    A patient's score for a column is residual x (A - pi) x the centred column. Three statistics
    look for one strong modifier, many weak ones, and an effect that follows the prognosis. The
    least of their p-values is referred to its own distribution. Flipping signs, unlike shuffling
    arms, stays valid when the arms differ in size, in variance or in their propensities.

    The risk score is fitted to the very outcomes that it is tested on. That cancels between the
    arms, but not if one hardly varies, as with no events. The third statistic is then left out.
    """
    with threadpool_limits(1):
        sample = within_studies(sample)
        z = standardized(sample.x)
        risk = prognosis(sample, z).left_out
        residuals = without_arm_effects(sample, sample.y - risk) * sample.weights
        columns = np.vstack([z, risk])
        starts = np.append(sample.starts, len(columns))
        directions, owners = _directions(sample, residuals, columns, starts)
        tests_risk = bool(_relative_variances(sample).min() >= LEAST_VARIANCE)
        n_seeded = min(most_flips, N_FLIPS)
        statistics = partial(_statistics, directions, owners, sample.n_covariates)
        drawn = statistics(partial(_seeded_sums, sample, seed, n_seeded))
        flips = _Flips(drawn, tests_risk)
        if most_flips > N_FLIPS and flips.p_value <= PLAINLY_LARGE:
            further = statistics(partial(_further_sums, most_flips - N_FLIPS, progress))
            flips = _Flips(drawn.followed_by(further), tests_risk)

    return SignFlipTest(
        p_value=flips.p_value,
        risk_p_value=float(flips.p_values[2, 0]) if tests_risk else None,
        covariate_p_values=_share_at_least(drawn.strengths, flips.largest),
        strongest_first=np.argsort(-drawn.strengths.round(9), kind="stable"),
        flips=len(flips.least) - 1,
        detectable_interaction=_detectable(sample, residuals, flips, level),
    )


class _Statistics(NamedTuple):
    """The three statistics under each choice of signs, of which the first is the observed one."""

    largest: Floats  # of the covariates' strengths
    total: Floats  # of their chi-squares
    of_risk: Floats
    strengths: Floats  # of each covariate, under the first signs

    def followed_by(self, more: "_Statistics") -> "_Statistics":
        return _Statistics(
            np.append(self.largest, more.largest),
            np.append(self.total, more.total),
            np.append(self.of_risk, more.of_risk),
            self.strengths,
        )


def _statistics(
    directions: Floats,
    owners: Ints,
    n_covariates: int,
    flipped_sums: Callable[[Floats], Floats],
) -> _Statistics:
    """Gather the statistics a block of covariates at a time. The risk score is the last owner."""
    largest, total, strengths = [], [], []
    for first in range(0, n_covariates + 1, BLOCK):
        block = np.arange(first, min(first + BLOCK, n_covariates + 1))
        own = slice(*np.searchsorted(owners, [block[0], block[-1] + 1]))
        of_owner = 1.0 * (owners[own, None] == block)
        chi_squares = flipped_sums(directions[own]) ** 2 @ of_owner
        is_covariate = block < n_covariates
        of_block = _as_normal(chi_squares, of_owner.sum(axis=0).astype(np.int64))[:, is_covariate]
        largest.append(of_block.max(axis=1, initial=-np.inf))
        total.append(chi_squares[:, is_covariate].sum(axis=1))
        strengths += of_block[0].tolist()
    return _Statistics(
        np.max(largest, axis=0), np.sum(total, axis=0), chi_squares[:, -1], np.array(strengths)
    )


class _Flips:
    """Each statistic's p-value and the least of them: as observed, then under each flip."""

    def __init__(self, statistics: _Statistics, tests_risk: bool) -> None:
        self.largest = statistics.largest
        used = [statistics.largest, statistics.total]
        if tests_risk:
            used.append(statistics.of_risk)
        self.p_values = np.array([_share_at_least(each, each) for each in used])
        self.least = self.p_values.min(axis=0)
        self.p_value = float((self.least <= self.least[0]).mean())

    def critical_strength(self, level: float) -> float:
        """Return the strength at which one covariate alone makes the test reject."""
        own_level = np.quantile(self.least[1:], level)
        return float(np.quantile(self.largest[1:], 1 - own_level, method="nearest"))


def _detectable(
    sample: TrialArrays, residuals: Floats, flips: _Flips, level: float
) -> float | None:
    """Return the gap in an arm's effect, between two halves, that the test finds 4 times in 5."""
    k, n_units = sample.n_arms - 1, sample.units.count
    strength = flips.critical_strength(level)
    critical = k * (strength * np.sqrt(2 / (9 * k)) + 1 - 2 / (9 * k)) ** 3  # as a chi-square
    centred = sample.centred_arms[1:]
    scores, sizes = centred * residuals, centred**2 @ sample.weights
    variance = ((sample.units.sums(scores) ** 2).sum(axis=1) / sizes**2).max()
    as_if_independent = ((scores**2).sum(axis=1) / sizes**2).max()
    if not variance > 0:
        return None
    on_own_scale = critical
    if as_if_independent > 1.000001 * variance:
        # Clusters cancel, as a crossover's subjects do, but the test divides by the larger of the
        # two variances. On the scores' own, its critical value cannot pass Bonferroni's.
        critical *= as_if_independent / variance
        on_own_scale = min(critical, chdtri(k, level / (len(sample.starts) + 1)))
    if not 0 < on_own_scale < n_units:
        return None
    low, high = sample.scale.bounds
    if np.isinf(high):  # the gap would add to the spread, which a probability's mean fixes
        critical /= 1 - on_own_scale / n_units
    gap = 2 * np.sqrt(variance * chndtrinc(critical, k, 1 - POWER))
    return float(gap) if 0 < gap < 2 * (high - low) else None


def _directions(
    sample: TrialArrays, residuals: Floats, columns: Floats, starts: Ints
) -> tuple[Floats, Ints]:
    """Return each covariate's scores by unit, whitened, as rows; and the covariate of each row."""
    by_arm = sample.centred_arms[1:] * residuals
    # Centred so that an error in the arms' average effects cannot reach the scores.
    shares = sample.weights * (sample.propensities * (1 - sample.propensities)).sum(axis=0)
    centred = columns - (columns @ shares / shares.sum())[:, None]
    expected_of_arms = by_arm @ by_arm.T / len(residuals)
    directions, owners = [], []
    for j in range(len(starts) - 1):
        own = centred[starts[j] : starts[j + 1]]
        scores = (own[:, None, :] * by_arm).reshape(-1, len(residuals))
        expected = np.kron(own @ own.T, expected_of_arms)
        variances, vectors = np.linalg.eigh(expected)
        kept = variances > 1e-10 * variances.max()
        scores = vectors[:, kept].T @ sample.units.sums(scores) / np.sqrt(variances[kept])[:, None]
        # A variance counts as the scores' own, but never as less than expected. The few patients
        # with a rare flag may all have small scores of one sign, by skewness alone.
        variances, vectors = np.linalg.eigh(scores @ scores.T)
        directions.append(vectors.T @ scores / np.sqrt(variances.clip(1))[:, None])
        owners += [j] * len(scores)
    return np.vstack(directions), np.array(owners, np.int64)


def _seeded_sums(sample: TrialArrays, seed: int, n_flips: int, directions: Floats) -> Floats:
    """Return each direction's sum, as observed in row 0 and then under each flip."""
    rng, n = np.random.default_rng([seed, 2]), directions.shape[1]
    sums = np.zeros((1 + N_FLIPS, len(directions)))
    for first in range(0, n, 4096):  # in parts, to bound the memory
        part = directions[:, first : first + 4096]
        signs = rng.choice([-1.0, 1.0], (1 + N_FLIPS, part.shape[1]))
        signs[0] = 1
        sums += signs @ part.T
    if sample.units.are_clusters:  # fitting the arms' means has shrunk the flipped scores
        sums[0] *= np.sqrt(degrees_of_freedom(sample) / sample.units.count)
    return sums[: 1 + n_flips]


def _further_sums(n_flips: int, progress: str | None, directions: Floats) -> Floats:
    """These flips are the same for every seed, so that trying seeds cannot buy a finding."""
    rng, n = np.random.default_rng(0), directions.shape[1]
    kept = np.zeros((n_flips, len(directions)))  # the sum of the units whose sign stays
    for first in with_progress(range(0, n, 256), progress):
        part = directions[:, first : first + 256]
        for start in range(0, n_flips, 1000):
            own = kept[start : start + 1000]
            bits = np.unpackbits(rng.integers(256, size=(len(own), 32), dtype=np.uint8), axis=1)
            own += bits[:, : part.shape[1]].astype(np.float64) @ part.T
    return 2 * kept - directions.sum(axis=1)


def _as_normal(chi_squares: Floats, df: Ints) -> Floats:
    """Put chi-squares of any degrees of freedom on one scale (Wilson and Hilferty)."""
    k = np.maximum(df, 1)
    z = (np.cbrt(chi_squares / k) - 1 + 2 / (9 * k)) / np.sqrt(2 / (9 * k))
    return np.where(df > 0, z, -np.inf)


def _share_at_least(values: Floats, reference: Floats) -> Floats:
    n_smaller = np.searchsorted(np.sort(reference), values - 1e-9)
    return (len(reference) - n_smaller) / len(reference)


def named_test(found: SignFlipTest, names: Sequence[Hashable]) -> HeterogeneityTest:
    covariates = [
        CovariateTest(name=names[j], p_value=found.covariate_p_values[j])
        for j in found.strongest_first
    ]
    return HeterogeneityTest(
        p_value=found.p_value,
        covariates=covariates,
        risk_p_value=found.risk_p_value,
        flips=found.flips,
    )
