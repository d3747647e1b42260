"""Trials with no effect, in which plain methods name a winner: losses, few events, many arms."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from prescriptive.array_types import Floats, Ints
from prescriptive.effects.harms import WeightedShare
from prescriptive.effects.records import OutcomeEffects
from prescriptive.effects.stage import apply_holm
from prescriptive.learning.cross_validation import Folds, validate
from prescriptive.learning.learners.registry import make_learner
from prescriptive.learning.regime import learn_regime, policy_of
from prescriptive.outcomes.time_to_event.outcome import TimeToEvent
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.estimate import Interval
from prescriptive.stats.splits import obstacle_to_validation
from prescriptive.stats.units import Units
from prescriptive.trial.outcome import AnyOutcome
from studies.whole_papers import AMOUNT, COUNT, EVENT, TIME, effects

MEAN_TIME = TIME.model_copy(update={"measure": "restricted_mean"})


class Losses(NamedTuple):
    """A prognostic covariate raises the log odds or log hazard of loss, by each arm's slope."""

    outcome: AnyOutcome
    slopes: tuple[float, float]
    n: int = 400
    lost: float = 1 / 6
    share: float = 0.5  # of the second arm
    n_covariates: int = 5
    is_flag: bool = False


LOSSES = {
    "missing: opposite directions": Losses(AMOUNT, (1, -1)),
    "missing: the same, 100 patients": Losses(AMOUNT, (1, -1), 100),
    "missing: the same, 100 covariates": Losses(AMOUNT, (1, -1), n_covariates=100),
    "missing: the same, binary, 3:1": Losses(EVENT, (1, -1), share=0.25),
    "missing: weakly, a third lost": Losses(AMOUNT, (0.2, -0.2), lost=1 / 3),
    "missing: alike in both arms": Losses(AMOUNT, (1, 1)),
    "missing: by chance, a third lost": Losses(AMOUNT, (0, 0), lost=1 / 3),
    "censored: by a flag in one arm": Losses(MEAN_TIME, (0, 1), 1000, 0.3, is_flag=True),
    "censored: by a number in one arm": Losses(MEAN_TIME, (0, 1), 1000, 0.3),
    "censored: the same, 200 patients": Losses(MEAN_TIME, (0, 1), 200, 0.3),
    "censored: opposite directions, event-free": Losses(TIME, (-0.7, 0.7), 400, 0.3),
    "censored: weakly, 3:1": Losses(MEAN_TIME, (-0.2, 0.2), 400, 0.3, 0.25),
    "censored: alike in both arms": Losses(MEAN_TIME, (0.7, 0.7), 400, 0.3),
    "censored: by chance": Losses(MEAN_TIME, (0, 0), 400, 0.3),
}


def _with_losses(design: Losses, rng: np.random.Generator) -> OutcomeEffects:
    n, x = design.n, rng.normal(size=(design.n, design.n_covariates))
    if design.is_flag:
        x[:, 0] = np.sign(x[:, 0])
    frame = pd.DataFrame({"arm": 1 * (np.arange(n) < design.share * n)})
    pull = np.take(design.slopes, frame["arm"]) * x[:, 0]
    if isinstance(design.outcome, TimeToEvent):
        event = rng.exponential(size=n) / np.exp(x[:, 0])
        leaving = rng.exponential(size=n) / np.exp(pull) / -math.log(1 - design.lost) / 1.5
        time = np.minimum(event, leaving).clip(max=1)
        frame = frame.assign(outcome=time, happened=1.0 * (event == time))
    else:
        y = x[:, 0] + rng.normal(size=n)
        level = brentq(lambda level: expit(level + pull).mean() - design.lost, -9, 9)
        y = np.where(design.outcome.has_two_values, y > 0.5, y)
        frame["outcome"] = np.where(rng.random(n) < expit(level + pull), np.nan, y)
    return effects(design.outcome, frame, None, covariates=pd.DataFrame(x).add_prefix("x"))


def _width(interval: Interval) -> float:
    return interval.high - interval.low


