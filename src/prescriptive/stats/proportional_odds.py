"""Ordinal regression on the odds of a higher category. That of statsmodels takes no weights."""

import numpy as np
from scipy.special import expit, logit

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.regression import Fit

MOST_STEPS = 40


class _Likelihood:
    """P(category > k) = expit(level[k] + x slopes). The parameters are the levels, then slopes."""

    def __init__(self, category: Ints, x: Floats, weights: Floats, parameters: Floats) -> None:
        self.parameters, n_levels = parameters, len(parameters) - x.shape[1]
        levels = np.concatenate([[np.inf], parameters[:n_levels], [-np.inf]])
        linear = (x @ parameters[n_levels:]).clip(-25, 25)
        upper, lower = expit(levels[category] + linear), expit(levels[category + 1] + linear)
        probability = (upper - lower).clip(1e-300)
        self.value = float(weights @ np.log(probability))

        # The slopes of the two linear predictors that bound a patient's category.
        flags = np.eye(n_levels + 2)[:, 1:-1]
        of_upper, of_lower = (np.hstack([flags[k], x]) for k in (category, category + 1))
        rises = [bound * (1 - bound) / probability.clip(1e-30) for bound in (upper, lower)]
        gradients = rises[0][:, None] * of_upper - rises[1][:, None] * of_lower
        self.scores = weights[:, None] * gradients
        self.information = (
            gradients.T @ self.scores
            - of_upper.T * (weights * rises[0] * (1 - 2 * upper)) @ of_upper
            + of_lower.T * (weights * rises[1] * (1 - 2 * lower)) @ of_lower
        )
        self.of_linear = weights * (upper * (1 - upper) + lower * (1 - lower))


def _maximum(category: Ints, x: Floats, weights: Floats) -> _Likelihood:
    above = 1 - np.cumsum(np.bincount(category, weights))[:-1] / weights.sum()
    best = _Likelihood(category, x, weights, np.append(logit(above), np.zeros(x.shape[1])))
    for _ in range(MOST_STEPS):
        gradient = best.scores.sum(axis=0)
        step = np.linalg.lstsq(best.information, gradient)[0]
        if step @ gradient < 1e-12:
            break
        step /= max(1, np.abs(step).max() / 3)
        for _ in range(MOST_STEPS):
            parameters = best.parameters + step
            if (np.diff(parameters[: len(above)]) < 0).all():
                tried = _Likelihood(category, x, weights, parameters)
                if tried.value >= best.value:
                    best = tried
                    break
            step /= 2
    return best


def proportional_odds(design: Floats, y: Floats, weights: Floats) -> Fit:
    """``y`` orders the categories. The first coefficient is a shift of all the levels together."""
    values, category = np.unique(y, return_inverse=True)
    found, k = _maximum(category, design[:, 1:], weights), len(values) - 1
    # In terms of that shift and the slopes, and then the gaps between the levels.
    turned = np.eye(len(found.parameters))
    turned[:k, 0] = 1
    turned = turned[:, [0, *range(k, len(turned)), *range(1, k)]]
    information, scores = turned.T @ found.information @ turned, found.scores @ turned
    own, gaps = slice(design.shape[1]), slice(design.shape[1], None)
    follows = np.linalg.pinv(information[gaps, gaps]) @ information[gaps, own]

    def predict(linear: Floats) -> Floats:
        return values[0] + expit(np.add.outer(linear, found.parameters[:k])) @ np.diff(values)

    return Fit(
        coefficients=np.append(0, found.parameters[k:]),
        information=information[own, own] - information[own, gaps] @ follows,
        scores=scores[:, own] - scores[:, gaps] @ follows,
        weighted_design=design * np.sqrt(found.of_linear)[:, None],
        predict=predict,
    )
