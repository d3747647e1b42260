"""Join a cohort, its covariates and its outcome into the trial, and account for every loss."""

from itertools import product

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, counted, listing, suggestion
from prescriptive.sequences import distinct
from prescriptive.trial.account import (
    Clustering,
    Covariate,
    Decision,
    Outcome,
    Treatment,
    TrialAccount,
)
from prescriptive.trial.cautions import thin_arms
from prescriptive.trial.parts import (
    ARM_COLUMNS,
    Parts,
    cluster_numbers,
    flow_of,
    members_of,
    truth_column,
)
from prescriptive.trial.redundancy import leaks, redundancies
from prescriptive.trial.survival import completed_times
from prescriptive.trial.table import Trial
from prescriptive.trial.units import Units, few_clusters, too_few_to_split

FEWEST_IN_AN_ARM = 5
LARGE_LOSS, UNEQUAL_LOSS = 0.2, 0.1  # shares of the cohort, and the gap between two arms' shares
NO_OUTCOME, INCOMPLETE = "No outcome", "One or more covariates missing"


def assemble(parts: Parts, analysis: Analysis) -> Trial:
    cohort, covariates, outcome = parts
    design = cohort.frame.join(outcome.frame.filter(like=truth_column("")))
    survival = outcome.account.outcome.survival
    if survival:
        design = design.assign(time=outcome.frame["outcome"], happened=outcome.frame["happened"])
    members = members_of(cohort).index
    values = covariates.frame.loc[members]
    y = outcome.frame["outcome"].reindex(members)
    described = list(covariates.account.covariates)
    blanks = values.isna()
    if cohort.account.has_two_decisions:
        later = [c.column for c in described if c.decision == 2 and not c.dropped]
        blanks.loc[design.loc[members, "second_arm"].isna(), later] = False

    if analysis.missing_outcomes == "exclude":
        design.loc[members[y.isna()], "left_out"] = NO_OUTCOME
    if analysis.missing_covariates == "exclude":
        incomplete = blanks.any(axis=1) & design.loc[members, "left_out"].isna()
        design.loc[members[incomplete], "left_out"] = INCOMPLETE
    kept = design.index[design["left_out"].isna()]
    patients = pd.concat([design[["arm"]], y, values], axis=1).loc[kept]

    remedy = _remedy(analysis, _most_often_blank(blanks, described), int(y.isna().sum()))
    observed = design.loc[kept[patients["outcome"].notna()]]
    doubts = "".join(
        f"\n  - Warning: {w}" for part in parts for w in distinct(part.account.warnings)
    )
    _check_sizes(observed, cohort.account.decisions, remedy + doubts)
    if patients["outcome"].nunique() < 2 and not survival:
        raise InputError("every patient has the same outcome. Check 'outcome' and 'event'.")
    if cohort.account.has_two_decisions:
        _check_sequences(observed, *cohort.account.decisions)
        first_arm = _as_covariate(cohort.account.first_treatment)
        described.append(first_arm)
        patients = pd.concat([patients, patients["arm"].rename(first_arm.column)], axis=1)

    accounts = [cohort.account, covariates.account, outcome.account]
    notes = [note for account in accounts for note in account.notes]
    warnings = [warning for account in accounts for warning in account.warnings]
    warnings += _losses(design.loc[members], y, remedy)
    is_zero_or_one = outcome.account.outcome.binary and not survival
    for column in ARM_COLUMNS[: len(cohort.account.decisions)]:
        warnings += thin_arms(design.loc[kept, column], y[kept], is_zero_or_one)
    by_name = values.loc[kept].rename(columns={c.column: c.name for c in described})
    at_first = [c.name for c in described if c.decision == 1 and not c.dropped]
    warnings += leaks(by_name[at_first], design.loc[kept, "arm"], y[kept])
    if survival:
        patients["outcome"], of_censoring = completed_times(design.loc[kept], by_name, survival)
        warnings += of_censoring
    clustering, of_clusters = _clustering(observed, len(cohort.account.decisions))
    warnings += of_clusters
    account = TrialAccount(
        **cohort.account.model_dump(exclude={"flow", "notes", "warnings"}),
        flow=cohort.account.flow + flow_of(design.loc[members], [NO_OUTCOME, INCOMPLETE]),
        n=len(kept),
        outcome=_named(outcome.account.outcome, analysis),
        covariates=described,
        missing_values=covariates.account.missing_values,
        preparations=covariates.account.preparations,
        true_covariates=outcome.account.true_covariates,
        constant=[c.name for c in described if not c.dropped and patients[c.column].nunique() < 2],
        imputed=analysis.missing_covariates == "impute",
        weighted=analysis.missing_outcomes == "weight",
        n_imputed=int(blanks.loc[kept].any(axis=1).sum()),
        redundancies=redundancies(by_name),
        arm_names=_arm_names(cohort.account.decisions, analysis),
        clustering=clustering,
        notes=distinct(notes),
        warnings=distinct(warnings),
    )
    return Trial(patients, design, account)


