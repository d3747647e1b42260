"""Gibbs sampling under a grouped horseshoe prior, with each scale on a grid."""

from collections.abc import Sequence

import numpy as np

from prescriptive.array_types import Floats, Ints

N_CHAINS, N_DISCARDED, N_KEPT = 100, 20, 30  # many short chains, which run as one array
GRID = np.geomspace(0.01, 100, 25)  # in units of the prior's scale


def draw_interactions(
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
