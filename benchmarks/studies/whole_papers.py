"""Trials with counts, logarithms, margins and several outcomes, whose truth is known."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import binom

from prescriptive import ModelAverage, heterogeneity_test, validated_value
from prescriptive.array_types import Floats, Ints
from prescriptive.config.outcome_keys import GivenMargin
from prescriptive.config.sections import AverageKeys
from prescriptive.effects.records import OutcomeEffects
from prescriptive.effects.stage import apply_holm, effects_of_entry
from prescriptive.outcomes.amount import Continuous
from prescriptive.outcomes.binary import Binary
from prescriptive.outcomes.counts import EventCount
from prescriptive.outcomes.time_to_event.outcome import TimeToEvent
from prescriptive.trial.account import Covariate, Decision, TrialAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.outcome import AnyOutcome, Observations
from studies.planted import SHAPES, plant

AMOUNT = Continuous(label="y", better="lower", source="")
EVENT = Binary(label="y", better="lower", source="")
COUNT = EventCount(label="y", better="lower", source="", exposure="", per="year")
TIME = TimeToEvent(label="y", better="higher", source="", event="", horizon=1, measure="event_free")
RATIO = 0.7


def effects(
    outcome: AnyOutcome,
    recorded: pd.DataFrame,
    x: Floats | None,
    margin: GivenMargin | None = None,
    covariates: pd.DataFrame | None = None,
) -> OutcomeEffects:
    """Analyse a table of `arm`, `outcome` and any `cluster` as a run would, adjusted for x."""
    recorded = recorded.assign(arm=recorded["arm"].astype(str))
    covariates = recorded[[]] if covariates is None else covariates
    covariates = covariates if x is None else covariates.assign(x=x)
    design = recorded.filter(["arm", "cluster"]).join(outcome.kept_columns(recorded))
    observed = design.assign(outcome=recorded["outcome"]).dropna(subset="outcome")
    known = Observations(observed["arm"], observed, covariates.loc[observed.index], None)
    outcome, more = outcome.fitted_to(known)
    numbers = outcome.numbers(replace(known, recorded=observed.join(more), covariates=observed[[]]))
    account = TrialAccount.model_construct(
        decisions=[Decision(arms=sorted(set(design["arm"])), propensity="share")],
        outcome=outcome,
        covariates=[Covariate(name=name, label=name, source="") for name in covariates],
        expansions={"x": ["x"]},
        lacks_outcomes=len(observed) < len(design),
    )
    patients = design[["arm"]].assign(outcome=numbers).join(covariates)
    analysed = AnalysisSet(patients, design.join(more), account)
    keys = AverageKeys(name="y", adjust=[] if x is None else ["x"], worthwhile=None, margin=margin)
    return effects_of_entry(analysed, keys)


@dataclass(frozen=True)
class Design:
    n: int = 200
    share: float = 0.5  # of the second arm
    mean: float = 2  # events in the first arm
    dispersion: float = 0
    exposures_differ: bool = False
    n_clusters: int = 0
    has_extra_zeros: bool = False
    spread: float = 1  # of the second arm's logarithms, against the first's


SPREAD_OUT = Design(dispersion=1, exposures_differ=True)
RATES = {
    "Poisson": Design(),
    "overdispersed": Design(dispersion=1),
    "unequal exposure": SPREAD_OUT,
    "60 patients, Poisson": Design(60),
    "60 patients, overdispersed, unequal exposure": replace(SPREAD_OUT, n=60),
    "60 patients, mildly overdispersed": Design(60, dispersion=0.2),
    "rare events": replace(SPREAD_OUT, mean=0.25),
    "3:1 arms": replace(SPREAD_OUT, share=0.25),
    "extra zeros": replace(SPREAD_OUT, dispersion=0.3, has_extra_zeros=True),
    "20 clusters": replace(SPREAD_OUT, n=400, n_clusters=20),
}
LOGS = {
    "200 patients": Design(),
    "60 patients": Design(60),
    "3:1 arms, twice the spread": Design(share=0.25, spread=2),
    "20 clusters": Design(400, n_clusters=20),
}


def _assigned(design: Design, rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
    """Return the arms and any clusters, and what each patient's cluster adds."""
    n_units = design.n_clusters or design.n
    unit = np.arange(design.n) % n_units
    frame = pd.DataFrame({"arm": 1 * (unit < design.share * n_units)})
    if not design.n_clusters:
        return frame, np.zeros(design.n)
    return frame.assign(cluster=unit), rng.normal(0, 0.3, n_units)[unit]


