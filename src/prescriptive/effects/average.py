"""The average effect of each arm against the first: plain, adjusted, and within studies."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import fdtrc

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.comparison import (
    LARGEST_ERROR,
    Comparison,
    GroupEffects,
    basis_of,
    ratios_of,
)
from prescriptive.effects.records import COLUMN_MEAN, Effect, Level, Ranking
from prescriptive.errors import counted
from prescriptive.stats.arrays import centred
from prescriptive.stats.contrasts import Contrasts, Mean
from prescriptive.stats.regression import Fit, inverse, least_squares, unit_scores

NO_RATIO = (
    "A ratio is absent where an arm has no patient with the event, or none without it, or where "
    "the regression could not estimate it."
)
FEWEST_PER_TERM, FEW_PER_TERM = 2, 5  # events or patients: for any fit, and for one without doubt
LEAST_DF = 2
CONFOUNDED = "the adjusting columns give away the arm"


class AverageEffects:
    def __init__(self, comparison: Comparison, adjusters: Floats | None) -> None:
        """``adjusters`` has a row for each patient, and may have blanks."""
        self._comparison = comparison
        self._plain = effects_among(comparison, comparison.sample.everyone)
        self._adjusted = Adjustment()
        if adjusters is not None:
            self._adjusted = adjusted_for(comparison, adjusters)

    @property
    def everyone(self) -> Level:
        return self._plain.level("All patients")

    @cached_property
    def effects(self) -> dict[Hashable, Effect]:
        arms = self._comparison.sample.arms
        return {arms[a]: self._effect(a) for a in range(1, len(arms))}

    def _effect(self, arm: int) -> Effect:
        plain = self._contrast(self._plain.differences, self._plain.log_ratios, arm)
        adjusted, remarks = None, [self._adjusted.remark] if self._adjusted.remark else []
        if self._adjusted.differences:
            adjusted = self._contrast(self._adjusted.differences, self._adjusted.log_ratios, arm)
        if any(len(e.ratios) < len(self._plain.log_ratios) for e in (plain, adjusted) if e):
            remarks.append(NO_RATIO)
        plain.adjusted, plain.remarks = adjusted, remarks
        return plain

    def _contrast(self, differences: Contrasts, logs: dict[str, Contrasts], arm: int) -> Effect:
        difference = self._plain.difference(differences, arm)
        return Effect.of(difference, ratios_of(logs, arm))

    def ranking(self, sign: int) -> Ranking:
        """Rank by the adjusted differences if there are any. ``sign`` makes higher better."""
        differences = self._adjusted.differences or self._plain.differences
        difference = partial(self._plain.difference, differences)
        is_adjusted = self._adjusted.differences is not None
        means = list(self._plain.means.values())
        return Ranking.of(self._comparison.sample.arms, difference, sign, is_adjusted, means)


@dataclass(frozen=True)
class Adjustment:
    differences: Contrasts | None = None
    log_ratios: dict[str, Contrasts] = field(default_factory=dict)
    remark: str | None = None
    means: Floats | None = None  # if everyone had each arm


def adjusted_for(comparison: Comparison, adjusters: Floats) -> Adjustment:
    """``adjusters`` has a row for each patient. The study, if any, is one more."""
    comparison = comparison.for_regression()
    if np.isnan(adjusters).any():
        comparison = replace(comparison, stand_ins=(*comparison.stand_ins, COLUMN_MEAN))
    studies = comparison.sample.study_flags[1:].T
    design = comparison.design(basis_of(np.column_stack([adjusters, studies])))
    return _adjust(comparison, GroupEffects(comparison, comparison.sample.everyone), design)


def _adjust(comparison: Comparison, plain: GroupEffects, design: Floats) -> Adjustment:
    sample, response = comparison.sample, comparison.response
    n_terms, weights = design.shape[1] - 1, sample.balancing_weights
    df = _residual_df(comparison, design)
    if np.linalg.matrix_rank(design, tol=1e-6 * np.sqrt(len(design))) < design.shape[1]:
        return _absent(CONFOUNDED)
    per_term = response.n_informative(sample.everyone) / n_terms
    if df < LEAST_DF or per_term < FEWEST_PER_TERM:
        return _absent(f"the data are too few for a regression of {counted(n_terms, 'term')}")

    like = replace(plain.differences, df=plain.differences.df.clip(max=df))
    fit, log_ratios = response.fit_means(design, weights), {}
    is_linear = response.link.is_linear
    if not is_linear and response.is_separated(fit):
        return _absent("the arm and the adjusting columns foretell every outcome")
    needs_means = response.ratios_of_means or not is_linear
    means = _standardized(comparison, plain, fit, design) if needs_means else {}
    method = comparison.method("standardization", sample.everyone)
    if is_linear:
        own = slice(1, sample.n_arms)
        influence = comparison.sandwich_influence(fit, sample.everyone)[own]
        differences = replace(
            like,
            values=fit.coefficients[own],
            influence=influence,
            method=comparison.method("regression", sample.everyone),
        )
        of_ratio = response.fit_ratio(design, weights, sample.everyone)
    else:
        differences = replace(Contrasts.of_means(means, sample.units.count, method), df=like.df)
        of_ratio = fit
    if response.ratios_of_means:
        usable = {a: means[a] for a in means if response.n_informative(sample.received[a])}
        for name, scale in response.ratios_of_means.items():
            log_ratios[name] = comparison.log_ratios_of(usable, scale, method)

    log_ratios |= dict.fromkeys(sample.scale.ratios, differences)
    remark = None
    if of_ratio and response.ratio:
        log_ratios[response.ratio] = comparison.log_ratios(of_ratio, sample.everyone, like)
        if per_term < FEW_PER_TERM:
            remark = (
                f"The adjusted figures rest on fewer than {FEW_PER_TERM} events for each of "
                f"{counted(n_terms, 'term')}, so their ratios may be too far from 1."
            )
    on_each = [fit.predict(_on(a, design, sample.n_arms) @ fit.coefficients) for a in plain.means]
    return Adjustment(differences, log_ratios, remark, np.average(on_each, 1, sample.weights))


def _on(arm: int, design: Floats, n_arms: int) -> Floats:
    """Return the design as if everyone had had one arm."""
    changed = design.copy()
    changed[:, 1:n_arms] = np.arange(1, n_arms) == arm
    return changed


def _absent(reason: str) -> Adjustment:
    return Adjustment(remark=not_adjusted(reason))


def not_adjusted(reason: str) -> str:
    return f"There is no adjusted effect, because {reason}."


def _residual_df(comparison: Comparison, design: Floats) -> int:
    """A term costs a cluster's degree of freedom only if it is the same throughout each."""
    sample, units = comparison.sample, comparison.sample.units
    of_patients = len(design) - design.shape[1]
    if not units.are_clusters or not units.have_one_arm_each(sample.arm):
        return of_patients
    means = units.sums(design.T) / units.sums(np.ones(len(design)))
    within = np.linalg.matrix_rank(design - means.T[units.of_patient], tol=1e-6)
    return min(of_patients, units.count - (design.shape[1] - int(within)))


