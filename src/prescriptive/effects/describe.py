"""The stage `describe`: who was assigned and analysed, and what they were like."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.effects.descriptions import (
    ArmOutcome,
    BaselineRow,
    BaselineVariable,
    Cleaning,
    Count,
    Description,
    Flow,
    LabelledOutline,
    OutcomeDescription,
    RareFlag,
    Truth,
)
from prescriptive.effects.harms import describe_harms, describe_leaving
from prescriptive.effects.weights import losses_follow
from prescriptive.sequences import distinct
from prescriptive.stats.estimate import Interval
from prescriptive.stats.units import Units, intracluster_correlation
from prescriptive.trial.account import YES, Covariate, Exclusion, Outline
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.decisions import had_a_second
from prescriptive.trial.parts import (
    WITH_BASELINE,
    assigned_in,
    baseline_column,
    cluster_numbers,
    truth_column,
)
from prescriptive.trial.subgroup_levels import categories_of
from prescriptive.trial.trial import Trial

RARE, FEW = 0.1, 10  # a flag's share of all patients, and its count in some arm


def describe_trial(trial: Trial) -> Description:
    main, account = trial.main, trial.main.account
    harms, leaving = trial.secondary.harms, trial.secondary.leaving
    notes = [note for each in (harms, leaving) if each for note in each.account.notes]
    assigned = trial.assigned[trial.assigned[WITH_BASELINE]]
    return Description(
        **dict(_outline(main)),
        n_covariates=main.known_before(0).shape[1],
        n_imputed=account.n_imputed,
        notes=distinct(account.notes + notes),
        outcomes={name: _outcome(analysed) for name, analysed in trial.outcomes.items()},
        baseline=baseline_table(main, assigned),
        baseline_sizes=sizes_of(main, assigned),
        cleaning=[Cleaning.model_validate(c, from_attributes=True) for c in account.covariates],
        rare_flags=[rare_flags(main, decision) for decision in range(len(account.decisions))],
        truth=None if account.true_covariates is None else _truth(main),
        entries={name: _outline(analysed) for name, analysed in trial.secondary.outcomes.items()},
        harms=describe_harms(harms, trial) if harms else None,
        leaving=describe_leaving(leaving, trial) if leaving else None,
    )


def _outline(analysed: AnalysisSet) -> LabelledOutline:
    fields = {name: getattr(analysed.account, name) for name in Outline.model_fields}
    return LabelledOutline(**fields, labels=analysed.labels, losses_follow=losses_follow(analysed))


def _outcome(analysed: AnalysisSet) -> OutcomeDescription:
    outcome, y = analysed.account.outcome, analysed.observed
    described = OutcomeDescription(
        outcome=outcome,
        flow=_flow(analysed),
        sd=y.std(),
        arms=[_outcome_by_arm(analysed, k) for k in range(len(analysed.account.decisions))],
    )
    outcome.describe(analysed, described)
    if analysed.account.clustering:
        described.intracluster_correlation = _correlation_in_clusters(analysed)
    return described


def _flow(analysed: AnalysisSet) -> Flow:
    account, sizes = analysed.account, analysed.arm_sizes(0)

    def in_each_arm(by_arm: Mapping[str, int]) -> dict[str, int]:
        return {arm: int(by_arm.get(arm, 0)) for arm in sizes}

    def count(label: str, by_arm: Mapping[str, int]) -> Count:
        counts = in_each_arm(by_arm)
        return Count(label=label, n=sum(counts.values()), by_arm=counts)

    def of_people(label: str, people: pd.DataFrame) -> Count:
        found = count(label, people["arm"].value_counts().to_dict())
        if "cluster" in people:
            found.clusters = in_each_arm(people.groupby("arm")["cluster"].nunique().to_dict())
        return found

    def excluded(exclusion: Exclusion) -> Count:
        by_arm = in_each_arm(exclusion.by_arm) if exclusion.by_arm else {}
        return Count(label=exclusion.reason, n=exclusion.n, by_arm=by_arm)

    outside, set_aside = [], []
    for each in account.flow:
        if each.is_by_where:
            with_an_arm = count(each.reason, each.by_arm)
            set_aside += [with_an_arm] if with_an_arm.n else []
            if n_others := each.n - sum(with_an_arm.by_arm.values()):
                outside.append(Count(label=each.reason, n=n_others))
        elif not each.is_loss:
            outside.append(excluded(each))
    missing = analysed.observed.isna().groupby(analysed.patients["arm"]).sum()
    weighted_for = count("No outcome", missing.to_dict())
    seen_otherwise = None
    if account.outcome.allows_for_losses and missing.any():
        label = f"Not seen{account.outcome.when}, but at another visit"
        seen_otherwise = count(label, missing.to_dict())
    n_later = int(had_a_second(analysed.design_rows, account.decisions).sum())
    return Flow(
        source=Count(label=account.source_label, n=account.n_source),
        outside=outside,
        set_aside=set_aside,
        assigned=of_people(
            "In the population" if set_aside else "Assigned",
            assigned_in(analysed.design, account.flow),
        ),
        losses=[excluded(each) for each in account.flow if each.is_loss],
        analysed=of_people("Analysed", analysed.design_rows),
        stand_ins=[count(each.what, each.by_arm) for each in account.stand_ins],
        without_outcome=weighted_for if account.lacks_outcomes else None,
        first_decision_only=account.n - n_later if account.has_two_decisions else 0,
        seen_at_other_visits=seen_otherwise,
    )


def _truth(analysed: AnalysisSet) -> Truth:
    arms, patients = analysed.account.first_decision.arms, analysed.patients
    expected = {arm: analysed.design_rows[truth_column(arm)] for arm in arms}
    on_own_arm = sum(expected[arm] * (patients["arm"] == arm) for arm in arms)
    return Truth(
        arm_values={arm: own.mean() for arm, own in expected.items()},
        best_value=pd.DataFrame(expected).max(axis=1).mean(),
        luck=(patients["outcome"] - on_own_arm).mean(),
    )


def _outcome_by_arm(analysed: AnalysisSet, decision: int) -> dict[str, ArmOutcome]:
    recorded = analysed.recorded.assign(outcome=analysed.observed)
    arm, outcome, described = analysed.arm_at(decision), analysed.account.outcome, {}
    means = recorded["outcome"].groupby(arm).mean()
    for label in analysed.account.decisions[decision].arms:
        own = recorded[arm == label]
        described[label] = ArmOutcome(
            n=len(own),
            n_observed=own["outcome"].count(),
            mean=means[label],
            sd=own["outcome"].std(),
            tally=dict(outcome.tally(own)),
            totals=dict(outcome.totals(own)),
        )
        if outcome.has_quartiles:
            low, median, high = own["outcome"].quantile([0.25, 0.5, 0.75])
            described[label].median, described[label].quartiles = median, (low, high)
    return described


def _correlation_in_clusters(analysed: AnalysisSet) -> Interval | None:
    y = analysed.observed.dropna()
    people = analysed.design_rows.loc[y.index]
    units = Units.of(cluster_numbers(people), len(y))
    return intracluster_correlation(y.to_numpy(), pd.factorize(people["arm"])[0], units)


def baseline_table(analysed: AnalysisSet, people: pd.DataFrame) -> list[BaselineVariable]:
    """``people`` are rows of the trial's table of those assigned."""
    members = [(people["arm"] == arm).to_numpy() for arm in analysed.account.first_decision.arms]
    return [_variable(c, people[baseline_column(c.name)], members) for c in analysed.at_baseline]


