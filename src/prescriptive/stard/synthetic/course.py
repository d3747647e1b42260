"""Who moves to each level, what they are assigned, and what truly helps whom."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from prescriptive.array_types import Floats
from prescriptive.stard import design
from prescriptive.stard.assignments import open_treatments
from prescriptive.stard.qids import HIGHEST
from prescriptive.stard.synthetic.visit_forms import Visits, hold_visits

NOISE = 4.4  # standard deviation of the exit QIDS-C16 around its expectation
N_TREATED = 3671  # at Level 1, with a visit after baseline
DROPOUT = 0.07  # at later levels, before any visit

# QIDS points added at exit, as slope x (covariate - centre). Positive is worse.
MODIFIERS: dict[str, dict[str, tuple[float, float]]] = {
    "BUP": {"hrsd_psychic_anxiety": (1.3, 1.5), "qids_hypersomnia": (-1.3, 1.3)},
    "SER": {"hrsd_psychic_anxiety": (-1.3, 1.5), "age_years": (0.06, 41)},
    "CIT+BUS": {"hrsd_psychic_anxiety": (-1.0, 1.5)},
    "MIRT": {"qids_early_insomnia": (-2.2, 1.3)},
    "NTP": {"qids_early_insomnia": (1.0, 1.3)},
    "THY": {"qids_energy": (-2.0, 1.6)},
    "TCP": {"qids_hypersomnia": (-2.0, 1.3)},
}
# How many accept each set of strategies, chosen to give about the published arm sizes.
S, A, T, C = design.FLAGS
STRATA: dict[str, dict[tuple[str, ...], int]] = {
    "2": {
        (S,): 580,
        (A,): 422,
        (S, T): 104,
        (A, C): 150,
        (S, A): 100,
        (S, A, T, C): 21,
        (T, C): 62,
    },
    "2A": {(S,): 31},
    "3": {(S,): 205, (A,): 112, (S, A): 60},
    "4": {(S,): 109},
}
FOLLOWED_IF_ILL = 0.3  # of those who end a level without remission, and enter no other
RELAPSE, LOSS = 0.035, 0.05  # monthly chances, after one step that ended in remission
FROM = {"2": ["1"], "2A": ["2"], "3": ["2", "2A"], "4": ["3"]}


@dataclass
class Course:
    assignments: pd.DataFrame
    truth: pd.DataFrame
    visits: list[Visits]


def treat(rng: np.random.Generator, people: pd.DataFrame, forms: dict[str, pd.DataFrame]) -> Course:
    """Take everyone through the levels. ``state`` describes each at their last visit."""
    state = people.loc[people["enrolled"], ["severity"]].copy()
    state["age_years"] = people["interview_age"] / 12
    state["hrsd_psychic_anxiety"] = forms["hrsd01"]["hpanx"]
    state["qids_total"] = (
        (16 + 2.4 * state["severity"] + rng.normal(0, 2, len(state))).round().clip(6, 27)
    )
    state = state.assign(level="1", treatment="CIT", day=0.0)
    calls = [state[["level", "treatment", "day"]].copy()]
    attends = rng.permutation(len(state)) < N_TREATED
    expected = 0.7 * state["qids_total"] - 2.5 + 0.5 * state["severity"]
    visits = [_follow(rng, state, state.index, expected, attends, None)]
    truths = []
    for level in design.TREATMENTS:
        entries = _assign(rng, level, state)
        state.loc[entries.index, ["level", "treatment"]] = entries[["level", "treatment"]]
        calls.append(entries)
        options = open_treatments(level, entries)
        expected = pd.Series(np.nan, entries.index)
        for code in options:
            mean = _expected(code, state.loc[entries.index[options[code]]])
            truths.append(_truth(level, code, mean, state.loc[mean.index, "qids_total"]))
            expected = expected.mask(entries["treatment"] == code, mean)
        attends = rng.random(len(entries)) > DROPOUT
        visits.append(_follow(rng, state, entries.index, expected, attends, visits))
    return Course(pd.concat(calls), pd.concat(truths), visits)


def follow_up(rng: np.random.Generator, course: Course) -> dict[str, pd.DataFrame]:
    """Return a year of monthly telephone scores, and the calls that send some of the ill there.

    Each further step raises the chance of relapse by half of the first's, and illness doubles it.
    """
    seen = pd.concat([visits.clinician for visits in course.visits])
    last = seen[~seen.index.duplicated(keep="last")]
    is_well = last["qstot"] <= design.REMISSION
    is_chosen = (last["week"] > 0) & (rng.random(len(last)) < FOLLOWED_IF_ILL)
    has_improved = is_chosen & last["qstot"].between(design.REMISSION + 1, design.RELAPSE - 1)
    followed = last[is_well | has_improved]
    steps = course.assignments.groupby(level=0).size()[followed.index]
    chance = RELAPSE * (1 + steps) / 2 * np.where(is_well[followed.index], 1, 2)
    relapse, loss = rng.geometric(chance), rng.geometric(LOSS, len(followed))
    people = followed[["day"]].assign(relapse=relapse)
    calls = people.loc[people.index.repeat(np.minimum(loss - 1, 12))]
    month, n = calls.groupby(level=0).cumcount() + 1, len(calls)
    well, ill = rng.integers(design.RELAPSE, size=n), rng.integers(design.RELAPSE, 22, size=n)
    scores = {
        "level": "Follow-Up",
        "day": calls["day"] + 30 * month + rng.integers(-3, 4, n),
        "qvtot": np.where(month >= calls["relapse"], ill, well),
    }
    moves = last.loc[has_improved, ["level", "week", "day"]].assign(txassign="FU")
    return {"qids01": calls[[]].assign(**scores), "ivra01": moves}


def _follow(
    rng: np.random.Generator,
    state: pd.DataFrame,
    who: pd.Index,
    expected: pd.Series,
    attends: np.ndarray,
    earlier: list[Visits] | None,
) -> Visits:
    exit_score = (expected + NOISE * rng.normal(size=len(who))).round().clip(0, HIGHEST)
    visits = hold_visits(rng, state.loc[who], exit_score.where(attends), earlier or [])
    last = visits.clinician.groupby(level=0).last()
    for name, column in {
        "day": "day",
        "qids_total": "qstot",
        "qids_hypersomnia": "vhysm",
        "qids_early_insomnia": "vsoin",
        "qids_energy": "vengy",
    }.items():
        state.loc[last.index, name] = last[column]
    state.loc[who, "attended"] = attends.astype(float)
    return visits


def _assign(rng: np.random.Generator, level: str, state: pd.DataFrame) -> pd.DataFrame:
    """Move on the more ill of those not in remission, and randomize them in blocks by stratum."""
    ill = state["level"].isin(FROM[level]) & (state["qids_total"] > design.REMISSION)
    on_therapy = state["treatment"].isin(["CT", "CIT+CT"])
    pool = state[ill & (state["attended"] == 1) & (on_therapy == (level == "2A"))]
    strata = [stratum for stratum, n in STRATA[level].items() for _ in range(n)]
    need = pool["qids_total"] + rng.normal(0, 8, len(pool))
    entries = pool.loc[rng.permutation(need.nlargest(len(strata)).index), ["day"]]
    entries["previous_treatment"] = pool["treatment"]
    for flag in design.FLAGS:
        entries[flag] = [1 if flag in stratum else 2 for stratum in strata[: len(entries)]]
    entries = entries.assign(level=level, treatment="")
    options = open_treatments(level, entries)
    place = entries.groupby(list(design.FLAGS)).cumcount()
    codes = options.columns.to_numpy()
    entries["treatment"] = [
        codes[row][k % row.sum()] for row, k in zip(options.to_numpy(), place, strict=True)
    ]
    return entries


def _modifiers(code: str) -> dict[str, tuple[float, float]]:
    return MODIFIERS.get("THY" if code.endswith("+THY") else code, {})


def _expected(code: str, state: pd.DataFrame) -> pd.Series:
    mean = 11 + 0.7 * (state["qids_total"] - 12.5)
    for name, (slope, centre) in _modifiers(code).items():
        mean = mean + slope * (state[name] - centre)
    return mean


def _truth(level: str, code: str, mean: pd.Series, entry: pd.Series) -> pd.DataFrame:
    """Return the exact expectation of each outcome, allowing for the scale's floor and ceiling."""

    def at_most(score: object) -> Floats:
        return ndtr((np.asarray(score) + 0.5 - mean.to_numpy()) / NOISE)

    total = sum(1 - at_most(score) for score in range(HIGHEST))
    outcomes = {
        "qids_c": -total,
        "change": entry - total,
        "response": at_most(entry // 2),
        "remission": at_most(design.REMISSION),
    }
    # The self-rated score adds -1, 0 or 1 with equal chance, within the scale.
    outcomes["qids_sr"] = -total - (at_most(0) - (1 - at_most(HIGHEST - 1))) / 3
    names = {"level": level, "txassign": code, "modifiers": " ".join(_modifiers(code))}
    return pd.DataFrame(names | outcomes, mean.index).round(5)