def _standardized(
    comparison: Comparison, plain: GroupEffects, fit: Fit, design: Floats
) -> dict[int, Mean]:
    """Return the means of m(X, a) + 1{A = a} (Y - m(X, a)) / share, with those scores' errors."""
    sample, units = comparison.sample, comparison.sample.units
    of_arms = np.append(0, fit.coefficients[1 : sample.n_arms])
    on_first_arm = design @ fit.coefficients - of_arms[sample.arm]
    # The arms' own scores are the sums of their residuals.
    residuals = unit_scores(fit, units.of_patient, units).T[: sample.n_arms]
    residuals[0] -= residuals[1:].sum(axis=0)
    shares, means = sample.weights / sample.weights.sum(), {}
    for a, unadjusted in plain.means.items():
        predicted = fit.predict(on_first_arm + of_arms[a])
        estimate = float(shares @ predicted)
        of_fit = residuals[a] / sample.counts[a]
        if sample.studies is not None:  # the arm's share differs by study, so the delta method
            slopes = shares * comparison.response.link.slope(predicted)
            of_fit = (
                slopes
                @ _on(a, design, sample.n_arms)
                @ comparison.sandwich_influence(fit, sample.everyone)
            )
        influence = units.sums(shares * (predicted - estimate)) + of_fit
        allowance = (
            unadjusted.variance - unadjusted.influence @ unadjusted.influence
        )  # for few events
        means[a] = replace(
            unadjusted,
            estimate=estimate,
            variance=influence @ influence + allowance,
            influence=influence,
        )
    return means


