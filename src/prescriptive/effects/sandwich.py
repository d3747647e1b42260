"""Robust errors of a regression: HC2 for patients, and its counterpart CR2 for clusters."""

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.outcomes.regression import Fit
from prescriptive.trial.units import Units


def unit_scores(fit: Fit, of_patient: Ints, units: Units) -> Floats:
    """Return each unit's scores, enlarged by what the fit took from them: (n_units, n_terms)."""
    strengths, directions = np.linalg.eigh(fit.weighted_design.T @ fit.weighted_design)
    kept = strengths > 1e-13 * strengths.max()
    roots, directions = np.sqrt(strengths[kept]), directions[:, kept]
    design, scores = fit.weighted_design @ directions / roots, fit.scores @ directions / roots

    sums = np.zeros((units.count, len(roots)))
    if units.are_clusters:
        order = np.argsort(of_patient, kind="stable")
        clusters, starts = np.unique(of_patient[order], return_index=True)
        for cluster, own in zip(clusters, np.split(order, starts[1:]), strict=True):
            leverages, axes = np.linalg.eigh(design[own].T @ design[own])
            sums[cluster] = scores[own].sum(axis=0) @ axes * _enlargement(leverages) @ axes.T
    else:
        sums[of_patient] = scores * _enlargement((design**2).sum(axis=1))[:, None]
    return sums * roots @ directions.T


def _enlargement(leverages: Floats) -> Floats:
    """A unit that is alone in its category is fitted exactly, and has no residual to enlarge."""
    rest = 1 - leverages
    return np.where(rest > 1e-8, 1 / np.sqrt(rest.clip(1e-8)), 0)
