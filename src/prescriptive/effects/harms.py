"""The harms in each arm, as CONSORT Harms asks for them, and the reasons for leaving."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.descriptions import (
    ByArm,
    Harm,
    HarmCounts,
    HarmsDescription,
    LeavingDescription,
)
from prescriptive.stats.estimate import Interval
from prescriptive.stats.nuisance import fit_propensities, imputed
from prescriptive.stats.survival import Z
from prescriptive.stats.units import Units
from prescriptive.trial.analysis_set import arrays_of
from prescriptive.trial.parts import cluster_numbers, propensity_column
from prescriptive.trial.trial import Harms, Leaving, Trial

COMMON = 0.05  # of an arm
NO_GROUP = "(no group)"
MOST_CORRELATED = 0.9  # two shares that agree in every cluster are not thereby certain


def is_common(n: ByArm, patients: ByArm) -> bool:
    return any((patients[arm] or 0) >= COMMON * size for arm, size in n.items() if size)


class _Counter:
    def __init__(self, harms: Harms, arms: list[str], weights: Floats, units: Units) -> None:
        self._harms, self._arms, self._units = harms, arms, units
        self._weights = {arm: weights * (harms.arm == arm).to_numpy() for arm in arms}
        self._is_plain = not units.are_clusters and np.ptp(weights) == 0
        self.n = self._by_arm(harms.arm.value_counts().to_dict())

    def _by_arm(self, counts: Mapping[str, int]) -> ByArm:
        return {arm: int(counts.get(arm, 0)) for arm in self._arms}

    def _tally(self, labels: pd.Series) -> dict[str, dict[str, int]]:
        """Count rows, which are indexed by the patient, by their label and then by arm."""
        rows = pd.DataFrame({"label": labels, "arm": self._harms.arm[labels.index].to_numpy()})
        counts: dict[str, dict[str, int]] = {}
        for (label, arm), n in rows.value_counts().items():
            counts.setdefault(label, {})[arm] = n
        return counts

    def each(self, labels: pd.Series, listed: list[str], unknown: pd.Series) -> dict[str, Harm]:
        """``labels`` has one for each event, and ``unknown`` one for each blank answer."""
        once = labels[~pd.MultiIndex.from_arrays([labels.index, labels]).duplicated()]
        events, patients, blanks = self._tally(labels), self._tally(once), self._tally(unknown)
        found, had, unsure = {}, once.groupby(once).groups, unknown.groupby(unknown).groups
        for label in sorted({*listed, *events}):
            n: ByArm = {a: (m or 0) - blanks.get(label, {}).get(a, 0) for a, m in self.n.items()}
            with_it = self._by_arm(patients.get(label, {}))
            found[label] = Harm(
                n=n,
                patients=with_it,
                events=self._by_arm(events.get(label, {})),
                differences=self._differences(n, with_it)
                if self._is_plain
                else self._weighted_differences(had.get(label, []), unsure.get(label, [])),
                is_common=is_common(n, with_it),
            )
        return dict(
            sorted(found.items(), key=lambda each: -sum(patients.get(each[0], {}).values()))
        )

    def together(self, terms: pd.Series, listed: list[str]) -> Harm:
        """Count any of these events. A patient is left out if all the ``listed`` are blank."""
        unknown = self._harms.unknown[self._harms.unknown.isin(listed)]
        n_blank = unknown.groupby(level=0).size()
        all_blank = pd.Series("", n_blank.index[n_blank == len(listed)], "str")
        return self.each(pd.Series("", terms.index, "str"), [""], all_blank)[""]

    def _differences(self, n: ByArm, patients: ByArm) -> dict[str, Interval]:
        shares = {arm: wilson(patients[arm] or 0, size) for arm, size in n.items() if size}
        first = shares.pop(self._arms[0], None)
        return {arm: newcombe(share, first) for arm, share in shares.items()} if first else {}

    def _weighted_differences(
        self, had: Iterable[str], unsure: Iterable[str]
    ) -> dict[str, Interval]:
        has_it, is_unknown = (self._harms.arm.index.isin(ids) for ids in (had, unsure))
        shares = {
            arm: WeightedShare.of(has_it, own, self._units)
            for arm, weights in self._weights.items()
            if (own := weights * ~is_unknown).any()
        }
        first = shares.pop(self._arms[0], None)
        return {arm: share.minus(first) for arm, share in shares.items()} if first else {}


def describe_harms(harms: Harms, trial: Trial) -> HarmsDescription:
    account, events, arms = harms.account, harms.events, trial.main.account.first_decision.arms
    weights = _weights(harms.arm, trial)
    units = Units.of(cluster_numbers(trial.assigned.loc[harms.arm.index]), len(weights))
    counter, weighted_for = _Counter(harms, arms, weights, units), None
    if np.ptp(weights):
        weighted_for = (
            "the studies" if trial.main.account.studies else "unequal chances of each arm"
        )
    listed, nobody = list(account.listed), harms.unknown.iloc[:0]
    terms, group_of = counter.each(events["term"], listed, harms.unknown), _groups(harms)
    for term, harm in terms.items():
        harm.group = group_of.get(term)
    any_harm = counter.together(events["term"], listed)
    if "is_new" in events:
        any_harm.new = counter.together(events["term"][events["is_new"]], listed).patients
        for term, new in counter.each(events["term"][events["is_new"]], listed, nobody).items():
            terms[term].new = new.patients
    serious = events["term"][events["is_serious"]]
    groups = events["term"].map(group_of).dropna().astype("str")
    return HarmsDescription(
        counts=HarmCounts(
            n=counter.n,
            any=any_harm,
            serious=None if account.serious is None else counter.together(serious, account.serious),
            terms=terms,
            groups=counter.each(groups, list(group_of.values()), nobody),
        ),
        form=account.form,
        source=account.source,
        population=account.population,
        weighted_for=weighted_for,
    )


def _groups(harms: Harms) -> dict[str, str]:
    """Return each term's group. One that is filed under several takes the commonest."""
    if "group" not in harms.events:
        return {term: group for term, group in harms.account.listed.items() if group}
    pairs = harms.events[["term", "group"]].dropna().value_counts().sort_index()
    commonest = pairs.groupby("term").idxmax()
    return dict.fromkeys(harms.events["term"], NO_GROUP) | dict(commonest.tolist())


