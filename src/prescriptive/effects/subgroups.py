"""Effects within levels of baseline variables, as observed and drawn towards the average.

One regression has the arms, every variable's main effects, and each variable's interactions with
the arms. A level's effect is the mean of its patients' modelled effects (Wolbers et al.).
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert
from scipy.special import ndtr, ndtri, stdtrit

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.effects.average import effects_among, tests_within_studies
from prescriptive.effects.comparison import Comparison, GroupEffects, basis_of
from prescriptive.effects.records import Subgroup
from prescriptive.stats.contrasts import interaction_p_value
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.regression import IDENTITY, Fit, Link, fit_at, inverse, working_model
from prescriptive.trial.subgroup_levels import Levels

STEP = 1e-5  # of a numerical derivative
FEWEST_FOR_A_LINK = 5  # events in each arm; with fewer, log odds are far from normal
LEAST_DF = 10
N_PASSES = 2  # the first finds where to measure the noise, and where to take a link as straight
N_CHAINS, N_DISCARDED, N_KEPT = 100, 20, 30  # many short chains, which run as one array
GRID = np.geomspace(0.01, 100, 25)  # in units of the prior's scale


def subgroups_in(
    comparison: Comparison, variables: Mapping[Hashable, Levels], adjusters: Floats, seed: int
) -> list[Subgroup]:
    subgroups = [plain_subgroup(comparison, name, levels) for name, levels in variables.items()]
    if not subgroups:
        return []
    members = [np.array(list(levels.values())) for levels in variables.values()]
    if comparison.sample.studies is not None:  # last, so that its own effects are passed over
        members.append(comparison.sample.study_flags)
    if shrunken := _shrunken_effects(comparison, members, adjusters, seed):
        levels = [level for subgroup in subgroups for level in subgroup.levels]
        for level, by_arm in zip(levels, shrunken, strict=False):
            for arm, effect in level.effects.items():
                effect.shrunken = by_arm[comparison.sample.arms.index(arm)]
    return subgroups


def plain_subgroup(comparison: Comparison, name: Hashable, levels: Levels) -> Subgroup:
    groups = {label: effects_among(comparison, members) for label, members in levels.items()}
    ratio = comparison.response.ratio
    log_ratios = [group.log_ratios[ratio] for group in groups.values()] if ratio else []
    compared = [group.members for group in groups.values() if group.differences.arms]
    p_value, ratio_p_value = tests_within_studies(comparison, compared) or (
        interaction_p_value([group.differences for group in groups.values()]),
        interaction_p_value(log_ratios),
    )
    return Subgroup(
        name=name,
        p_value=p_value,
        ratio_p_value=ratio_p_value,
        levels=[group.level(label) for label, group in groups.items()],
    )


def under_a_common_ratio(
    comparison: Comparison, groups: Sequence[Flags]
) -> list[dict[int, Interval]]:
    """Return each group's differences by arm, if one odds or hazard ratio held in all groups."""
    sample, response = comparison.sample, comparison.response
    found: list[dict[int, Interval]] = [{} for _ in groups]
    design = comparison.design(np.array(groups[1:], np.float64).T)
    fit = response.fit_ratio(design, sample.balancing_weights, sample.everyone)
    if fit is None or not response.ratio_gives_means:
        return found
    like = GroupEffects(comparison, sample.everyone).differences
    log_ratios = comparison.log_ratios(fit, sample.everyone, like)
    covariance = inverse(fit.information)
    if not comparison.is_simple:
        influence = comparison.sandwich_influence(fit, sample.everyone)
        covariance = influence @ influence.T

    terms = np.eye(design.shape[1])
    for k, members in enumerate(groups):
        on_first = terms[0] + (terms[sample.n_arms + k - 1] if k else 0)
        for a, df in zip(log_ratios.arms, log_ratios.df, strict=True):
            if response.n_informative(members):
                rows = np.array([on_first, on_first + terms[a]])
                means = fit.predict(rows @ fit.coefficients)
                slopes = (fit.predict(rows @ fit.coefficients + STEP) - means) / STEP
                gradient = slopes[1] * rows[1] - slopes[0] * rows[0]
                error = np.sqrt(max(gradient @ covariance @ gradient, 0))
                found[k][a] = comparison.bounded(
                    Estimate(means[1] - means[0], error, df).interval()
                )
    return found


