"""Effects in patients of several studies, whose arms are compared only within each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.adjustment import adjusted_for
from prescriptive.effects.comparison import LARGEST_ERROR, Comparison, GroupEffects, basis_of
from prescriptive.stats.contrasts import Contrasts
from prescriptive.stats.pooling import centred
from prescriptive.stats.regression import Fit, inverse, least_squares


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
