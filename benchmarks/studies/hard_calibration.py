"""Do the intervals cover, and does the test keep its size, with censoring and with clusters?"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.effects.groups import contrast
from prescriptive.effects.score_test import sign_flip_test
from prescriptive.learning.cross_validation import Splits, validate
from prescriptive.learning.learners.registry import make_learner
from prescriptive.learning.records import Evaluation
from prescriptive.stats.estimate import Interval
from studies.hard_trials import HardDesign, draw_hard, population

TIMES = HardDesign(measure="restricted_mean")
SHARES = HardDesign(measure="event_free")
DESIGNS = {
    "restricted mean": TIMES,
    "restricted mean, 3:1, n = 200": replace(TIMES, share=0.25, n=200, dropout=(0.04, 0.08)),
    "restricted mean, constant effect": replace(TIMES, prognosis=0, effect=0.5),
    "restricted mean, interaction": replace(TIMES, interaction=1),
    "event-free share": SHARES,
    "event-free share, rare events, 3:1": replace(SHARES, hazard=0.01, share=0.25),
    "12 clusters": HardDesign(n_clusters=12),
    "30 clusters": HardDesign(n=600, n_clusters=30),
    "100 clusters": HardDesign(n=1000, n_clusters=100),
    "30 clusters, 2:1, skewed": HardDesign(n=600, n_clusters=30, share=1 / 3, skewed=True),
    "30 clusters, binary, constant effect": HardDesign(
        n=600, n_clusters=30, rate=0.2, prognosis=0, effect=0.7
    ),
    "30 clusters, interaction": HardDesign(n=600, n_clusters=30, interaction=1),
    "30 clusters, restricted mean": replace(TIMES, n=600, n_clusters=30),
    "12 sites": HardDesign(n_clusters=12, whole=False),
    "30 sites": HardDesign(n=600, n_clusters=30, whole=False),
    "100 sites": HardDesign(n=1000, n_clusters=100, whole=False),
}
N_SCORED = 50_000  # of the population, on whom each split's rule is valued


class TestCheck(NamedTuple):
    design: str
    covers_average_effect: bool
    rejects: bool


class ValueCheck(NamedTuple):
    design: str
    covers_value: bool
    covers_versus_0: bool
    covers_versus_1: bool
    beats_every_arm: bool


def covers(interval: Interval, truth: float) -> bool:
    # The slack is rounding: a rule that always picks one arm differs from it by exactly 0.
    return interval.low - 1e-9 <= truth <= interval.high + 1e-9


def value_check(name: str, found: Evaluation, value: float, of_arms: Floats) -> ValueCheck:
    first, second = (covers(found.versus[a], value - of_arms[a]) for a in (0, 1))
    return ValueCheck(name, covers(found.value, value), first, second, found.beats_every_arm())


def check_test(name: str, trial: int, seed: int) -> TestCheck:
    design = DESIGNS[name]
    data = draw_hard(design, np.random.default_rng([seed, list(DESIGNS).index(name), trial]))
    first, second = population(design).expected.mean(axis=1)
    effect = contrast(data, data.received[1], data.received[0])
    rejects = sign_flip_test(data, trial).p_value <= 0.05
    return TestCheck(name, covers(effect, second - first), rejects)


def check_value(name: str, trial: int, seed: int, method: str, n_splits: int) -> ValueCheck:
    design = DESIGNS[name]
    data = draw_hard(design, np.random.default_rng([seed, list(DESIGNS).index(name), trial]))
    found = validate({method: make_learner(method)}, data, trial, Splits(n_splits))[method]
    x, expected = (each[:, :N_SCORED] for each in population(design))
    rules = [regime[0].rule for regime in found.regimes]
    given_second = np.mean([rule.choose(x[rule.columns]) for rule in rules], axis=0)
    value = (expected[0] + given_second * (expected[1] - expected[0])).mean()
    return value_check(name, found.evaluation, value, expected.mean(axis=1))
