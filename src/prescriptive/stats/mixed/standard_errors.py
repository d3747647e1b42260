"""Standard errors and degrees of freedom for contrasts of the mixed model's coefficients.

Each function takes a row for each contrast, and returns their variances and degrees of freedom.
"""

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.stats.mixed.patterns import Measures
from prescriptive.stats.mixed.reml import MixedFit
from prescriptive.stats.regression import cr2_adjustment
from prescriptive.stats.units import Units


def kenward_roger(fit: MixedFit, contrasts: Floats) -> tuple[Floats, Floats]:
    """Follow Kenward & Roger (1997), with the covariance's own entries as the parameters.

    A contrast's variance is c' C c + 2 d' (the sum over j, k of V_jk (Q_jk - P_j C P_k)) d, where
    d = C c and V is the parameters' covariance. For one contrast, their degrees of freedom reduce
    to Satterthwaite's.
    """
    t, of_parameters = fit.sums.terms.n_visits, np.linalg.inv(fit.observed_information)
    blocks, between = of_parameters.reshape(fit.parameters.shape * 2), np.empty_like(fit.inverses)
    for g, (own, derivatives) in enumerate(fit.groups):  # Q is 0 for two groups' parameters
        of_entries = (derivatives.T @ blocks[g, :, g] @ derivatives).reshape(t, t, t, t)
        between[own] = np.tensordot(fit.inverses[own], of_entries, ((1, 2), (1, 2)))
    summed_q = fit.sums.crossed(fit.inverses @ between @ fit.inverses)

    variances, dfs = [], []
    for contrast in contrasts:
        d = fit.covariance @ contrast
        pulls = fit.information_slopes @ d
        summed_p = np.vdot(of_parameters @ pulls, pulls @ fit.covariance)
        plain, gradient = contrast @ d, pulls @ d
        variances.append(plain + 2 * (d @ summed_q @ d - summed_p))
        dfs.append(2 * plain**2 / (gradient @ of_parameters @ gradient))
    return np.array(variances), np.array(dfs)


def sandwich(
    fit: MixedFit, measures: Measures, units: Units, contrasts: Floats
) -> tuple[Floats, Floats]:
    """Follow Bell & McCaffrey (2002): CR2, with Satterthwaite's degrees of freedom."""
    padding = (1 - fit.sums.seen_together) * np.eye(fit.sums.terms.n_visits)
    roots = np.linalg.cholesky(fit.inverses + padding).mT * fit.sums.seen_together
    whitening = roots[measures.pattern] * np.sqrt(measures.weights)[:, None, None]
    root, design = np.linalg.cholesky(fit.covariance), measures.terms.design(measures.columns)
    residuals = np.nan_to_num(measures.y - design @ fit.coefficients)
    # Now the rows are independent under the model, and the columns are orthonormal.
    design, residuals = whitening @ design @ root, whitening @ residuals[:, :, None]
    directions = root.T @ contrasts.T

    variances, squares, spread, lost = np.zeros((4, len(contrasts)))
    overlaps = np.zeros((len(contrasts), len(root), len(root)))
    order = np.argsort(units.of_patient, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(units.of_patient[order])) + 1):
        left, values, right = np.linalg.svd(design[own].reshape(-1, len(root)), full_matrices=False)
        loadings = (values * cr2_adjustment(values**2))[:, None] * (right @ directions)
        variances += (residuals[own].ravel() @ left @ loadings) ** 2
        fitted = (values[:, None] * loadings).T @ right
        size, taken = (loadings**2).sum(axis=0), (fitted**2).sum(axis=1)
        spread += size - taken
        squares += size**2
        lost += size * taken
        overlaps += fitted[:, :, None] * fitted[:, None, :]
    dfs = spread**2 / (squares - 2 * lost + (overlaps**2).sum(axis=(1, 2))).clip(1e-300)
    return variances, dfs.clip(1)
