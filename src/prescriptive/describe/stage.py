"""The stage `describe`: who was assigned and analysed, and what they were like."""

from collections.abc import Mapping

import pandas as pd

from prescriptive.describe.baseline import baseline_table, rare_flags
from prescriptive.describe.harms import describe_harms, describe_leaving
from prescriptive.describe.outcomes import correlation_in_clusters, outcome_by_arm
from prescriptive.describe.records import (
    Cleaning,
    Count,
    Description,
    Flow,
    LabelledOutline,
    OutcomeDescription,
    Truth,
)
from prescriptive.effects.weights import losses_follow
from prescriptive.sequences import distinct
from prescriptive.trial.account import Exclusion, Outline
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import assigned_in, truth_column
from prescriptive.trial.trial import Trial


def describe_trial(trial: Trial) -> Description:
    main, account = trial.main, trial.main.account
    harms, leaving = trial.further.harms, trial.further.leaving
    notes = [note for each in (harms, leaving) if each for note in each.account.notes]
    return Description(
        **dict(_outline(main)),
        n_covariates=main.known_before(0).shape[1],
        n_imputed=account.n_imputed,
        notes=distinct(account.notes + notes),
        outcomes={name: _outcome(analysed) for name, analysed in trial.outcomes.items()},
        baseline=baseline_table(main),
        cleaning=[Cleaning.model_validate(c, from_attributes=True) for c in account.covariates],
        rare_flags=[rare_flags(main, decision) for decision in range(len(account.decisions))],
        truth=None if account.true_covariates is None else _truth(main),
        entries={name: _outline(analysed) for name, analysed in trial.further.outcomes.items()},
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
        arms=[outcome_by_arm(analysed, k) for k in range(len(analysed.account.decisions))],
    )
    outcome.describe(analysed, described)
    if analysed.account.clustering:
        described.intracluster_correlation = correlation_in_clusters(analysed)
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

    missing = analysed.observed.isna().groupby(analysed.patients["arm"]).sum()
    weighted_for = count("No outcome", missing.to_dict())
    seen_otherwise = None
    if account.outcome.allows_for_losses and missing.any():
        label = f"Not seen{account.outcome.when}, but at another visit"
        seen_otherwise = count(label, missing.to_dict())
    return Flow(
        source=Count(label=account.source_label, n=account.n_source),
        outside=[excluded(each) for each in account.flow if not each.is_loss],
        assigned=of_people("Assigned", assigned_in(analysed.design, account.flow)),
        losses=[excluded(each) for each in account.flow if each.is_loss],
        analysed=of_people("Analysed", analysed.design_rows),
        stand_ins=[count(each.what, each.by_arm) for each in account.stand_ins],
        without_outcome=weighted_for if account.lacks_outcomes else None,
        first_decision_only=account.n - int(analysed.arm_at(len(account.decisions) - 1).count()),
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