def _counts(design: Design, log_rates: Floats, rng: np.random.Generator) -> pd.DataFrame:
    n = len(log_rates)
    exposure = rng.uniform(0.1, 2, n) if design.exposures_differ else np.ones(n)
    frailty = rng.gamma(1 / design.dispersion, design.dispersion, n) if design.dispersion else 1
    immune = design.has_extra_zeros * (rng.random(n) < 0.3)
    events = rng.poisson(
        design.mean * np.exp(log_rates) * exposure * frailty * ~immune.astype(bool)
    )
    return pd.DataFrame({"outcome": 1.0 * events, "exposure": exposure})


def coverage(case: tuple[str, str], n_trials: int, seed: int) -> dict[str, float]:
    measure, name = case
    design, rows = (RATES if measure == "rate" else LOGS)[name], []
    rng = np.random.default_rng([seed, *f"{measure} {name}".encode()])
    for _ in range(n_trials):
        (frame, shared), x = _assigned(design, rng), rng.normal(size=design.n)
        logs = math.log(RATIO) * frame["arm"].to_numpy() + 0.4 * x + shared
        if measure == "rate":
            found = effects(COUNT, frame.join(_counts(design, logs, rng)), x)
        else:
            noise = (rng.gamma(4, 0.5, design.n) - 2) * design.spread ** frame["arm"]
            logged = AMOUNT.model_copy(update={"is_logged": True})
            found = effects(logged, frame.assign(outcome=logs + noise), x)
        effect = found.effects["1"]
        ratios = {"unadjusted": effect.ratios, "adjusted": effect.main.ratios}
        rows.append({how: not own[measure].excludes(RATIO) for how, own in ratios.items()})
    return dict(pd.DataFrame(rows).mean())


SIZES = [(50, 50), (100, 100), (300, 300), (180, 60), (60, 180)]
RISKS = [(0.05, 0.10), (0.02, 0.05), (0.30, 0.45), (0.80, 0.95)]  # the comparator's, and the arm's


def claims_of_two_risks(sizes: tuple[int, int]) -> pd.DataFrame:
    """Return the exact chance of claiming non-inferiority at the margin, over all likely tables."""
    arm, found = np.repeat([0, 1], sizes), {}
    for first, second in RISKS:
        margins: dict[str, GivenMargin] = {
            "difference": second - first,
            "risk ratio": {"risk": second / first},
            "odds ratio": {"odds": second / (1 - second) / (first / (1 - first))},
        }
        chances = np.outer(
            *(binom.pmf(range(n + 1), n, p) for n, p in zip(sizes, (first, second), strict=True))
        )
        claims = dict.fromkeys(margins, 0.0)
        for counts in np.argwhere(chances > 2e-6):
            y = np.concatenate([np.arange(n) < k for n, k in zip(sizes, counts, strict=True)])
            for name, margin in margins.items():
                is_shown = _is_shown(
                    effects(EVENT, pd.DataFrame({"arm": arm, "outcome": 1.0 * y}), None, margin)
                )
                claims[name] += chances[tuple(counts)] * is_shown
        found[f"{first:.0%} against {second:.0%}"] = claims
    return pd.DataFrame(found).T


def _is_shown(found: OutcomeEffects) -> bool:
    tested = found.effects["1"].non_inferiority
    assert tested
    return tested.shown


MARGINS = {
    "amount, 60 patients": Design(60),
    "amount, 3:1 arms, twice the spread": Design(share=0.25, spread=2),
    "5% events, adjusted": Design(400),
    "5% events, adjusted, 3:1 arms": Design(400, 0.25),
    "5% events, adjusted, 1:3 arms": Design(400, 0.75),
    "5% events, 20 clusters": Design(800, n_clusters=20),
    "hazard ratio, 5% events": Design(600),
    "rate ratio, 60 patients": replace(SPREAD_OUT, n=60),
}