def _shrunken_effects(
    comparison: Comparison, variables: Sequence[Flags], adjusters: Floats, seed: int
) -> list[dict[int, Interval]] | None:
    """Return each level's effects by arm. Each variable marks its levels' patients, by row."""
    sample = comparison.sample
    members = np.vstack(variables)
    free = comparison.design(basis_of(np.column_stack([members.T, adjusters])))
    df = len(free) - free.shape[1]
    is_confounded = np.linalg.matrix_rank(free, tol=1e-6 * np.sqrt(len(free))) < free.shape[1]
    if is_confounded or df < max(LEAST_DF, free.shape[1]) or np.ptp(sample.y) == 0:
        return None

    model, rng = Model.of(comparison, free, variables), np.random.default_rng([seed, 6])
    plain = GroupEffects(comparison, sample.everyone).differences
    # Student's tails, for a variance that few patients or clusters estimate.
    widening = (stdtrit(min(df, plain.df.min()), 0.975) / ndtri(0.975)) ** 2
    arms, interactions = slice(1, sample.n_arms), np.zeros(model.interacting.shape[1])
    for _ in range(N_PASSES):
        fit = model.fit_given(interactions)
        of_free = inverse(fit.information[: model.n_free, : model.n_free] + model.penalty)
        influence = comparison.sandwich_influence(model.free_part(fit), sample.everyone)[arms]
        variances = (influence**2).sum(axis=1) + model.link.is_linear * np.diag(plain.spare)
        dispersion = widening * (variances / np.diag(of_free)[arms]).max()
        if dispersion <= 0:
            return None
        # Given the interactions, the free terms are normal, so they are integrated out.
        crossed = fit.information[: model.n_free, model.n_free :]
        follows = of_free @ crossed
        information = fit.information[model.n_free :, model.n_free :] - crossed.T @ follows
        score = fit.scores[:, model.n_free :].sum(axis=0) + information @ interactions
        error = np.sqrt(variances.mean())
        draws = _draw_interactions(
            information / dispersion, score / dispersion, model.sizes, error, rng
        )
        interactions = draws.mean(axis=0)

    coefficients = model.fit_given(interactions).coefficients
    shares = members * sample.weights / (members @ sample.weights)[:, None]
    first, first_slopes = model.means_on(0, coefficients, shares)
    found: list[dict[int, Interval]] = [{} for _ in members]
    for a in range(1, sample.n_arms):
        means, slopes = model.means_on(a, coefficients, shares)
        on_free, on_interactions = np.hsplit(slopes - first_slopes, [model.n_free])
        centres = (on_interactions - on_free @ follows) @ (draws - interactions).T
        spreads = np.sqrt(dispersion * ((on_free @ of_free) * on_free).sum(axis=1))
        lows, highs = (_quantiles(centres, spreads, share) for share in (0.025, 0.975))
        for level, effect, low, high in zip(found, means - first, lows, highs, strict=True):
            level[a] = comparison.bounded(Interval(effect, effect + low, effect + high))
    return found


