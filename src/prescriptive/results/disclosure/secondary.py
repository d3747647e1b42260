"""The other outcomes' sizes, the harms and the reasons for leaving, as they may be published."""

from collections.abc import Mapping

from prescriptive.effects.descriptions import (
    RARER_REASONS,
    ByArm,
    Count,
    Description,
    Flow,
    Harm,
    HarmsDescription,
    LeavingDescription,
    OutcomeDescription,
)
from prescriptive.effects.harms import is_common
from prescriptive.results.disclosure.description import COARSE_DIGITS
from prescriptive.results.disclosure.limit import Disclosure


class Sizes:
    """The arms' published sizes. Two that nearly agree would tell of the few between them."""

    def __init__(self, flow: Flow, assigned: Mapping[str, int], limit: Disclosure) -> None:
        analysed, self._limit = flow.analysed.by_arm, limit
        self._shown = {arm: {0, n, assigned[arm]} for arm, n in analysed.items()}
        self._withheld = {
            arm: n for arm, n in assigned.items() if n > analysed[arm] and not flow.assigned.by_arm
        }

    def admit(self, sizes: Mapping[str, int | None]) -> bool:
        """Say whether these may be published too, and if so remember them."""
        for arm, n in sizes.items():
            if n is None:
                continue
            is_new = n not in self._shown[arm]
            is_near = self._limit.any_small([abs(n - other) for other in self._shown[arm]])
            if n == self._withheld.get(arm) or (is_new and is_near):
                return False
        self.note(sizes)
        return True

    def note(self, sizes: Mapping[str, int | None]) -> None:
        for arm, n in sizes.items():
            if n is not None:
                self._shown[arm].add(n)


def withhold_in_secondary(
    trial: Description, assigned: Mapping[str, int], limit: Disclosure
) -> None:
    """The flows must have been withheld already. ``assigned`` has the exact numbers."""
    sizes = Sizes(trial.main.flow, assigned, limit)
    for visit in trial.main.attendance:
        sizes.note({arm: own.n for arm, own in visit.items()})
    if trial.harms:
        _in_harms(trial.harms, sizes, limit)
    for name, outline in trial.entries.items():
        if outline and not _may_show_sizes(trial.outcomes[name], sizes):
            trial.digits = COARSE_DIGITS  # an exact share would give its denominator away
    if trial.leaving:
        _in_leaving(trial.leaving, limit)


def _may_show_sizes(described: OutcomeDescription, sizes: Sizes) -> bool:
    flow, arms = described.flow, described.arms[0]
    for visit in described.attendance:
        if not sizes.admit({arm: own.n for arm, own in visit.items()}):
            for seen in visit.values():
                seen.n = None
    is_admitted = sizes.admit(flow.analysed.by_arm)
    withheld: list[Count | None] = []
    if not (is_admitted and sizes.admit(flow.assigned.by_arm)):
        withheld += [flow.assigned, *flow.left_out]
    if not (is_admitted and sizes.admit({arm: own.n_observed for arm, own in arms.items()})):
        withheld += [*flow.stand_ins, flow.without_outcome, flow.seen_at_other_visits]
        for own in arms.values():
            own.n_observed, own.tally = None, dict.fromkeys(own.tally)
            own.totals = dict.fromkeys(own.totals)
    for count in filter(None, withheld if is_admitted else [*withheld, flow.analysed]):
        count.n, count.by_arm = None, {}
    return is_admitted


def _in_harms(harms: HarmsDescription, sizes: Sizes, limit: Disclosure) -> None:
    counts = harms.counts
    if harms.form == "events":  # a rare term's very name would tell of a few patients
        n_terms = len(counts.terms)
        counts.terms, counts.groups = _common(counts.terms, limit), _common(counts.groups, limit)
        harms.has_unlisted_terms = len(counts.terms) < n_terms
    _in_harm(counts.any, [], limit)
    for harm in filter(None, [counts.serious, *counts.terms.values()]):
        _in_harm(harm, [counts.any], limit)
    for name, group in counts.groups.items():
        _in_harm(group, [counts.any, *(t for t in counts.terms.values() if t.group == name)], limit)
    for whole, own in [
        *(
            (group, [t for t in counts.terms.values() if t.group == name])
            for name, group in counts.groups.items()
        ),
        (counts.any, list(counts.groups.values())),
        (counts.any, list(counts.terms.values())),
    ]:
        _in_remainder(whole, own, limit)
    parts = [*filter(None, [counts.serious]), *counts.terms.values(), *counts.groups.values()]
    for harm in parts:  # events add up, so those that are shown would give the others
        harm.events = {arm: None if n else n for arm, n in harm.events.items()}
    if not sizes.admit(counts.n):
        counts.n = dict.fromkeys(counts.n)
    for harm in [counts.any, *parts]:
        if not sizes.admit(harm.n):
            harm.n, harm.differences = dict.fromkeys(harm.n), {}


def _common(harms: dict[str, Harm], limit: Disclosure) -> dict[str, Harm]:
    return {name: h for name, h in harms.items() if not limit.any_small(_total(h.patients))}


def _total(counts: ByArm) -> int:
    return sum(n or 0 for n in counts.values())


def _in_harm(harm: Harm, nested: list[Harm], limit: Disclosure) -> None:
    """The ``nested`` harms, which are published, contain this one's patients or are among them."""
    for arm, n in harm.patients.items():
        assert n is not None
        others = [0, harm.n[arm], *(other.patients[arm] for other in nested)]
        if limit.any_small([abs(n - other) for other in others if other is not None]):
            _withhold(harm, arm)
        elif limit.any_small((harm.events[arm] or 0) - n):
            harm.events[arm] = None
        if harm.new:
            n_new = harm.new[arm] or 0
            if harm.patients[arm] is None or limit.any_small([n_new, n - n_new]):
                harm.new[arm] = None
    harm.is_common = is_common(harm.n, harm.patients)


def _in_remainder(whole: Harm, parts: list[Harm], limit: Disclosure) -> None:
    """Withhold the smallest parts, until the whole less those that are shown is no small count."""
    for arm in whole.n:
        totals = [n for n in (whole.patients[arm], whole.events[arm]) if n is not None]
        shown = sorted((p for p in parts if p.patients[arm]), key=lambda p: p.patients[arm] or 0)
        while shown and limit.any_small(
            [n - sum(p.patients[arm] or 0 for p in shown) for n in totals]
        ):
            _withhold(shown.pop(0), arm)


def _withhold(harm: Harm, arm: str) -> None:
    first = next(iter(harm.n))
    harm.patients[arm] = harm.events[arm] = None
    harm.differences = {a: d for a, d in harm.differences.items() if arm not in (a, first)}
    if harm.new:
        harm.new[arm] = None


def _in_leaving(leaving: LeavingDescription, limit: Disclosure) -> None:
    rare = [r for r, by_arm in leaving.reasons.items() if limit.any_small(_total(by_arm))]
    if rare:
        pooled = [leaving.reasons.pop(reason) for reason in rare]
        leaving.reasons[RARER_REASONS] = {a: sum(e[a] or 0 for e in pooled) for a in leaving.left}
    for arm, n_left in leaving.left.items():
        shown = limit.shown({reason: by_arm[arm] for reason, by_arm in leaving.reasons.items()})
        for reason, n in shown.items():
            leaving.reasons[reason][arm] = n
        if limit.any_small(n_left or 0):
            leaving.left[arm] = None