def claims_at_the_margin(name: str, n_trials: int, seed: int) -> float:
    design, claims = MARGINS[name], []
    rng = np.random.default_rng([seed, *name.encode()])
    for _ in range(n_trials):
        (frame, shared), x = _assigned(design, rng), rng.normal(size=design.n)
        arm = frame["arm"].to_numpy()
        if name.startswith("amount"):
            y = 0.5 * arm + 0.5 * x + rng.normal(size=design.n) * design.spread**arm
            found = effects(AMOUNT, frame.assign(outcome=y), x, 0.5)
        elif name.startswith("rate"):
            counts = _counts(design, math.log(1.5) * arm + 0.4 * x, rng)
            found = effects(COUNT, frame.join(counts), x, {"rate": 1.5})
        elif name.startswith("hazard"):
            time = rng.exponential(20 / 2.0**arm)
            times = frame.assign(outcome=time.clip(max=1), happened=1.0 * (time < 1))
            found = effects(TIME, times, None, {"hazard": 2})
        else:
            risk = 0.1 * expit(1.5 * x + 4 * shared) * (1 + arm)  # 5% and 10% on average
            found = effects(
                EVENT, frame.assign(outcome=1.0 * (rng.random(design.n) < risk)), x, 0.05
            )
        claims.append(_is_shown(found))
    return float(np.mean(claims))


def false_findings(case: tuple[float, int], seed: int) -> dict[str, bool]:
    """Ten outcomes of three kinds, in three arms of 50 that do not differ."""
    correlation, number = case
    rng, n = np.random.default_rng([seed, number, round(100 * correlation)]), 150
    frame, shared = pd.DataFrame({"arm": np.arange(n) % 3}), rng.normal(size=n)
    x, family = 0.5 * shared + rng.normal(size=n), []
    for k in range(10):
        z = math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * rng.normal(size=n)
        if k < 5:
            family.append(effects(AMOUNT, frame.assign(outcome=z), x))
        elif k < 8:
            family.append(effects(EVENT, frame.assign(outcome=1.0 * (z > 0.5)), x))
        else:
            family.append(effects(COUNT, frame.join(_counts(Design(), 0.6 * z, rng)), x))

    def is_any_shown() -> bool:
        effects = [effect for each in family for effect in each.effects.values()]
        return bool(family[0].ranking.beaten) or any(effect.is_shown for effect in effects)

    without = is_any_shown()
    apply_holm(family, ranked=family[0])
    return {"with no allowance": without, "with Holm's method": is_any_shown()}


FOLLOW_UP = ("equal", "unequal", "shorter in one arm's upper half")


def rules_on_counts(case: tuple[int, pd.DataFrame, str], draws: int, seed: int) -> pd.DataFrame:
    """Real patients get overdispersed counts. Their outcome sets a rate that the arm leaves alone.

    Then a planted effect is added to the rate, to see what a rule gains.
    """
    number, table, follow_up = case
    rng, rows = np.random.default_rng([seed, number, *follow_up.encode()]), []
    for k, trial in enumerate(plant(table, SHAPES, draws, rng)):
        n, arm = len(trial.y), trial.arm
        exposure = np.ones(n) if follow_up == "equal" else rng.uniform(0.1, 2, n)
        if follow_up.startswith("shorter"):
            ranks = trial.X[trial.X.nunique().idxmax()].rank(pct=True).to_numpy()
            exposure *= np.where((arm == 1) & (ranks > 0.5), 0.4, 1)
        prognosis = (trial.y - (arm - 0.5) * trial.effect).clip(-2.5, 2.5)
        rates = 2 * np.exp(0.5 * prognosis) * rng.gamma(3, 1 / 3, n)
        y = _numbers(trial.X, arm, rng.poisson(rates * exposure), exposure)
        value = validated_value(ModelAverage(), trial.X, arm, y, k, validation="folds")
        varied = rates * np.exp(-0.7 * (arm - 0.5) * trial.effect)
        y_varied = _numbers(trial.X, arm, rng.poisson(varied * exposure), exposure)
        rule = ModelAverage().fit(trial.X, arm, y_varied)
        rows.append(
            {
                "follow-up": follow_up,
                "size": heterogeneity_test(trial.X, arm, y, k).p_value <= 0.05,
                "false claims": value.beats_every_arm(),
                "gain": trial.gain(rule.predict(trial.X)),
                "possible": trial.gain((trial.effect > 0).astype(float)),
            }
        )
    return pd.DataFrame(rows)


def _numbers(X: pd.DataFrame, arm: Ints, events: Ints, exposure: Floats) -> Floats:
    """Return the learners' numbers, turned so that higher is better."""
    recorded = pd.DataFrame({"arm": arm, "events": 1.0 * events, "exposure": exposure}, X.index)
    return -COUNT.numbers(Observations(recorded["arm"], recorded, X, None)).to_numpy()
