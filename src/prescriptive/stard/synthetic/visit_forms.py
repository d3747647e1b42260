"""The visits of one level, and the forms that each leaves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.stard import design, qids
from prescriptive.stard.codebook import Entry
from prescriptive.stard.synthetic.people import answers

SCHEDULE = np.array([2, 4, 6, 9, 12, 14])
LAST_VISIT = (0.05, 0.06, 0.1, 0.17, 0.34, 0.28)  # the chance that each is a patient's last
DOMAIN_EASE = np.array([1.0, 0.6, 0.1, 0.3, 0.1, -1.1, 0.1, 0.3, -0.3])
TIMING = ["level", "week", "day"]


@dataclass
class Visits:
    """Rows indexed by person, each with ``level``, ``week`` and ``day``."""

    clinician: pd.DataFrame
    self_rated: pd.DataFrame


def hold_visits(
    rng: np.random.Generator, state: pd.DataFrame, exit_score: pd.Series, earlier: list[Visits]
) -> Visits:
    """Draw visits on a line from entry to exit. Without an exit score, there is only week 0."""
    n_visits = np.where(
        exit_score.notna(), 1 + rng.choice(len(SCHEDULE), len(state), p=LAST_VISIT), 0
    )
    rows = state.assign(exit=exit_score, n=n_visits).loc[state.index.repeat(n_visits)]
    number = rows.groupby(level=0).cumcount().to_numpy()
    week = SCHEDULE[number].astype(float)
    done = week / SCHEDULE[rows["n"] - 1]
    total = rows["qids_total"] + done * (rows["exit"] - rows["qids_total"])
    total = (total + (done < 1) * rng.normal(0, 2, len(rows))).round().clip(0, qids.HIGHEST)
    # Some first visits were early extra ones, which the download numbers 0.1.
    extra = (number == 0) & (rows["n"] > 2) & (rng.random(len(rows)) < 0.03)
    week[extra] = 0.1
    day = rows["day"] + np.where(extra, 4, 7 * week + rng.integers(-2, 4, len(rows)))
    timing = pd.DataFrame({"level": rows["level"], "week": week, "day": day})
    opening = state[["level", "day"]].assign(week=0.0)

    forms = []
    for name, shift in (("clinician", 0), ("self_rated", 1)):
        scores = (total + rng.integers(-shift, shift + 1, len(rows))).clip(0, qids.HIGHEST)
        if earlier:  # the last visit of a level is repeated as week 0 of the next
            before = pd.concat([getattr(visits, name) for visits in earlier])
            first = before[~before.index.duplicated(keep="last")].loc[state.index].assign(**opening)
        else:
            first = opening.assign(**_items(rng, state["qids_total"].to_numpy()))
        forms.append(pd.concat([first, timing.assign(**_items(rng, scores.to_numpy()))]))
    return Visits(*forms)


def _items(rng: np.random.Generator, total: Floats) -> dict[str, Floats]:
    n = len(total)
    # Each domain has three points to give, and the easiest `total` of the 27 are given.
    ease = (DOMAIN_EASE + rng.normal(0, 0.8, (n, 9)))[:, :, None] - np.arange(3)
    rank = (-ease.reshape(n, -1)).argsort(axis=1, kind="stable").argsort(axis=1, kind="stable")
    scores = (rank < total[:, None]).reshape(n, 9, 3).sum(axis=2)
    items = {"qstot": total}
    for domain, score in zip(qids.DOMAINS, scores.T, strict=True):
        worst = rng.integers(len(domain), size=n)
        for k, item in enumerate(domain):
            items[item] = np.where(worst == k, score, rng.binomial(score, 0.3)).astype(float)
        if domain == qids.APPETITE:  # only a gain or a loss is answered
            for k, item in enumerate(domain):
                items[item][worst % 2 != k % 2] = np.nan
    return items


def visit_forms(
    rng: np.random.Generator, levels: list[Visits], people: pd.DataFrame, codebook: list[Entry]
) -> dict[str, pd.DataFrame]:
    clinician = pd.concat([visits.clinician for visits in levels])
    self_rated = pd.concat([visits.self_rated for visits in levels])
    baseline = clinician.groupby(level=0)["qstot"].transform("first")
    improvement = (100 * (1 - clinician["qstot"] / baseline)).round()
    # The Level 1 baseline is on a screening form, so the clinic forms start after it.
    held = clinician.assign(improvement=improvement)[clinician["day"] > 0]
    sensitive = rng.normal(size=len(people))[held.index]
    forms = {
        "ccv01": _clinic(rng, held),
        "prise01": _checklist(rng, held, sensitive, codebook),
        "side_effects01": held[["level", "week"]].assign(
            **{name: answers(rng, sensitive, 6, -0.6) for name in ("fisfq", "fisin", "grseb")}
        ),
    }
    # Week 0 of a level repeats the answers of the visit before it.
    day = [held.index, held["day"].to_numpy()]
    source = pd.Series(np.arange(len(held))).groupby(day).transform("first").to_numpy()
    for name, form in forms.items():
        forms[name] = form.iloc[source].assign(level=held["level"].array, week=held["week"].array)
    forms["prise01"] = forms["prise01"].drop(columns="week")
    return forms | {"qids01": _qids(rng, clinician.assign(qcimp_r=improvement), self_rated)}


def _qids(
    rng: np.random.Generator, clinician: pd.DataFrame, self_rated: pd.DataFrame
) -> pd.DataFrame:
    def some(rows: pd.DataFrame, share: float) -> np.ndarray:
        return rng.random(len(rows)) < share

    copied = clinician[TIMING].assign(qccur_r=clinician["qstot"], qscur_r=self_rated["qstot"].array)
    copied = copied.assign(qcimp_r=clinician["qcimp_r"].where(clinician["week"] > 0))
    copied.loc[some(copied, 0.005), "qscur_r"] = -3
    copied["version_form"] = np.where(some(copied, 0.5), "Clinician", "")
    telephone = self_rated[some(self_rated, 0.1)].assign(
        vmdsd=3.0, qvtot=lambda rows: rows["qstot"]
    )
    forms = [
        clinician.drop(columns="qcimp_r").assign(version_form="Clinician"),
        self_rated.assign(version_form="Self Rating"),
        telephone.assign(version_form="Self Rating"),
    ]
    rows = pd.concat(forms)
    rows.loc[some(rows, 0.65), "week"] = np.nan
    rows.loc[some(rows, 0.03), "qstot"] = np.nan
    rows.loc[some(rows, 0.002), "vcntr"] = 999
    copied.loc[some(copied, 0.1), "week"] = np.nan
    copied.loc[(copied["week"] >= 12) & some(copied, 0.02), "week"] = 99
    last = clinician[~clinician.index.duplicated(keep="last")]
    followed = last[last["qstot"] <= design.REMISSION].drop(columns="qcimp_r")
    followed = followed.assign(level="Follow-Up", week=np.nan, day=followed["day"] + 60)
    unplaced = followed[some(followed, 0.02)].assign(level=None)
    later = pd.concat([followed, unplaced]).assign(version_form="Clinician")
    return pd.concat([rows, copied, later]).sample(frac=1, random_state=rng)


def _clinic(rng: np.random.Generator, held: pd.DataFrame) -> pd.DataFrame:
    n = len(held)
    dose = (20 * (1 + held["week"] // 4)).clip(upper=60) - 10 * rng.integers(2, size=n)
    cgi = (4 - held["improvement"] / 30 + rng.normal(0, 0.6, n)).round().clip(1, 7)
    return held[TIMING].assign(
        suicd=((held["vsuic"] >= 2) & (rng.random(n) < 0.4)).astype(float),
        remsn=np.where(held["qstot"] + rng.normal(0, 1.5, n) <= design.REMISSION, 1, np.nan),
        medication1_dosage=dose.mask(rng.random(n) < 0.01, 999),
        cgi_sii_0_7=cgi,
    )


def _checklist(
    rng: np.random.Generator, held: pd.DataFrame, sensitive: np.ndarray, codebook: list[Entry]
) -> pd.DataFrame:
    """Tick symptoms, or else each body system's box for none. Other boxes stay blank."""
    systems: dict[str, list[Entry]] = {}
    for entry in codebook:
        if entry.structure == "prise01":
            systems.setdefault(entry.name.split("_")[1], []).append(entry)
    columns: dict[str, np.ndarray] = {}
    for entries in systems.values():
        trait = 0.7 * sensitive + 0.7 * rng.normal(size=len(held))
        summary = {e.name.rsplit("_", 1)[1]: e.element[0] for e in entries}
        none, distress = summary["none"], summary["distress"]
        symptoms = [e.element[0] for e in entries if e.element[0] not in (none, distress)]
        ticks = {name: answers(rng, trait, 1, rng.uniform(0.3, 1.6)) for name in symptoms}
        ailing = np.any(list(ticks.values()), axis=0)
        columns |= ticks | {
            none: 1.0 * ~ailing,
            distress: ailing * (1 + answers(rng, trait, 1, 0.8)),
        }
    return held[TIMING].assign(**{name: np.where(v == 0, np.nan, v) for name, v in columns.items()})