def losses(name: str, n_trials: int, seed: int) -> dict[str, float]:
    rng, rows = np.random.default_rng([seed, *name.encode()]), []
    for _ in range(n_trials):
        effect = _with_losses(LOSSES[name], rng).effects["1"]
        plain, hazard = (effect.unweighted or effect).difference, effect.ratios.get("hazard")
        rows.append(
            {
                "covered": not effect.difference.excludes(0),
                "plain: covered": not plain.excludes(0),
                "allowed for": effect.unweighted is not None,
                "width over plain": _width(effect.difference) / _width(plain),
                "hazard ratio: covered": float(not hazard.excludes(1)) if hazard else math.nan,
            }
        )
    return dict(pd.DataFrame(rows).mean())


KINDS: dict[str, AnyOutcome] = {
    "binary": EVENT,
    "count": COUNT,
    "restricted mean": MEAN_TIME,
    "event-free": TIME,
}
# The arms' sizes, and the comparator's risk.
FEW = [(150, 50, 0.04), (50, 150, 0.04), (400, 40, 0.1), (100, 100, 0.02), (300, 100, 0.01)]
MANY = (300, 100, 0.24)


def _with_events(
    kind: str, arm: Floats, risks: Floats, margin: float | None, rng: np.random.Generator
) -> OutcomeEffects:
    frame, n = pd.DataFrame({"arm": arm}), len(arm)
    if kind == "count":
        exposure = rng.uniform(0.5, 1.5, n)
        frame = frame.assign(outcome=1.0 * rng.poisson(risks * exposure), exposure=exposure)
    elif kind == "binary":
        frame["outcome"] = 1.0 * (rng.random(n) < risks)
    else:
        while (time := rng.random(n) / risks).min() > 1:  # with no event, it is refused
            pass
        frame = frame.assign(outcome=time.clip(max=1), happened=1.0 * (time < 1))
    return effects(KINDS[kind], frame, None, margin)


def few_events(
    case: tuple[str, tuple[int, int, float]], n_trials: int, seed: int
) -> dict[str, float]:
    """At the margin, the second arm has half as many events again."""
    kind, (first, second, risk) = case
    rng, rows = np.random.default_rng([seed, first, second, *kind.encode()]), []
    arm, margin = np.repeat([0, 1], [first, second]), risk / (4 if kind == "restricted mean" else 2)
    for _ in range(n_trials):
        alike = _with_events(kind, arm, np.full(len(arm), risk), None, rng)
        worse = _with_events(kind, arm, risk * (1 + arm / 2), margin, rng).effects["1"]
        estimate, better = alike.effects["1"].estimates["difference"], alike.ranking.better_arm
        by_wald = _width(replace(estimate, few_events=None).interval())
        assert worse.non_inferiority
        rows.append(
            {
                "first called better": better == "0",
                "second called better": better == "1",
                "non-inferior": worse.non_inferiority.shown,
                "covered at the margin": not worse.difference.excludes(-KINDS[kind].sign * margin),
                "width over Wald's": _width(estimate.interval()) / (by_wald or math.nan),
            }
        )
    return dict(pd.DataFrame(rows).mean())


def winners(n_arms: int, n_trials: int, seed: int) -> dict[str, float]:
    """Return how often a headline would say that any arm beats another, in arms of 60."""
    rng, rows = np.random.default_rng([seed, n_arms]), []
    arm = np.arange(60 * n_arms) % n_arms

    def names_one(found: OutcomeEffects) -> bool:
        return bool(found.ranking.beaten) or any(e.is_shown for e in found.effects.values())

    for _ in range(n_trials):
        frame = pd.DataFrame({"arm": arm, "outcome": rng.normal(size=len(arm))})
        without = names_one(found := effects(AMOUNT, frame, None))
        apply_holm([found], ranked=found)
        rows.append({"with no allowance": without, "with Holm's method": names_one(found)})
    return dict(pd.DataFrame(rows).mean())


def second_rule_of_noise(case: tuple[float, int], seed: int) -> dict[str, bool]:
    """A covariate decides the first arm. The second arms differ by ``gap``, for everyone alike."""
    gap, number = case
    rng, n = np.random.default_rng([seed, number, round(100 * gap)]), 400
    x, first, second = rng.normal(size=(6, n)), *rng.integers(2, size=(2, n))
    second = np.where(rng.random(n) < 0.7, second, -1)
    y = x[0] * (first - 0.5) + 0.5 * x[3] + gap * (second == 1) + rng.normal(size=n)
    later = TrialArrays.of(np.vstack([x, first]), second, y)
    trial = TrialArrays.of(x[:3], first, y, later=later)
    found = validate({"average": make_learner("average")}, trial, number, Folds())["average"]
    return {
        "the pair": found.helps,
        "the first": found.helps_at[0],
        "the second": found.helps_at[1],
    }


