"""The posterior of a regression in which each term is zero or normal, by Gibbs sampling."""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.stats.kernels.gibbs import Priors, State, Target, sample

N_SWEEPS, N_DISCARDED = 300, 50
LARGEST_GRAM = 3000  # terms


@dataclass(frozen=True)
class Group:
    """Terms that share a prior: Beta(1, rivals) for the share that are not zero, and for their
    variance, over the noise's, an inverse gamma of shape 2 and mean ``variance``."""

    terms: Floats  # (n_terms, n_patients), each of about unit variance
    rivals: float
    variance: float
    started: Flags  # the terms that the sampler starts with
    owners: Ints | None = None  # the covariate whose inclusion each term counts for


@dataclass(frozen=True)
class Posterior:
    means: list[Floats]  # of the coefficients, by group
    free: Floats  # the coefficients of the terms that are always in
    inclusion: Floats  # by covariate: the probability that any of its terms is not zero


def posterior_of(
    groups: list[Group], free: Floats, y: Floats, weights: Floats, n_covariates: int, seed: int
) -> Posterior:
    sizes = [len(group.terms) for group in groups]
    member = np.repeat(np.arange(len(groups)), sizes)
    nobody = n_covariates
    owners = np.concatenate(
        [np.full(len(g.terms), nobody) if g.owners is None else g.owners for g in groups]
    )
    # The free terms have flat priors, so they can be projected out once.
    roots = np.sqrt(weights)
    projector = np.linalg.pinv(free * roots, rcond=1e-10)
    terms, y = np.vstack([group.terms for group in groups]) * roots, y * roots
    loadings, free_of_y = terms @ projector, y @ projector
    terms -= loadings @ (free * roots)
    y = y - free_of_y @ (free * roots)

    # An order and signs taken from the data, so that those of the columns change no draw.
    products = terms @ y
    signs = np.where(products < 0, -1.0, 1.0)
    strength = np.abs(products) / (np.linalg.norm(y) or 1)
    order = np.lexsort((-strength.round(8), member))
    order = order[np.einsum("ti,ti->t", terms, terms)[order] > 1e-10 * len(y)]
    started = np.concatenate([group.started for group in groups])
    sampler = _Sampler(groups, terms[order] * signs[order, None], member[order], owners[order], y)
    means, inclusions = np.zeros(len(terms)), np.zeros(len(terms))
    if len(order) and y.std() > 0:
        rng = np.random.default_rng(seed)
        means[order], inclusions[order] = sampler.run(started[order], len(y) - len(free), rng)
    means *= signs

    n_terms = np.bincount(owners[order], minlength=nobody + 1)
    inclusion = np.bincount(owners, inclusions, nobody + 1) / np.maximum(n_terms, 1)
    by_group = np.split(means, np.cumsum(sizes)[:-1])
    return Posterior(by_group, free_of_y - means @ loadings, inclusion[:nobody])


class _Sampler:
    def __init__(
        self, groups: list[Group], terms: Floats, member: Ints, owners: Ints, y: Floats
    ) -> None:
        self._terms, self._member, self._owners, self._y = terms, member, owners, y
        self._priors = Priors(
            sizes=np.bincount(member, minlength=len(groups)),
            rivals=np.array([max(group.rivals, 1.0) for group in groups]),
            variances=np.array([group.variance for group in groups]),
        )

    def run(self, started: Flags, n_free: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return each term's mean, and its owner's inclusion, over the sweeps that are kept."""
        terms, member, m = self._terms, self._member, len(self._terms)
        squares = np.einsum("ti,ti->t", terms, terms)
        coefficients = np.zeros(m)
        gram = terms[started] @ terms[started].T + np.eye(started.sum())
        coefficients[started] = np.linalg.solve(gram, terms[started] @ self._y)
        errors = self._y - coefficients @ terms
        n_entered = np.bincount(self._owners, coefficients != 0).astype(np.int64)
        noise = float(errors @ errors) / n_free
        # Unless terms far outnumber patients, their Gram matrix saves a pass for each zero term.
        by_gram = m <= min(4 * len(errors), LARGEST_GRAM)
        outcome = Target(float(self._y @ self._y), terms @ self._y, n_free)
        if by_gram:
            terms, errors = terms @ terms.T, terms @ errors
        means, inclusions = np.zeros(m), np.zeros(m)
        state = State(
            by_gram,
            terms,
            squares,
            member,
            self._owners,
            coefficients,
            errors,
            n_entered,
            means,
            inclusions,
        )
        noise = sample(state, self._priors, outcome, noise, N_DISCARDED, rng)
        means[:], inclusions[:] = 0, 0
        sample(state, self._priors, outcome, noise, N_SWEEPS - N_DISCARDED, rng)
        return means / (N_SWEEPS - N_DISCARDED), inclusions / (N_SWEEPS - N_DISCARDED)
