"""Trials with censoring, clusters or unequal propensities, in which any rule's value is known."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.config.outcome_keys import Measure
from prescriptive.errors import InputError
from prescriptive.outcomes.time_to_event.censoring import Censored, completed
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.scales import AMOUNT, PROBABILITY

N_COVARIATES, N_OF_THE_CLUSTER = 10, 2  # the last two describe the cluster
HORIZON = 12  # times are whole, so nearly all are tied
POPULATION = 400_000


@dataclass(frozen=True)
class HardDesign:
    """Covariate 0 is prognostic, and covariate 1 changes the effect. Noise has a variance of 1."""

    n: int = 400
    share: float = 0.5  # of the second arm
    prognosis: float = 0.5
    effect: float = 0.0
    interaction: float = 0.0
    skewed: bool = False  # and twice as noisy in the second arm
    confounded: bool = False  # the arm follows covariate 0, and its propensities are estimated
    rate: float | None = None  # of a binary outcome's event, for the average patient
    # Of clusters, whose sizes have a coefficient of variation of 0.6.
    n_clusters: int | None = None
    whole: bool = True  # are they randomized, and not their patients?
    between: float = 0.5  # the standard deviation of their means, or else of their effects too
    # Of a time to an event. The linear predictor lowers the log hazard.
    measure: Measure | None = None
    hazard: float = 0.08
    dropout: tuple[float, float] = (0.04, 0.12)  # each arm's hazard of censoring


class Patients(NamedTuple):
    x: Floats
    predictor: Floats  # by arm


class Population(NamedTuple):
    x: Floats
    expected: Floats  # by arm

    def value(self, chosen: Ints) -> float:
        return float(of_arm(self.expected, chosen).mean())


def _patients(design: HardDesign, clusters: Ints, rng: np.random.Generator) -> Patients:
    x = rng.normal(size=(N_COVARIATES, len(clusters)))
    of_clusters = rng.normal(size=(N_OF_THE_CLUSTER + 2, clusters.max() + 1))[:, clusters]
    x[-N_OF_THE_CLUSTER:] = of_clusters[2:]
    level, effect = design.prognosis * x[0], design.effect + design.interaction * x[1]
    if design.n_clusters:
        level += design.between * of_clusters[0]
        effect += 0 if design.whole else design.between * of_clusters[1]
    return Patients(x, level + np.outer([-0.5, 0.5], effect))


def _expected(design: HardDesign, predictor: Floats) -> Floats:
    if design.rate:
        return 1 / (1 + (1 / design.rate - 1) * np.exp(-predictor))
    if design.measure is None:
        return predictor
    staying = np.exp(-design.hazard * np.exp(-predictor))  # from one time to the next
    event_free = staying**HORIZON
    return event_free if design.measure == "event_free" else (1 - event_free) / (1 - staying)


@cache
def population(design: HardDesign) -> Population:
    x, predictor = _patients(design, np.arange(POPULATION), np.random.default_rng(0))
    return Population(x, _expected(design, predictor))


def draw_hard(design: HardDesign, rng: np.random.Generator) -> TrialArrays:
    try:
        return _draw(design, rng)
    except InputError:  # the rare trial whose follow-up ends early is refused, and has no result
        return draw_hard(design, rng)


def _draw(design: HardDesign, rng: np.random.Generator) -> TrialArrays:
    clusters = np.arange(design.n)
    if design.n_clusters:
        shape = 1 / 0.6**2
        sizes = 1 + rng.gamma(shape, design.n / design.n_clusters / shape, design.n_clusters)
        clusters = np.repeat(np.arange(design.n_clusters), sizes.astype(int))
    n = len(clusters)
    x, predictor = _patients(design, clusters, rng)
    assigned = clusters if design.whole else np.arange(n)
    n_assigned = assigned.max() + 1
    arm = 1 * (rng.permutation(n_assigned) < round(design.share * n_assigned))[assigned]
    if design.confounded:
        arm = 1 * (rng.logistic(size=n) < 0.8 * x[0])
    trial = TrialArrays.of(
        x, arm, _outcomes(design, of_arm(predictor, arm), arm, rng), estimated=design.confounded
    )
    scale = PROBABILITY if design.measure == "event_free" or design.rate is not None else AMOUNT
    return replace(trial, clusters=clusters if design.n_clusters else None, scale=scale)


def _outcomes(design: HardDesign, predictor: Floats, arm: Ints, rng: np.random.Generator) -> Floats:
    n = len(arm)
    if design.rate:
        return (rng.random(n) < _expected(design, predictor)).astype(np.float64)
    if design.measure:
        event = np.ceil(rng.exponential(np.exp(predictor) / design.hazard))
        lost = np.ceil(rng.exponential(1 / np.array(design.dropout)[arm]))
        outcome = Censored(np.minimum(event, lost), event <= lost, HORIZON, design.measure)
        return completed(outcome, arm, (0, 1))
    if design.skewed:
        return predictor + (1 + arm) * (rng.exponential(size=n) - 1)
    return predictor + rng.normal(size=n)