def effects_among(comparison: Comparison, members: Flags) -> GroupEffects:
    """Return some patients' plain effects, which are adjusted for the study if they span some."""
    found, sample = GroupEffects(comparison, members), comparison.sample
    if (sample.study_flags & members).any(axis=1).sum() < 2:
        return found
    adjusted = None
    if len(found.means) == sample.n_arms:
        adjusted = adjusted_for(comparison.among(members), np.empty((members.sum(), 0)))
    if not adjusted or not adjusted.differences or adjusted.means is None:
        return found  # whose weights allow for the studies too, with wider intervals

    def of_all_units(contrasts: Contrasts) -> Contrasts:
        influence = np.zeros((len(contrasts.arms), sample.units.count))
        influence[:, sample.units.holding(members)] = contrasts.influence
        return replace(contrasts, influence=influence)

    found.differences = of_all_units(adjusted.differences)
    found.log_ratios = {name: of_all_units(each) for name, each in adjusted.log_ratios.items()}
    found.means = {a: replace(m, estimate=float(adjusted.means[a])) for a, m in found.means.items()}
    return found


def tests_within_studies(
    comparison: Comparison, levels: Sequence[Flags]
) -> tuple[float | None, float | None] | None:
    """Test that the levels' differences, and their ratios, are equal within each study.

    Return None if there is one study, or if no study has two of the levels.
    """
    if comparison.sample.studies is None or not levels:
        return None
    patients = np.any(levels, axis=0)
    own = comparison.among(patients).for_regression()
    sample, flags = own.sample, np.array(levels, np.float64)[:, patients]
    within = basis_of(centred(flags, sample, sample.everyone).T).T
    if not len(within):
        return None
    arms = centred(sample.received[1:].astype(np.float64), sample, sample.everyone)
    arms -= arms.mean(axis=1, keepdims=True)
    studies = sample.study_flags[1:]
    # Each study keeps its own effect, so that a difference between studies cannot pass the test.
    free = basis_of(np.vstack([studies, flags, *(studies * arm for arm in arms)]).T)
    tested = np.vstack([within * arm for arm in arms]).T
    design = own.design(np.column_stack([free, tested]))
    weights, n_tested = sample.balancing_weights, tested.shape[1]
    if len(design) < 2 * design.shape[1]:
        return None, None
    units = sample.units
    cells = [units.holding(arm & (level > 0)).sum() for arm in sample.received for level in flags]
    df = min(units.count - 2, 2 * min(cells) - 2)

    def p_value(fit: Fit | None, largest_error: float) -> float | None:
        if fit is None or df < 1:
            return None
        values = fit.coefficients[-n_tested:]
        influence: Floats = own.sandwich_influence(fit, sample.everyone)[-n_tested:]
        by_model = np.diag(inverse(fit.information))[-n_tested:]
        if np.linalg.matrix_rank(influence) < n_tested or by_model.max() > largest_error**2:
            return None
        wald = values @ np.linalg.solve(influence @ influence.T, values)
        return float(fdtrc(n_tested, df, wald / n_tested))

    of_differences = least_squares(design, sample.y, weights)
    of_ratios = own.response.fit_ratio(design, weights, sample.everyone)
    return p_value(of_differences, 1e3), p_value(of_ratios, LARGEST_ERROR)