def _weights(arm: pd.Series, trial: Trial) -> Floats:
    """Return 1 over each patient's chance of their arm, or 1 if all had the same chances."""
    main, people = trial.main, trial.assigned.loc[arm.index]
    decision = main.account.first_decision
    if decision.propensity == "estimated":
        arrays = arrays_of(main)
        fitted = fit_propensities(imputed(arrays, arrays.everyone), arrays.everyone)
        chances = pd.DataFrame(fitted.T, main.patients.index).reindex(arm.index)
    elif decision.propensity == "within_study":
        flags = pd.DataFrame({each: arm == each for each in decision.arms})
        chances = flags.groupby(people["study"]).transform("mean")
    else:
        chances = people.filter([propensity_column(0, each) for each in decision.arms])
    if (chances.round(9).nunique() < 2).all():
        return np.ones(len(arm))
    places = pd.Index(decision.arms).get_indexer(arm)
    return np.asarray(1 / chances.fillna(chances.mean()).to_numpy()[np.arange(len(arm)), places])


def describe_leaving(leaving: Leaving, trial: Trial) -> LeavingDescription:
    arms = trial.main.account.first_decision.arms
    arm = trial.assigned["arm"][leaving.reasons.index]

    def by_arm(patients: pd.Series) -> ByArm:
        return {each: int((patients == each).sum()) for each in arms}

    groups = sorted(arm.groupby(leaving.reasons), key=lambda each: -len(each[1]))
    return LeavingDescription(
        left=by_arm(arm),
        reasons={reason: by_arm(own) for reason, own in groups},
        some_have_the_outcome=trial.main.observed.reindex(arm.index).notna().any(),
    )


def wilson(n_events: float, n: float) -> Interval:
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    return Interval(n_events / n, *proportion_confint(n_events, n, method="wilson")).within(0, 1)


def newcombe(first: Interval, second: Interval, correlation: float = 0) -> Interval:
    """Return the first share minus the second, from their Wilson intervals (Newcombe 1998)."""

    def together(one: float, other: float) -> float:
        return math.sqrt(one**2 + other**2 - 2 * correlation * one * other)

    difference = first.estimate - second.estimate
    below = together(first.estimate - first.low, second.high - second.estimate)
    above = together(first.high - first.estimate, second.estimate - second.low)
    return Interval(difference, difference - below, difference + above)


@dataclass(frozen=True)
class WeightedShare:
    """A share among weighted or clustered patients, as if among fewer independent ones."""

    interval: Interval
    influence: Floats  # each unit's part of the error

    @classmethod
    def of(cls, had: Flags, weights: Floats, units: Units) -> "WeightedShare":
        """Follow Korn & Graubard (1998). A patient who is not counted has a weight of 0."""
        from scipy.special import stdtrit  # slow to import

        weights = weights / weights.sum()
        share, pulls = float(weights @ had), units.sums(weights)
        influence = units.sums(weights * (had - share)) / np.sqrt((1 - pulls).clip(1e-9))
        n = 1 / float(weights @ weights)
        if units.are_clusters:
            if (variance := float(influence @ influence)) > 1e-18:
                n = min(n, share * (1 - share) / variance)
            n *= (Z / stdtrit(max(1, 1 / float(pulls @ pulls) - 1), 0.975)) ** 2
        return cls(wilson(min(share, 1) * n, n), influence)

    def minus(self, other: "WeightedShare") -> Interval:
        """A cluster that has both arms moves both shares."""
        lengths = np.linalg.norm(self.influence) * np.linalg.norm(other.influence)
        correlation = float(self.influence @ other.influence / lengths) if lengths > 1e-18 else 0
        return newcombe(self.interval, other.interval, min(correlation, MOST_CORRELATED))
