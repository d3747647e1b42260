"""A rule of a few terms that loses almost nothing against each patient's expected effects."""

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.kernels.terms import standardize
from prescriptive.learners.cuts import Cuts, plainest
from prescriptive.learners.rule import Details, Rule, Threshold, rule_from_effects
from prescriptive.sequences import distinct
from prescriptive.trial.arrays import TrialArrays, of_arm

CHARGE = 0.03  # for each term, in units of sd(Y) / sqrt(n)
MOST_TERMS = 30


def short_rule(sample: TrialArrays, effects: Floats, cuts: Cuts, details: Details) -> Rule:
    """Regress ``effects``, of shape (n_arms, n_patients), on a few columns and thresholds."""
    z, means, scales = standardize(np.vstack([sample.x, cuts.indicators(sample)]))
    charge = CHARGE * sample.y.std() / np.sqrt(len(sample.y))
    chosen = _forward_selection(z, effects, sample.weights, charge)
    level = effects.mean(axis=1)
    coefficients = np.linalg.lstsq(z[chosen].T, effects.T - level)[0].T / scales[chosen]

    column_of = np.concatenate([np.arange(len(sample.x)), cuts.columns])
    selected = distinct(sample.owners[column_of[chosen]].tolist())
    columns = sample.columns(selected).tolist()
    slopes, thresholds = np.zeros((sample.n_arms, len(columns))), []
    for term, by_arm in zip(chosen, coefficients.T, strict=True):
        place = columns.index(column_of[term])
        if term < len(sample.x):
            slopes[:, place] = by_arm
        else:
            k = term - len(sample.x)
            thresholds.append(Threshold(place, plainest(cuts.below[k], cuts.above[k]), by_arm))
    intercepts = level - coefficients @ means[chosen]
    return rule_from_effects(sample, selected, intercepts, slopes, details, thresholds)


def _forward_selection(z: Floats, effects: Floats, weights: Floats, charge: float) -> list[int]:
    """Return the terms up to the point of the path with the best value, less their charges."""

    def value(predicted: Floats) -> float:
        return float((weights * of_arm(effects, predicted.argmax(axis=0))).mean())

    n, ceiling = effects.shape[1], value(effects)
    errors = effects - effects.mean(axis=1, keepdims=True)
    products, squares = z @ errors.T, np.einsum("ti,ti->t", z, z)
    basis = np.empty((0, n))
    path: list[int] = []
    best, size = value(effects - errors), 0
    while len(path) < MOST_TERMS and ceiling - charge * (len(path) + 1) > best:
        gains = np.where(squares > 1e-8 * n, (products**2).sum(axis=1) / squares.clip(1e-8), 0)
        if not gains.any():
            break
        term = int(np.argmax(gains >= gains.max() * (1 - 1e-9)))  # of copies, the first
        direction = z[term] - (basis @ z[term]) @ basis
        direction /= np.linalg.norm(direction)
        basis = np.vstack([basis, direction])
        loadings, explained = z @ direction, errors @ direction
        errors = errors - np.outer(explained, direction)
        products -= np.outer(loadings, explained)
        squares = squares - loadings**2
        path.append(term)
        if (net := value(effects - errors) - charge * len(path)) > best:
            best, size = net, len(path)
    return path[:size]
