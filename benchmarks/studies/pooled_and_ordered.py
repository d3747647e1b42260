"""Several studies, ordered scales and competing events, in which no rule can help."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import rankdata

from prescriptive.array_types import Floats, Ints
from prescriptive.config.outcome_keys import Measure
from prescriptive.effects.average import AverageEffects
from prescriptive.effects.comparison import Comparison
from prescriptive.effects.score_test import sign_flip_test
from prescriptive.effects.subgroups import plain_subgroup
from prescriptive.learning.cross_validation import Folds, validate
from prescriptive.learning.learners.registry import make_learner
from prescriptive.outcomes.binary import Events
from prescriptive.outcomes.ordered import Rank, Ranks
from prescriptive.outcomes.time_to_event.censoring import Censored, Times, completed, scale_of
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.estimate import Interval
from prescriptive.stats.response import Response
from prescriptive.stats.scales import PROBABILITY
from prescriptive.trial.account import Decision
from prescriptive.trial.baseline_checks import unlike_arms

N, N_FOR_THE_TRUTH, N_COVARIATES = 360, 360_000, 3
Three = tuple[float, float, float]


def _arms(shares: Floats, groups: Ints, rng: np.random.Generator) -> Ints:
    places = pd.Series(rng.random(len(groups))).groupby(groups).rank(pct=True).to_numpy()
    return 1 * (places <= shares[groups])


def pooled(
    n: int,
    rng: np.random.Generator,
    *,
    shares: Three = (0.5, 0.5, 0.5),
    levels: Three = (0, 0, 0),
    ages: Three = (0, 0, 0),
    effects: Three = (0.3, 0.3, 0.3),
    kind: type[Response] = Response,
) -> Comparison:
    """The first covariate is age. For events, the outcome's linear part is their log odds."""
    study, x = np.arange(n) % 3, rng.normal(size=(N_COVARIATES, n))
    arm = _arms(np.array(shares), study, rng)
    x[0] += np.array(ages)[study]
    linear = np.array(levels)[study] + (arm - 0.5) * np.array(effects)[study]
    if kind is Events:
        y = 1.0 * (rng.random(n) < expit(linear))
        trial = TrialArrays.of(x, arm, y, scale=PROBABILITY)
    else:
        trial = TrialArrays.of(x, arm, linear + 0.5 * x[0] + rng.normal(size=n))
    return Comparison(trial.in_studies(study), kind(trial.y))


def ordered(n: int, rng: np.random.Generator, *, by_arm: list[list[float]]) -> Comparison:
    arm = _arms(np.array([1 / 3]), np.zeros(n, np.int64), rng)
    category = (rng.random((n, 1)) > np.cumsum(by_arm, axis=1)[arm]).sum(axis=1)
    y = (rankdata(category) - 0.5) / n
    x = rng.normal(size=(N_COVARIATES, n))
    return Comparison(TrialArrays.of(x, arm, y, scale=Rank()), Ranks(y))


def competing(n: int, rng: np.random.Generator, *, measure: Measure) -> Comparison:
    """The second arm has five times the competing hazard, and loses more patients."""
    arm = rng.permutation(n) % 2
    event, other = rng.exponential(1.2, n), rng.exponential(np.where(arm, 1.5, 7.5))
    times = np.array([event, other, rng.exponential(np.where(arm, 2, 4))])
    first = times.argmin(axis=0)
    outcome = Censored(times.min(axis=0), first == 0, 1, measure, competing=first == 1)
    y, x = completed(outcome, arm, (0, 1)), rng.normal(size=(N_COVARIATES, n))
    return Comparison(TrialArrays.of(x, arm, y, scale=scale_of(measure, 1)), Times.of(outcome, y))


