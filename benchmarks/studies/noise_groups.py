"""The quarters by risk and by benefit, where a few flags of pure noise are all that ranks them."""

from typing import NamedTuple

import numpy as np

from prescriptive.effects.groups import group_of
from prescriptive.effects.heterogeneity import risk_quarters
from prescriptive.effects.records import Group
from prescriptive.effects.score_test import sign_flip_test
from prescriptive.learning.cross_validation import Splits, validate
from prescriptive.learning.learners.sas import SequentialAdvantage
from prescriptive.learning.validation import benefit_groups
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.scales import AMOUNT, PROBABILITY


class FlagDesign(NamedTuple):
    n: int
    n_flags: int
    share: float  # of the second arm
    effect: float  # the same for everyone
    rate: float | None  # in the first arm. Without one, the second arm is twice as noisy


FLAG_DESIGNS = {
    "600 patients, 2 flags, 25% events": FlagDesign(600, 2, 0.5, 0, 0.25),
    "600, 1 flag, 25% and 40% events, 3:1": FlagDesign(600, 1, 0.25, 0.15, 0.25),
    "200, 3 flags, 10% events": FlagDesign(200, 3, 0.5, 0, 0.1),
    "100, 2 flags, continuous, 3:1, unequal variances": FlagDesign(100, 2, 0.25, 0.5, None),
}


class GroupCheck(NamedTuple):
    design: str
    risk_covers: float  # the share of the quarters whose interval holds the true effect
    benefit_covers: float
    rejects: bool


def check_groups(name: str, number: int, seed: int) -> GroupCheck:
    design = FLAG_DESIGNS[name]
    rng, n = np.random.default_rng([seed, list(FLAG_DESIGNS).index(name), number]), design.n
    x = (rng.random((design.n_flags, n)) < 0.5).astype(np.float64)
    arm = 1 * (rng.permutation(n) < n * design.share)
    if design.rate is None:
        y, scale = design.effect * arm + (1 + arm) * rng.normal(size=n), AMOUNT
    else:
        y, scale = (
            (rng.random(n) < design.rate + design.effect * arm).astype(np.float64),
            PROBABILITY,
        )
    trial = TrialArrays.of(x, arm, y, scale=scale)

    def covering(groups: list[Group]) -> float:
        effects = [effect for group in groups for effect in group.effects.values()]
        return float(np.mean([effect.low <= design.effect <= effect.high for effect in effects]))

    validation = validate({"sas": SequentialAdvantage()}, trial, number, Splits(20))["sas"]
    return GroupCheck(
        name,
        covering([group_of(trial, members) for members in risk_quarters(trial, number)]),
        covering(benefit_groups(validation, trial, number)),
        sign_flip_test(trial, number).p_value <= 0.05,
    )
