"""Does the validated interval hold the true gain of the rule that is fitted to all the patients?"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.learning.cross_validation import Folds, Scheme, Splits, validate
from prescriptive.learning.learners.registry import make_learner
from prescriptive.learning.regime import learn_regime, policy_of
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.trial.arguments import as_arrays
from studies import calibration
from studies.hard_calibration import covers
from studies.hard_trials import HardDesign, draw_hard, population
from studies.planted import SHAPES, PlantedTrial, plant

N_SCORED = 50_000  # of a population, on whom the final rule is valued


class Case(NamedTuple):
    trial: TrialArrays
    x: Floats  # of the patients on whom a rule's true value is taken
    expected: Floats  # their outcomes, by arm


class Check(NamedTuple):
    design: str
    validation: str
    covers: bool  # the gain over the best single arm
    covers_value: bool
    claims: bool


def check(design: str, case: Case, method: str, scheme: Scheme, seed: int) -> Check:
    learner, trial = make_learner(method), case.trial
    validation = validate({method: learner}, trial, seed, scheme)[method]
    found = validation.evaluation
    (chosen,) = policy_of(learn_regime(learner, trial, trial.everyone), replace(trial, x=case.x))
    value, of_arms = of_arm(case.expected, chosen).mean(), case.expected.mean(axis=1)
    gain = found.versus[trial.arms[int(of_arms.argmax())]]
    return Check(
        design,
        type(scheme).__name__.lower(),
        covers(gain, value - of_arms.max()),
        covers(found.value, value),
        validation.helps,
    )


def _of_planted(planted: PlantedTrial) -> Case:
    trial, _ = as_arrays(planted.X, planted.arm, planted.y, None)
    untreated = planted.y - (planted.arm - 0.5) * planted.effect
    return Case(trial, trial.x, untreated + np.outer([-0.5, 0.5], planted.effect))


def _with_effect(planted: PlantedTrial, effect: Floats) -> PlantedTrial:
    y = planted.y + (planted.arm - 0.5) * (effect - planted.effect)
    return replace(planted, y=y, effect=effect)


def _above_the_median(effect: Floats) -> Floats:
    return (effect - np.median(effect)).clip(0)


# Each changes a planted effect into one with which no rule can beat the better arm.
NO_GAIN: dict[str, Callable[[Floats], Floats]] = {
    "noise": np.zeros_like,
    "a constant effect": lambda effect: np.full(len(effect), 4 / np.sqrt(len(effect))),
    "0 for half, and positive for the rest": _above_the_median,
}


def in_real_patients(
    numbered: tuple[int, pd.DataFrame], design: str, draws: int, seed: int
) -> list[Check]:
    """``design`` is one of NO_GAIN, or a strength, at which splits are tried beside folds."""
    number, table = numbered
    strength = 6 if design in NO_GAIN else float(design.removeprefix("strength "))
    rng = np.random.default_rng([seed, number, *design.encode()])
    schemes: list[Scheme] = [Folds()] if design in NO_GAIN else [Folds(), Splits(100)]
    checks = []
    for k, planted in enumerate(plant(table, SHAPES, draws, rng, strength)):
        if design in NO_GAIN:
            planted = _with_effect(planted, NO_GAIN[design](planted.effect))
        checks += [check(design, _of_planted(planted), "average", each, k) for each in schemes]
    return checks


def _hard(design: HardDesign, rng: np.random.Generator) -> Case:
    x, expected = (each[:, :N_SCORED] for each in population(design))
    return Case(draw_hard(design, rng), x, expected)


def _sampled(
    x: Floats, expected: Floats, arm: Ints, spread: float, rng: np.random.Generator
) -> Case:
    patients = rng.integers(x.shape[1], size=len(arm))
    y = expected[arm, patients] + spread * rng.normal(size=len(arm))
    trial = TrialArrays.of(x.take(patients, axis=1), arm, y, arms=range(len(expected)))
    return Case(trial, x, expected)


def _three_arms(size: float, rng: np.random.Generator) -> Case:
    x = population(HardDesign()).x[:, :N_SCORED]
    expected = 0.5 * x[0] + size * np.array([np.zeros(N_SCORED), x[1], x[2] - x[1] / 2])
    return _sampled(x, expected, np.arange(450) % 3, 1, rng)


def _questionnaire(size: float, rng: np.random.Generator) -> Case:
    x = calibration.population()
    expected = 3 * x[0] + np.outer([-0.5, 0.5], size * (x[1] - x[2]))
    return _sampled(x, expected, np.arange(319) % 2, calibration.SPREAD, rng)


class Design(NamedTuple):
    draw: Callable[[float, np.random.Generator], Case]
    size: float  # of the interaction: one that is found in some trials and not in others
    method: str = "average"


def _like(design: HardDesign, size: float, rng: np.random.Generator) -> Case:
    return _hard(replace(design, interaction=size), rng)


HARD = {
    "60 patients": Design(partial(_like, HardDesign(n=60)), 1.5),
    "9:1 arms": Design(partial(_like, HardDesign(share=0.1)), 1),
    "5% events": Design(partial(_like, HardDesign(n=1000, rate=0.04)), 1.5),
    "three arms": Design(_three_arms, 0.4),
    "30 clusters": Design(partial(_like, HardDesign(n=600, n_clusters=30)), 1),
    "censoring": Design(partial(_like, HardDesign(measure="restricted_mean")), 0.7),
    "319 x 305": Design(_questionnaire, 3.5),
    "319 x 305, SAS": Design(_questionnaire, 3.5, "sas"),
}


def in_a_hard_design(case: tuple[str, bool, int], seed: int) -> Check:
    name, has_gain, number = case
    design, rng = (
        HARD[name],
        np.random.default_rng([seed, list(HARD).index(name), has_gain, number]),
    )
    drawn = design.draw(design.size if has_gain else 0, rng)
    label = name if has_gain else f"{name}, no effect"
    return check(label, drawn, design.method, Folds(), number)


def summarize(checks: list[Check]) -> pd.DataFrame:
    groups = pd.DataFrame(checks).groupby(["design", "validation"], sort=False)
    return groups.mean().assign(trials=groups.size())