def _named(outcome: Outcome, analysis: Analysis) -> Outcome:
    names = {"label": analysis.outcome_name or outcome.label, "unit": analysis.unit or outcome.unit}
    named = outcome.model_copy(update=names)
    if named.survival:
        named.label = f"{named.label}: the {named.mean_text}"
    return named


def _arm_names(decisions: list[Decision], analysis: Analysis) -> dict[str, str]:
    arms = {arm.casefold(): arm for decision in decisions for arm in decision.arms}
    names = {}
    for key, name in analysis.arm_names.items():
        if key.casefold() not in arms:
            raise InputError(f"'arm_names' names {key}. {suggestion(key, arms.values())}")
        names[arms[key.casefold()]] = name
    if len({names.get(arm, arm) for arm in arms.values()}) < len(arms):
        raise InputError("'arm_names' gives two arms the same name. Change one.")
    return names


def _as_covariate(treatment: Treatment) -> Covariate:
    return Covariate(
        name=treatment.name,
        label=treatment.label,
        source="the first decision's arm",
        kind="category",
        decision=2,
        codes=treatment.codes,
    )


def _most_often_blank(blanks: pd.DataFrame, covariates: list[Covariate]) -> list[str]:
    names = {covariate.column: covariate.name for covariate in covariates}
    worst = blanks.sum().sort_values(ascending=False, kind="stable").head(5)
    return [f"{names[column]} ({n})" for column, n in worst.items() if n]


def _remedy(analysis: Analysis, costliest: list[str], n_without_outcome: int) -> str:
    remedy = ""
    if costliest and analysis.missing_covariates == "exclude":
        remedy += (
            f" The covariates most often missing are {listing(costliest)}: list them under "
            "'exclude', or set 'missing_covariates: impute'."
        )
    if n_without_outcome and analysis.missing_outcomes == "exclude":
        remedy += (
            f" The outcome is missing for {counted(n_without_outcome, 'patient')}: "
            "'missing_outcomes: weight' allows for that."
        )
    return remedy


def _check_sizes(observed: pd.DataFrame, decisions: list[Decision], remedy: str) -> None:
    for column, decision in zip(ARM_COLUMNS, decisions, strict=False):
        counts = observed[column].value_counts().reindex(decision.arms, fill_value=0)
        if counts.min() < FEWEST_IN_AN_ARM:
            raise InputError(
                f"too few patients: arm '{counts.idxmin()}' has {counts.min()} to analyse, and "
                f"each needs {FEWEST_IN_AN_ARM}. Leave it out of 'arms', or group it with another."
                + remedy
            )


def _clustering(observed: pd.DataFrame, n_decisions: int) -> tuple[Clustering | None, list[str]]:
    if "cluster" not in observed:
        return None, []
    by_arm = [observed.groupby(column)["cluster"].nunique() for column in ARM_COLUMNS[:n_decisions]]
    fewest = int(pd.concat(by_arm).min())
    obstacle = too_few_to_split(fewest)
    if fewest < 2:
        raise InputError(f"no interval can allow for an arm's only 'cluster'. {obstacle}")
    units = Units.of(cluster_numbers(observed), len(observed))
    is_whole = units.have_one_arm_each(pd.factorize(observed["arm"])[0])
    warnings = [obstacle] if obstacle else few_clusters(units)
    return Clustering(n=units.count, randomized=is_whole), warnings


def _check_sequences(observed: pd.DataFrame, first: Decision, second: Decision) -> None:
    seen = set(zip(observed["arm"], observed["second_arm"], strict=True))
    for first_arm, second_arm in product(first.arms, second.arms):
        if (first_arm, second_arm) not in seen:
            raise InputError(
                f"no patient had '{first_arm}' and then '{second_arm}', so that sequence cannot "
                "be valued. Under 'second_stage.arms', group the treatments into choices "
                "that were open after every first arm, such as switch and augment."
            )


def _losses(members: pd.DataFrame, y: pd.Series, remedy: str) -> list[str]:
    lost = members["left_out"].notna() | y.isna()
    by_arm = lost.groupby(members["arm"]).mean()
    faults = []
    if lost.mean() > LARGE_LOSS:
        faults.append("large")
    if by_arm.max() - by_arm.min() > UNEQUAL_LOSS:
        faults.append("unequal")
    if not faults:
        return []
    kind = " and ".join(faults)
    shares = listing(f"{share:.0%} of {arm}" for arm, share in by_arm.items())
    return [
        f"Losses to missing data are {kind}: {shares}. Those who remain may differ from those "
        f"who were assigned.{remedy}"
    ]