RATIOS = partial(pooled, shares=(0.75, 0.5, 0.2), levels=(-1, 0, 1))
DESIGNS: dict[str, Callable[[int, np.random.Generator], Comparison]] = {
    "studies differ in ratio and prognosis": RATIOS,
    "the same, binary": partial(RATIOS, kind=Events),
    "studies differ in age and effect": partial(pooled, ages=(-1, 0, 1), effects=(-0.6, 0, 0.6)),
    "odds not proportional": partial(
        ordered, by_arm=[[0.1, 0.2, 0.4, 0.2, 0.1], [0.25, 0.1, 0.15, 0.15, 0.35]]
    ),
    "an arm lacks a category": partial(ordered, by_arm=[[0.5, 0.3, 0.1, 0.1], [0.6, 0.3, 0.1, 0]]),
    "an arm causes a competing event": partial(competing, measure="event_free"),
    "the same, restricted mean": partial(competing, measure="restricted_mean"),
}


def _intervals(comparison: Comparison) -> dict[str, Interval]:
    effect = AverageEffects(comparison, None).effects[1]
    return {"difference": effect.difference, **effect.ratios}


@cache
def _truths(name: str) -> dict[str, Interval]:
    return _intervals(DESIGNS[name](N_FOR_THE_TRUTH, np.random.default_rng(0)))


def rates(name: str, n_trials: int, n_validated: int, seed: int) -> dict[str, float]:
    """Return how often each interval covers, each test rejects, and a rule is said to help."""
    rng, rows = np.random.default_rng([seed, list(DESIGNS).index(name)]), []
    for number in range(n_trials):
        comparison = DESIGNS[name](N, rng)
        trial, is_old = comparison.sample, comparison.sample.x[0] > 0
        row = {
            kind: float(not interval.excludes(_truths(name)[kind].estimate))
            for kind, interval in _intervals(comparison).items()
        }
        by_age = plain_subgroup(comparison, "age", {"young": ~is_old, "old": is_old})
        p_values = {
            "overall test": sign_flip_test(trial, number).p_value,
            "subgroup test": by_age.p_value,
            "ratio test": by_age.ratio_p_value,
        }
        row |= {test: float(p <= 0.05) for test, p in p_values.items() if p is not None}
        if number < n_validated:
            learners = {"average": make_learner("average")}
            row["claims"] = validate(learners, trial, number, Folds())["average"].helps
        rows.append(row)
    return pd.DataFrame(rows).astype(float).mean().to_dict()


def is_warned_of(number: int, seed: int) -> bool:
    """Draw a sound trial, with skewed numbers, rare categories and perhaps clusters."""
    rng = np.random.default_rng([seed, 50, number])
    n, n_arms = int(rng.choice([40, 150, 600, 2000])), int(rng.choice([2, 2, 3]))
    has_clusters, are_whole = rng.random(2) < 0.5
    cluster = rng.integers(rng.choice([12, 30]), size=n) if has_clusters else np.arange(n)
    assigned = cluster if are_whole else np.arange(n)
    shares = rng.permutation([1.0] * (n_arms - 1) + [rng.choice([1, 3, 9])])
    places = (rng.permutation(assigned.max() + 1) + 0.5) / (assigned.max() + 1)
    arm = np.searchsorted(np.cumsum(shares) / shares.sum(), places)[assigned]
    columns = {}
    for j in range(int(rng.choice([5, 30, 100]))):
        latent = rng.normal(size=n) + rng.choice([0, 1, 10]) * rng.normal(size=n)[cluster]
        ranks = rankdata(latent) / n
        sites = pd.Series(np.digitize(ranks, [0.5, 0.8, 0.95, 0.99])).astype("str")
        columns[f"x{j}"] = [np.exp(latent), 1.0 * (ranks > rng.uniform(0.9, 1)), sites][j % 3]
    people = pd.DataFrame({"arm": arm.astype(str)})
    if has_clusters:
        people["cluster"] = cluster
    decision = Decision(arms=sorted(people["arm"].unique()), propensity="share")
    return bool(unlike_arms(pd.DataFrame(columns), people, decision))