def sizes_of(analysed: AnalysisSet, people: pd.DataFrame) -> dict[str, int]:
    return {arm: int((people["arm"] == arm).sum()) for arm in analysed.account.first_decision.arms}


def arm_members(analysed: AnalysisSet, decision: int = 0) -> list[Flags]:
    arm = analysed.arm_at(decision)
    return [(arm == each).to_numpy() for each in analysed.account.decisions[decision].arms]


def _variable(covariate: Covariate, values: pd.Series, members: list[Flags]) -> BaselineVariable:
    is_known = values.notna().to_numpy()
    known = [own & is_known for own in members]
    if (levels := _counted_levels(covariate, values)) is None:
        rows = [_means(covariate.label, [values.to_numpy(float)[own] for own in known])]
    else:
        flags = {label: (values == level).to_numpy(float) for label, level in levels.items()}
        rows = [_counts(label, [flag[own] for own in known]) for label, flag in flags.items()]
    return BaselineVariable(
        name=covariate.name,
        label=covariate.label,
        is_category=covariate.kind == "category",
        rows=rows,
        n_blank=[int((own & ~is_known).sum()) for own in members],
    )


def _counted_levels(covariate: Covariate, values: pd.Series) -> dict[str, object] | None:
    """Return the values to count, by their rows' labels, or None for a number to average."""
    if covariate.kind == "category":
        categories = list(categories_of(values))
        if set(categories) <= set(coded := list(covariate.codes.values())):
            categories.sort(key=coded.index)  # the file's own order, as of a scale
        if len(categories) == 2:  # "no" is the rest
            categories = [each for each in categories if each.casefold() in YES] or categories
        return {f"{covariate.label}: {each}": each for each in categories}
    if values.dropna().isin([0, 1]).all():
        return {covariate.label: 1.0}
    if values.nunique() == 2:
        return {f"{covariate.label}: {values.max():.12g}": values.max()}
    return None


def _counts(label: str, groups: list[Floats]) -> BaselineRow:
    row = BaselineRow(label=label, counts=[int(group.sum()) for group in groups])
    if min(map(len, groups)) >= 2:
        row.shares = [float(group.mean()) for group in groups]
        row.standardized_difference = _standardized_difference(groups)
    return row


def _means(label: str, groups: list[Floats]) -> BaselineRow:
    if min(map(len, groups)) < 2:
        return BaselineRow(label=label)
    return BaselineRow(
        label=label,
        means=[group.mean() for group in groups],
        sds=[group.std(ddof=1) for group in groups],
        standardized_difference=_standardized_difference(groups),
    )


def _standardized_difference(groups: list[Floats]) -> float | None:
    pooled = math.sqrt(np.mean([group.var(ddof=1) for group in groups]))
    return float(np.ptp([group.mean() for group in groups]) / pooled) if pooled else None


def rare_flags(analysed: AnalysisSet, decision: int) -> dict[str, RareFlag]:
    """Count, by arm, the patients with the rarer value of each lopsided two-valued covariate."""
    members, flags = arm_members(analysed, decision), {}
    reached = np.any(members, axis=0)
    for name, column in analysed.known_before(decision).items():
        sizes = column[reached].value_counts()
        if len(sizes) == 2:
            rarer = sizes.sort_index().idxmin()
            counts = [int(((column == rarer).to_numpy() & own).sum()) for own in members]
            if sum(counts) < RARE * sizes.sum() or min(counts) < FEW:
                flags[name] = RareFlag(value=rarer, counts=counts)
    return flags