@dataclass(frozen=True)
class Model:
    comparison: Comparison
    link: Link
    free: Floats  # the intercept, the arms and the main effects: (n_patients, n_free)
    levels: Floats  # centred contrasts of each variable's levels: (n_patients, n_contrasts)
    of_arms: Floats  # centred contrasts of the arms: (n_arms, n_arms - 1)
    sizes: list[int]  # each variable's number of interactions

    @classmethod
    def of(cls, comparison: Comparison, free: Floats, variables: Sequence[Flags]) -> "Model":
        sample, response = comparison.sample, comparison.response
        fewest = min(map(response.n_informative, sample.received))
        link = response.link if fewest >= FEWEST_FOR_A_LINK else IDENTITY
        # Helmert's contrasts treat all levels alike, and all arms, so no reference matters.
        levels = []
        for members in variables:
            is_known, contrasts = members.sum(axis=0) > 0, members.T @ helmert(len(members)).T
            levels.append((contrasts - contrasts[is_known].mean(axis=0)) * is_known[:, None])
        of_arms = helmert(sample.n_arms).T / np.sqrt(2)
        of_arms -= of_arms[sample.arm].mean(axis=0)
        sizes = [each.shape[1] * (sample.n_arms - 1) for each in levels]
        return cls(comparison, link, free, np.hstack(levels), of_arms, sizes)

    @property
    def n_free(self) -> int:
        return self.free.shape[1]

    @property
    def interacting(self) -> Floats:
        return self._products(self.of_arms[self.comparison.sample.arm])

    @property
    def penalty(self) -> Floats:
        """A weak prior keeps the log odds of a level without events finite."""
        is_main_effect = np.arange(self.n_free) >= len(self.of_arms)
        return np.diag(1.0 * (is_main_effect & (not self.link.is_linear)))

    def _products(self, of_arms: Floats) -> Floats:
        return (self.levels[:, :, None] * of_arms[:, None, :]).reshape(len(self.levels), -1)

    def fit_given(self, interactions: Floats) -> Fit:
        """Fit the free terms by Newton's method, with the interactions held."""
        sample, link, interacting = self.comparison.sample, self.link, self.interacting
        offset, weights = interacting @ interactions, sample.balancing_weights
        found = working_model(self.free, sample.y, weights, link, offset, np.diag(self.penalty))
        design = np.hstack([self.free, interacting])
        return fit_at(np.append(found, interactions), design, sample.y, weights, link)

    def free_part(self, fit: Fit) -> Fit:
        own = slice(self.n_free)
        return Fit(
            fit.coefficients[own],
            fit.information[own, own] + self.penalty,
            fit.scores[:, own],
            fit.weighted_design[:, own],
            fit.predict,
        )

    def means_on(self, arm: int, coefficients: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return each level's mean outcome if all had one arm, and its slope in each term."""
        design = np.hstack([self.free, self._products(self.of_arms[[arm]])])
        design[:, 1 : len(self.of_arms)] = np.arange(1, len(self.of_arms)) == arm
        means = self.link.mean(design @ coefficients)
        return shares @ means, shares * self.link.slope(means) @ design


def _quantiles(centres: Floats, spreads: Floats, share: float) -> Floats:
    """Return a quantile of each row's mixture of normal distributions, by bisection."""
    low, high = centres.min(axis=1) - 3 * spreads, centres.max(axis=1) + 3 * spreads
    for _ in range(16):
        middle = (low + high) / 2
        is_below = ndtr((middle[:, None] - centres) / spreads[:, None]).mean(axis=1) < share
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return (low + high) / 2


def _draw_interactions(
    information: Floats, score: Floats, sizes: Sequence[int], scale: float, rng: np.random.Generator
) -> Floats:
    """Return posterior draws, as rows, under the log likelihood score' b - b' information b / 2.

    Each run of ``sizes`` coefficients is normal with a scale of its own. Those are half-Cauchy
    around a common scale, which is half-Cauchy around ``scale``.
    """
    information, score = information * scale**2, score * scale
    ends = np.cumsum(sizes)
    groups = [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]
    spectra = [np.linalg.eigh(information[own, own]) for own in groups]
    given_common, of_common = _log_half_cauchy(GRID / GRID[:, None]), _log_half_cauchy(GRID)

    coefficients = np.zeros((N_CHAINS, len(score)))
    common = _drawn(np.tile(of_common, (N_CHAINS, 1)), rng)
    kept = []
    for _ in range(N_DISCARDED + N_KEPT):
        evidence_on_common = np.tile(of_common, (N_CHAINS, 1))
        for own, (strengths, directions) in zip(groups, spectra, strict=True):
            coefficients[:, own] = 0
            pulls = (score[own] - coefficients @ information[:, own]) @ directions
            variances = 1 / (strengths.clip(0) + 1 / GRID[:, None] ** 2)
            # The scale is drawn with its own coefficients integrated out, which mixes far better.
            evidence = pulls**2 @ variances.T + np.log(variances / GRID[:, None] ** 2).sum(axis=1)
            place = _drawn(evidence / 2 + given_common[common], rng)
            noise = np.sqrt(variances[place]) * rng.normal(size=pulls.shape)
            coefficients[:, own] = (variances[place] * pulls + noise) @ directions.T
            evidence_on_common += given_common[:, place].T
        common = _drawn(evidence_on_common, rng)
        kept.append(scale * coefficients)
    return np.vstack(kept[N_DISCARDED:])


def _log_half_cauchy(ratios: Floats) -> Floats:
    """Return log probabilities along the last axis, for points evenly spaced in the logarithm."""
    density = ratios / (1 + ratios**2)
    return np.log(density / density.sum(axis=-1, keepdims=True))


def _drawn(log_weights: Floats, rng: np.random.Generator) -> Ints:
    totals = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    return (totals < rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)
