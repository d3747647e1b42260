"""The flow of participants, as it may be published. A count that is withheld is None."""

from dataclasses import dataclass

from prescriptive.trial.analysis_set import Trial


@dataclass(frozen=True)
class Count:
    label: str
    n: int | None
    by_arm: dict[str, int]  # empty if not all are known


@dataclass(frozen=True)
class Flow:
    source: Count
    left_out: list[Count]  # those outside the comparison, and then those who were lost from it
    n_outside: int  # how many of those are of the first sort
    assigned: Count
    remaining: list[Count]  # after each of those but the last
    analysed: Count
    unobserved: list[Count]  # those of the analysed whose outcome was not observed
    first_decision_only: int | None

    @property
    def losses(self) -> list[Count]:
        return self.left_out[self.n_outside :]


def published_flow(trial: Trial) -> Flow:
    account, limit, analysed = trial.account, trial.account.disclosure, trial.arm_sizes(0)
    sizes = [exclusion.n for exclusion in account.flow]
    left_out = []
    for exclusion, is_hidden in zip(account.flow, limit.hidden_rows(sizes), strict=True):
        by_arm = list(exclusion.by_arm.values())
        has_arms = not is_hidden and not limit.any_small([*by_arm, exclusion.n - sum(by_arm)])
        n = None if is_hidden else exclusion.n
        in_each = {arm: exclusion.by_arm.get(arm, 0) for arm in analysed}
        left_out.append(Count(exclusion.reason, n, in_each if has_arms and by_arm else {}))
    remaining = []
    for first in range(1, len(left_out)):
        later = left_out[first:]
        n = account.n + sum(sizes[first:])
        arms = {a: k + sum(each.by_arm.get(a, 0) for each in later) for a, k in analysed.items()}
        is_known = all(each.n is not None for each in later)
        remaining.append(
            Count("", n if is_known else None, arms if sum(arms.values()) == n else {})
        )
    n_source = None if limit.any_small(sum(sizes)) else account.n_source
    n_stopped = account.n - int(trial.arm_at(len(account.decisions) - 1).count())
    n_outside = sum(not exclusion.is_loss for exclusion in account.flow)
    losses = left_out[n_outside:]
    assigned = Count(
        "Assigned",
        sum(trial.assigned.values()) if all(each.n is not None for each in losses) else None,
        trial.assigned if all(each.by_arm for each in losses) else {},
    )
    return Flow(
        source=Count(account.source_label, n_source, {}),
        left_out=left_out,
        n_outside=n_outside,
        assigned=assigned,
        remaining=remaining,
        analysed=Count("Analysed", account.n, analysed),
        unobserved=_unobserved(trial),
        first_decision_only=None if limit.any_small(n_stopped) else n_stopped,
    )


def _unobserved(trial: Trial) -> list[Count]:
    counts = [
        among_analysed(trial, each.by_arm, f"Outcome {each.what}")
        for each in trial.account.stand_ins
    ]
    if trial.account.weighted:
        counts.append(without_outcome(trial))
    return counts


def without_outcome(trial: Trial) -> Count:
    """Count the analysed who have no outcome, for whom the others are weighted."""
    missing = trial.patients["outcome"].isna().groupby(trial.patients["arm"]).sum()
    return among_analysed(trial, missing.to_dict(), "No outcome, allowed for by weights")


def among_analysed(trial: Trial, by_arm: dict[str, int], label: str = "") -> Count:
    """Count some of the analysed, unless they or the rest of an arm are too few to show."""
    sizes = trial.arm_sizes(0)
    counts = {arm: int(by_arm.get(arm, 0)) for arm in sizes}
    rest = [sizes[arm] - n for arm, n in counts.items()]
    if trial.account.disclosure.any_small([*counts.values(), *rest]):
        return Count(label, None, {})
    return Count(label, sum(counts.values()), counts)
