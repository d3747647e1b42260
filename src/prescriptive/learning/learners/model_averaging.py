"""Bayesian model averaging of the treatment effect, and then a short rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.rule import Details, Rule, Threshold, rule_from_effects
from prescriptive.sequences import distinct
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.coding import Coding
from prescriptive.stats.kernels.gibbs import Priors, State, Target, sample
from prescriptive.stats.kernels.terms import INTERACTION, MAIN, PRODUCT, SQUARE, standardize
from prescriptive.stats.risk_score import risk_score, standardized, without_arm_effects
from prescriptive.stats.terms import Cuts, TermModel, cuts_of, plainest

QUANTILES = (2 / 8, 3 / 8, 4 / 8, 5 / 8, 6 / 8)
MANY = 60  # covariates, above which each is cut at its median only
PROGNOSTIC_VARIANCE = 0.02  # the prior mean for a main effect, over the noise's
MODIFIER_VARIANCE = 12  # that for an interaction, times n: one that a trial would just detect
FEWEST_RIVALS = 2  # else, among few covariates, noise would start as likely as not to matter
RIVALS_IF_PROGNOSTIC = 3  # so one in four such covariates is expected to change the effect
CHARGE = 0.03  # for each term, in units of sd(Y) / sqrt(n)
MOST_TERMS = 30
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
class Modifiers:
    """Patterns that the effect of treatment may follow, with the prior of their group."""

    patterns: Floats  # (n_patterns, n_patients)
    rivals: float
    started: Flags
    owners: Ints | None
    predicting: Floats  # the patterns as they would be for new patients


@dataclass(eq=False)
class ModelAverage(Learner):
    """Average each patient's effect over all plausible models, and follow it with a short rule.

    A trial seldom has the evidence to name its modifiers. The best decision under that doubt
    uses the posterior mean effect, here from a regression on main effects and interactions,
    linear and with thresholds, each of which may be zero. The rule is the few terms that keep
    nearly all of that decision's expected value.

    Parameters
    ----------
    seed : int
        Seeds the sampler.

    Attributes
    ----------
    selected_ : list of the rule's column names, in order of entry
    inclusion_ : Series, each covariate's posterior probability of changing the effect

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, arm = rng.normal(size=(200, 5)), rng.integers(2, size=200)
    >>> ModelAverage().fit(X, arm, (arm - 0.5) * X[:, 3]).selected_
    [3]
    """

    title = "Model averaging"
    summary = (
        "Bayesian model averaging estimated each patient's treatment effect from a regression on "
        "main effects, treatment interactions, thresholds and a risk score, with spike-and-slab "
        "priors fitted by Gibbs sampling; forward selection then reduced it to a short rule."
    )

    seed: int = 0

    def _learn(self, sample: TrialArrays) -> Rule:
        n, p = len(sample.y), len(sample.x)
        cuts = cuts_of(sample, QUANTILES if sample.n_covariates <= MANY else [0.5])
        z, highs = standardized(sample.x), standardized(cuts.indicators(sample))
        k, owners = len(highs), sample.owners
        joint = TermModel(sample, curved=True, causal=True)
        curves = _curves(sample, z, joint)
        risk = risk_score(sample, z, without_arm_effects(sample, sample.y), sample.weights)
        left_out, fitted = np.array([[risk.left_out], [risk.fitted]]) / (risk.left_out.std() or 1)

        main = np.isin(owners, joint.covariates(MAIN))
        prognostic = [
            Group(z, p / 10, PROGNOSTIC_VARIANCE, started=main),
            Group(highs, k, PROGNOSTIC_VARIANCE, started=np.zeros(k, np.bool_)),
            Group(curves, 1, PROGNOSTIC_VARIANCE, started=np.ones(len(curves), np.bool_)),
        ]
        modifiers = [
            *_linear_modifiers(z, owners, main, np.isin(owners, joint.covariates(INTERACTION))),
            Modifiers(highs, k, np.zeros(k, np.bool_), owners[cuts.columns], highs),
            Modifiers(left_out, 2, np.zeros(1, np.bool_), None, fitted),
        ]
        # Beyond two arms each has its own terms, so that no arm is a privileged reference.
        arms = [1] if sample.n_arms == 2 else list(range(sample.n_arms))
        spreads = sample.centred_arms[arms].std(axis=1, keepdims=True)
        contrasts = sample.centred_arms[arms] / spreads
        groups = prognostic + [_interactions(each, contrasts) for each in modifiers]
        free = np.vstack([np.ones(n), sample.centred_arms[1:]])
        y = sample.y - sample.y[0]  # exactly zero for a constant
        posterior = posterior_of(groups, free, y, sample.weights, sample.n_covariates, self.seed)

        effects = np.zeros((sample.n_arms, n))
        effects[1:] = posterior.free[1:, None]
        for each, means in zip(modifiers, posterior.means[len(prognostic) :], strict=True):
            effects[arms] += means.reshape(len(arms), -1) @ each.predicting / spreads
        effects -= effects.mean(axis=0)
        return _short_rule(sample, effects, cuts, Details(inclusion=posterior.inclusion))

    def _ranking(self, sample: TrialArrays, rule: Rule, length: int) -> list[int]:
        assert rule.details.inclusion is not None
        return np.argsort(-rule.details.inclusion, kind="stable")[:length].tolist()

    def _name_results(self, coding: Coding) -> None:
        inclusion = pd.Series(self._rule.details.inclusion, coding.names)
        self.inclusion_ = inclusion.reindex(self._fitted_columns)


def _linear_modifiers(z: Floats, owners: Ints, main: Flags, started: Flags) -> list[Modifiers]:
    """Among many covariates, those that predict the outcome are the likelier modifiers."""
    rivals = max(len(z) / 10, FEWEST_RIVALS)
    if rivals <= RIVALS_IF_PROGNOSTIC:
        return [Modifiers(z, rivals, started, owners, z)]
    return [
        Modifiers(z[own], own_rivals, started[own], owners[own], z[own])
        for own, own_rivals in ((main, RIVALS_IF_PROGNOSTIC), (~main, rivals))
    ]


def _curves(sample: TrialArrays, z: Floats, joint: TermModel) -> Floats:
    """Return the squares and products that joint selection found."""
    found = [term for term in joint.terms if term.kind in (SQUARE, PRODUCT)]
    first = z[sample.columns([term.covariate for term in found])]
    second = z[sample.columns([term.partner for term in found])]
    products, _, _ = standardize(first * second)
    return products


def _interactions(modifiers: Modifiers, contrasts: Floats) -> Group:
    """Return the terms (A - pi) x pattern, arm after arm."""
    n_contrasts, n = contrasts.shape
    return Group(
        terms=np.vstack([modifiers.patterns * contrast for contrast in contrasts]),
        rivals=modifiers.rivals * n_contrasts,
        variance=MODIFIER_VARIANCE / n,
        started=np.tile(modifiers.started, n_contrasts),
        owners=None if modifiers.owners is None else np.tile(modifiers.owners, n_contrasts),
    )


def _short_rule(sample: TrialArrays, effects: Floats, cuts: Cuts, details: Details) -> Rule:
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
