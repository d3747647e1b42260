"""The harms in each arm, as CONSORT Harms asks for them, and the reasons for leaving."""

from collections.abc import Mapping

import pandas as pd

from prescriptive.describe.records import (
    ByArm,
    Harm,
    HarmCounts,
    HarmsDescription,
    LeavingDescription,
)
from prescriptive.inference.proportions import newcombe, wilson
from prescriptive.trial.harms import Harms, Leaving
from prescriptive.trial.parts import propensity_column
from prescriptive.trial.trial import Trial

COMMON = 0.05  # of an arm
NO_GROUP = "(no group)"


def is_common(n: ByArm, patients: ByArm) -> bool:
    return any((patients[arm] or 0) >= COMMON * size for arm, size in n.items() if size)


class _Counter:
    def __init__(self, harms: Harms, arms: list[str], has_intervals: bool) -> None:
        self._harms, self._arms, self._has_intervals = harms, arms, has_intervals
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
        found = {}
        for label in sorted({*listed, *events}):
            n: ByArm = {a: (m or 0) - blanks.get(label, {}).get(a, 0) for a, m in self.n.items()}
            found[label] = self._harm(n, patients.get(label, {}), events.get(label, {}))
        return dict(
            sorted(found.items(), key=lambda each: -sum(patients.get(each[0], {}).values()))
        )

    def together(self, terms: pd.Series, listed: list[str]) -> Harm:
        """Count any of these events. A patient is left out if all the ``listed`` are blank."""
        unknown = self._harms.unknown[self._harms.unknown.isin(listed)]
        n_blank = unknown.groupby(level=0).size()
        all_blank = pd.Series("", n_blank.index[n_blank == len(listed)], "str")
        return self.each(pd.Series("", terms.index, "str"), [""], all_blank)[""]

    def _harm(self, n: ByArm, patients: dict[str, int], events: dict[str, int]) -> Harm:
        first, *others = self._arms
        shares = {arm: wilson(patients.get(arm, 0), size) for arm, size in n.items() if size}
        compared = [arm for arm in others if {arm, first} <= shares.keys() and self._has_intervals]
        return Harm(
            n=n,
            patients=self._by_arm(patients),
            events=self._by_arm(events),
            differences={arm: newcombe(shares[arm], shares[first]) for arm in compared},
            is_common=is_common(n, self._by_arm(patients)),
        )


def describe_harms(harms: Harms, trial: Trial) -> HarmsDescription:
    account, events, ignored = harms.account, harms.events, _what_an_interval_ignores(trial)
    counter = _Counter(harms, trial.main.account.first_decision.arms, ignored is None)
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
        no_intervals=ignored,
    )


def _groups(harms: Harms) -> dict[str, str]:
    """Return each term's group. One that is filed under several takes the commonest."""
    if "group" not in harms.events:
        return {term: group for term, group in harms.account.listed.items() if group}
    pairs = harms.events[["term", "group"]].dropna().value_counts().sort_index()
    commonest = pairs.groupby("term").idxmax()
    return dict.fromkeys(harms.events["term"], NO_GROUP) | dict(commonest.tolist())


def _what_an_interval_ignores(trial: Trial) -> str | None:
    account = trial.main.account
    decision = account.first_decision
    if account.clustering:
        return f"the {account.unit_name}s"
    if account.studies:
        return "the studies"
    chances = trial.assigned.filter([propensity_column(0, arm) for arm in decision.arms])
    if decision.propensity == "estimated" or (chances.round(9).nunique() > 1).any():
        return "the patients' unequal chances of each arm"
    return None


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
