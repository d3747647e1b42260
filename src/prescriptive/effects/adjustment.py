"""Effects adjusted for baseline columns, as the FDA advises."""

from dataclasses import dataclass, field, replace

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.effects.comparison import Comparison, GroupEffects, basis_of
from prescriptive.effects.records import COLUMN_MEAN
from prescriptive.errors import counted
from prescriptive.stats.contrasts import Contrasts, Mean
from prescriptive.stats.regression import Fit, unit_scores

FEWEST_PER_TERM, FEW_PER_TERM = 2, 5  # events or patients: for any fit, and for one without doubt
LEAST_DF = 2
CONFOUNDED = "the adjusting columns give away the arm"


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
    if response.link.is_linear:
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
        if response.is_separated(fit):
            return _absent("the arm and the adjusting columns foretell every outcome")
        means = _standardized(comparison, plain, fit, design)
        method = comparison.method("standardization", sample.everyone)
        differences = replace(Contrasts.of_means(means, sample.units.count, method), df=like.df)
        usable = {a: means[a] for a in means if response.n_informative(sample.received[a])}
        for name, scale in response.ratios_of_means.items():
            log_ratios[name] = comparison.log_ratios_of(usable, scale, method)
        of_ratio = fit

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
