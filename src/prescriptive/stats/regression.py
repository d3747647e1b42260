"""Linear and logistic regression on a design whose first column is 1, and sandwich errors."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.units import Units

ROUNDING = 1e-9  # of a log likelihood


class Link(NamedTuple):
    """How a mean follows from a linear predictor."""

    mean: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # of the mean, given the mean
    is_linear: bool


def _expit(x: Floats) -> Floats:
    return 1 / (1 + np.exp(-x.clip(-30, 30)))


IDENTITY = Link(lambda x: x, np.ones_like, is_linear=True)
LOGIT = Link(_expit, lambda risk: risk * (1 - risk), is_linear=False)


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    information: Floats
    scores: Floats  # each patient's part of the estimating equations: (n_patients, n_terms)
    weighted_design: Floats  # its hat matrix gives the leverages
    predict: Callable[[Floats], Floats]  # the mean outcome, given the linear predictor
    df: float = np.inf  # of the residuals, if the information rests on their estimated spread
    distribution: str | None = None  # of counts


def fit_at(coefficients: Floats, design: Floats, y: Floats, weights: Floats, link: Link) -> Fit:
    means = link.mean(design @ coefficients)
    weighted = design * np.sqrt(weights * link.slope(means))[:, None]
    scores = design * (weights * (y - means))[:, None]
    return Fit(coefficients, weighted.T @ weighted, scores, weighted, link.mean)


def inverse(information: Floats) -> Floats:
    """Invert, giving a direction without information a huge variance and not none."""
    strengths, directions = np.linalg.eigh(information)
    return directions / strengths.clip(1e-13 * strengths.max(initial=1e-100)) @ directions.T


MOST_STEPS = 50


class Likelihood(Protocol):
    """A log likelihood and its derivatives, at some parameters."""

    @property
    def value(self) -> float: ...
    @property
    def gradient(self) -> Floats: ...
    @property
    def information(self) -> Floats: ...


class Derivatives(NamedTuple):
    """Enough of a likelihood whose capped steps cannot overshoot, so that none is halved."""

    gradient: Floats
    information: Floats
    value: float = 0


def newton(
    likelihood: Callable[[Floats], Likelihood], start: Floats, length: Callable[[Floats], Floats]
) -> Floats:
    """Return the parameters at the maximum. A step is cut until no ``length`` of it exceeds 1."""
    parameters, best = start, likelihood(start)
    for _ in range(MOST_STEPS):
        step = np.asarray(np.linalg.lstsq(best.information, best.gradient)[0], np.float64)
        if step @ best.gradient < 1e-14:
            break
        step /= max(1, float(np.abs(length(step)).max()))
        for _ in range(MOST_STEPS):
            if (tried := likelihood(parameters + step)).value >= best.value - ROUNDING:
                break
            step /= 2
        parameters, best = parameters + step, tried
    return parameters


def working_model(
    design: Floats,
    y: Floats,
    weights: Floats,
    link: Link,
    offset: Floats | float = 0,
    ridge: Floats | float = 0,
) -> Floats:
    """Return a regression's coefficients, with ``ridge`` as the penalty on each."""
    start = np.zeros(design.shape[1])
    penalty = np.diag(ridge + start)

    def at(coefficients: Floats) -> Derivatives:
        means = link.mean(design @ coefficients + offset)
        return Derivatives(
            (weights * (y - means)) @ design - penalty @ coefficients,
            design.T * (weights * link.slope(means)) @ design + penalty,
        )

    if link.is_linear:
        gradient, information, _ = at(start)
        return inverse(information) @ gradient
    return newton(at, start, lambda step: step)


# statsmodels is slow to import, and reading a trial needs none of it.
def least_squares(design: Floats, y: Floats, weights: Floats) -> Fit:
    from statsmodels.regression.linear_model import WLS

    return fit_at(WLS(y, design, weights).fit().params, design, y, weights, IDENTITY)


def logistic(design: Floats, y: Floats, weights: Floats) -> Fit:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    with warnings.catch_warnings():
        # A category without events sends its own coefficient away, and harms no other.
        warnings.simplefilter("ignore")
        found = GLM(y, design, Binomial(), var_weights=weights).fit(maxiter=25)
    return fit_at(found.params, design, y, weights, LOGIT)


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
            sums[cluster] = scores[own].sum(axis=0) @ axes * cr2_adjustment(leverages) @ axes.T
    else:
        sums[of_patient] = scores * cr2_adjustment((design**2).sum(axis=1))[:, None]
    return sums * roots @ directions.T


def cr2_adjustment(leverages: Floats) -> Floats:
    """Return what CR2 multiplies a residual by. One that is fitted exactly gets 0."""
    rest = 1 - leverages
    return np.where(rest > 1e-8, 1 / np.sqrt(rest.clip(1e-8)), 0)