NESTED = {
    "two sets": [["a", "b"], ["c", "d"]],
    "overlapping": [["a", "b"], ["a", "c", "d"]],
    "one option": [["a", "b"], ["c"]],
}


def _nested_trial(
    options: list[list[str]], n: int, strength: float, rng: np.random.Generator, first: Ints | None
) -> tuple[TrialArrays, Floats]:
    """Return a 2:1 trial, and each patient's expected outcome on each of their second options.

    Those who do badly on the first arm reach the second decision.
    """
    x = rng.normal(size=(5, n))
    arm = (rng.random(n) < 1 / 3).astype(np.int64) if first is None else first
    early = strength * x[0] * (arm - 0.5) + 0.5 * x[1] + 0.4 * arm + rng.normal(size=n)
    gains = early + strength * np.array([0 * early, early + x[2], -x[2], x[3]])  # of a, b, c and d
    reached, known = early < 0.7, np.vstack([x, early, arm])
    expected = np.where(reached, gains, early)
    chosen = rng.integers([len(options[a]) for a in arm])
    given = np.array(["abcd".index(options[a][b]) for a, b in zip(arm, chosen, strict=True)])
    y, later = of_arm(expected, given) + (1 + 0.5 * arm) * rng.normal(size=n), None
    for a, own in reversed(list(enumerate(options))):
        if len(own) > 1:
            second = np.where(reached & (arm == a), chosen, -1)
            later = TrialArrays.of(known, second, y, arms=own, later=later)
    return replace(TrialArrays.of(x, arm, y, later=later), options=options), expected


def nested_options(case: tuple[str, int, float, int], seed: int) -> dict[str, bool]:
    """Say whether the interval covers the true value of the rules that were fitted to everyone."""
    name, n, strength, number = case
    options, rng = NESTED[name], np.random.default_rng([seed, n, number, *name.encode()])
    trial, learner = _nested_trial(options, n, strength, rng, None)[0], make_learner("average")
    if obstacle_to_validation(trial):
        return {}
    regime, stream = learn_regime(learner, trial, trial.everyone), int(rng.integers(2**32))

    def new_patients(first: Ints | None) -> tuple[TrialArrays, Floats]:
        return _nested_trial(options, 20_000, strength, np.random.default_rng(stream), first)

    first = policy_of(regime, new_patients(None)[0])[0]
    with np.errstate(invalid="ignore"):  # a rule may send nobody to one of the second decisions
        treated, expected = new_patients(first)
    given = np.array(["abcd".index(own[0]) for own in options])[first]
    for decision, chosen in list(zip(treated.decisions, policy_of(regime, treated), strict=True))[
        1:
    ]:
        places = np.array(["abcd".index(str(each)) for each in decision.arms])
        given = np.where(decision.reached, places[chosen], given)
    found = validate({"average": learner}, trial, number, Folds())["average"]
    truth = of_arm(expected, given).mean()
    return {"covered": not found.evaluation.value.excludes(truth), "shown to help": found.helps}


HARMS = ("20 clusters", "20 clusters, 2% harmed", "20 sites", "studies at 3:1 and 1:3")


def harms(name: str, n_trials: int, seed: int) -> float:
    """Return the coverage of a difference in harms, which the arm does not change."""
    rng, n, covered = np.random.default_rng([seed, *name.encode()]), 400, 0
    for _ in range(n_trials):
        group, weights = rng.choice(20, n, p=rng.dirichlet(np.full(20, 5))), np.ones(n)
        risk = expit(rng.normal(-4 if "2%" in name else -1.5, 0.7, 20))[group]
        arm = rng.random(n) < 0.5 if "sites" in name else group % 2 == 1
        units = Units.of(group, n)
        if "studies" in name:
            chance, risk = np.where(group < 10, 0.75, 0.25), np.where(group < 10, 0.3, 0.05)
            arm, units = rng.random(n) < chance, Units.of(None, n)
            weights = 1 / np.where(arm, chance, 1 - chance)
        had = rng.random(n) < risk
        own, other = (WeightedShare.of(had, weights * each, units) for each in (arm, ~arm))
        covered += not own.minus(other).excludes(0)
    return covered / n_trials
