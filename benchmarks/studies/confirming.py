"""Does a fixed rule's interval cover, and has a trial of the planned size its power?"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.learning.confirmation import FixedValue, fixed_values
from prescriptive.learning.planning import plan_trial
from prescriptive.learning.records import Evaluation
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.estimate import Interval
from studies.hard_calibration import SHARES, TIMES, ValueCheck, value_check
from studies.hard_trials import HardDesign, draw_hard, population

# The rule is useless in these, so a claim is false.
USELESS = {
    "continuous": HardDesign(),
    "n = 80": HardDesign(n=80),
    "skewed, 3:1": HardDesign(share=0.25, skewed=True),
    "binary, 10% events": HardDesign(rate=0.1),
    "estimated propensities": HardDesign(confounded=True),
    "restricted mean": TIMES,
    "event-free share": SHARES,
    "12 clusters": HardDesign(n_clusters=12),
    "30 clusters": HardDesign(n=600, n_clusters=30),
    "30 sites": HardDesign(n=600, n_clusters=30, whole=False),
}
USEFUL = {
    "both arms as close": HardDesign(interaction=0.5),
    "one arm closer": HardDesign(interaction=0.5, effect=0.2),
    "skewed, 3:1": HardDesign(interaction=0.8, share=0.25, skewed=True),
    "binary": HardDesign(interaction=1, rate=0.3),
    "restricted mean": replace(TIMES, interaction=0.6),
    "clusters of 20": HardDesign(n=600, n_clusters=30, interaction=0.6),
}
PILOT = 100  # times a design's size, so that the scores' spread is nearly the true one


class PowerCheck(NamedTuple):
    design: str
    patients: int
    confirms: bool


def the_rule(x: Floats) -> Ints:
    return (x[1] > 0).astype(np.int64)


def _valued(trial: TrialArrays, seed: int) -> FixedValue:
    return fixed_values(trial, [the_rule(trial.x)], seed)[0]


def check_coverage(name: str, trial: int, seed: int) -> ValueCheck:
    design = USELESS[name]
    data = draw_hard(design, np.random.default_rng([seed, list(USELESS).index(name), trial]))
    everyone = population(design)
    value, of_arms = everyone.value(the_rule(everyone.x)), everyone.expected.mean(axis=1)
    return value_check(name, _valued(data, trial).evaluation, value, of_arms)


def _resized(design: HardDesign, n: int) -> HardDesign:
    n_clusters = round(design.n_clusters * n / design.n) if design.n_clusters else None
    return replace(design, n=n, n_clusters=n_clusters)


@cache
def planned_size(design: HardDesign, seed: int) -> int:
    """Plan for the true gains, since an error in a pilot's would count against the formula."""
    pilot = draw_hard(_resized(design, PILOT * design.n), np.random.default_rng(seed))
    evaluation, scored, _ = _valued(pilot, seed)
    everyone = population(design)
    gains = everyone.value(the_rule(everyone.x)) - everyone.expected.mean(axis=1)
    versus: dict[Hashable, Interval] = {
        arm: Interval(gain, gain, gain) for arm, gain in enumerate(gains)
    }
    planning = plan_trial(pilot, [scored], Evaluation(evaluation.value, versus))
    assert planning
    assert planning.patients_to_confirm
    return planning.patients_to_confirm


def check_power(name: str, trial: int, seed: int) -> PowerCheck:
    n = planned_size(USEFUL[name], seed)
    rng = np.random.default_rng([seed, list(USEFUL).index(name), trial])
    found = _valued(draw_hard(_resized(USEFUL[name], n), rng), trial)
    return PowerCheck(name, n, found.evaluation.beats_every_arm())
