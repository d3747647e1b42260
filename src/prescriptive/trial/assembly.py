"""Join a cohort, its covariates and its outcome into the trial, and account for every loss."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import pandas as pd

from prescriptive.cautions import Caution, gravest_first
from prescriptive.config.sections import TrialKeys
from prescriptive.errors import InputError, Problems, counted, listing, suggestion, the_arm
from prescriptive.sequences import distinct
from prescriptive.stats.units import Units, few_clusters, too_few_to_split
from prescriptive.trial.account import (
    NOT_RANDOMIZED,
    Clustering,
    Covariate,
    CovariatesAccount,
    Decision,
    Treatment,
    TrialAccount,
    arms_of,
)
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.baseline_checks import leaks, redundancies, unlike_arms
from prescriptive.trial.decisions import arm_at, had_a_second, with_nested_options
from prescriptive.trial.losses import loss_warnings, remedy_for, with_failures, with_screening
from prescriptive.trial.outcome import Observations
from prescriptive.trial.parts import (
    WITH_BASELINE,
    WITHOUT_OUTCOME,
    Part,
    Parts,
    assigned_in,
    baseline_column,
    cluster_numbers,
    flow_of,
    members_of,
    narrowed,
    truth_column,
)
from prescriptive.trial.trial import Trial

FEWEST_IN_AN_ARM = 5
FEWEST_OF_A_STUDY = 2  # in each arm
SMALL_ARM, LOPSIDED = 50, 3  # patients, and the largest arm's size over that arm's
INCOMPLETE = "One or more covariates missing"


def assemble(parts: Parts, keys: TrialKeys) -> Trial:
    cohort, covariates, _ = parts
    assigned = assigned_in(cohort.frame, cohort.account.flow).drop(columns="left_out")
    every = covariates.account.covariates + covariates.account.others
    names = {c.column: baseline_column(c.name) for c in every if not c.dropped}
    assigned = assigned.join(covariates.frame.rename(columns=names))
    assigned[WITH_BASELINE] = assigned.index.isin(covariates.frame.index)
    return Trial(assigned, analysis_set(parts, keys))


def analysis_set(parts: Parts, keys: TrialKeys) -> AnalysisSet:
    """Return the patients who can be analysed for the parts' outcome, and why no others can."""
    everyone = members_of(parts.cohort)
    parts = Parts(with_screening(narrowed(parts.cohort), keys.screened), *parts[1:])
    if keys.missing_outcomes == "failure":
        parts = Parts(parts.cohort, parts.covariates, with_failures(parts, keys.arm_names))
    cohort, covariates, measured = parts
    decisions = with_nested_options(cohort.account.decisions, members_of(cohort))
    outcome = measured.account.outcome.named(keys.outcome_name, keys.unit)
    design = cohort.frame.join(measured.frame.filter(like=truth_column("")))
    outcome_columns = outcome.kept_columns(measured.frame)
    design = design.join(outcome_columns)
    members = members_of(cohort).index
    # These cost no patient, and no rule sees them.
    others = {c.column: baseline_column(c.name) for c in covariates.account.others}
    design = design.join(covariates.frame[list(others)].rename(columns=others))
    values = covariates.frame.loc[members].drop(columns=list(others))
    y = measured.frame["outcome"].reindex(members)
    described = list(covariates.account.covariates)
    blanks = values.isna()
    if cohort.account.has_two_decisions:
        later = [c.column for c in described if c.decision == 2 and not c.dropped]
        blanks.loc[~had_a_second(design.loc[members], decisions), later] = False

    is_known = outcome.is_known(measured.frame.reindex(members))
    why_missing = design.get("lost", pd.Series(dtype="str")).reindex(members[~is_known])
    why_missing = why_missing.fillna(outcome.absence_text)
    is_incomplete = blanks.any(axis=1) & (keys.missing_covariates == "exclude")
    if keys.missing_outcomes != "weight" or outcome.allows_for_losses:
        design.loc[why_missing.index, "left_out"] = why_missing
    is_still_in = design.loc[members, "left_out"].isna()
    design.loc[members[is_incomplete & is_still_in], "left_out"] = INCOMPLETE
    design[WITHOUT_OUTCOME] = design.index.isin(members[~is_known & ~is_incomplete])
    kept = design.index[design["left_out"].isna()]
    patients = pd.concat([design[["arm"]], y, values], axis=1).loc[kept]
    by_name = values.loc[kept].rename(columns={c.column: c.name for c in described})
    recorded = design.loc[kept].assign(outcome=y[kept])
    observed = recorded[is_known[kept]]
    known = Observations(
        observed["arm"], observed, by_name.loc[observed.index], cluster_numbers(observed)
    )

    remedy = remedy_for(keys, blanks, described, measured.account)
    warnings = [warning for part in parts for warning in part.account.warnings]
    problems = Problems()
    with problems.gathering():
        arm_names = arm_names_of(decisions, keys.arm_names)
    with problems.gathering():
        _check_sizes(observed, decisions, remedy.text)
        studies = _studies(recorded, decisions[0], cohort.account.study_column, outcome.when)
        outcome, more_columns = outcome.fitted_to(known)
        design, known = (
            design.join(more_columns),
            replace(known, recorded=observed.join(more_columns)),
        )
        patients["outcome"] = outcome.numbers(known)
        clustering, of_clusters = _clustering(observed, decisions)
    problems.raise_any(warning.text for warning in gravest_first(warnings))
    if cohort.account.has_two_decisions:
        first_arm = _as_covariate(cohort.account.first_treatment)
        described.append(first_arm)
        patients = pd.concat([patients, patients["arm"].rename(first_arm.column)], axis=1)

    is_lost = design.loc[members, "left_out"].notna() | y.isna()
    arm = design.loc[members, "arm"]
    warnings += loss_warnings(is_lost, arm, arm_names, remedy, outcome) + of_clusters
    for k in range(len(decisions)):
        named = replace(known, arm=arm_at(observed, decisions, k).replace(arm_names))
        warnings += _small_arms(named.arm) + outcome.cautions(named)
    at_first = by_name[[c.name for c in described if c.decision == 1 and not c.dropped]]
    for other in covariates.account.others:
        at_first = at_first.assign(**{other.name: recorded[baseline_column(other.name)]})
    warnings += leaks(at_first, recorded["arm"], recorded["outcome"])
    warnings += outcome.copies_among(at_first, recorded)
    if not (happened := outcome.what_happened(observed)).equals(observed["outcome"]):
        warnings += leaks(at_first.loc[observed.index], observed["arm"], happened)
    doubted = {name for each in warnings if each.explains_imbalance for name in each.columns}
    as_randomized = _as_randomized(covariates).loc[everyone.index]
    warnings += unlike_arms(as_randomized, everyone, decisions[0], doubted)
    if any(decision.propensity == "estimated" for decision in decisions):
        warnings.append(Caution("not_randomized", NOT_RANDOMIZED))
    account = TrialAccount(
        **cohort.account.model_dump(exclude={"decisions", "flow", "notes", "warnings"}),
        decisions=decisions,
        flow=cohort.account.flow + flow_of(design.loc[members], [], [*why_missing, INCOMPLETE]),
        n=len(kept),
        outcome=outcome,
        outcome_columns=list(outcome_columns),
        covariates=described,
        missing_values=covariates.account.missing_values,
        preparations=covariates.account.preparations,
        others=covariates.account.others,
        expansions=covariates.account.expansions,
        true_covariates=measured.account.true_covariates,
        constant=[c.name for c in described if not c.dropped and patients[c.column].nunique() < 2],
        imputed=keys.missing_covariates == "impute",
        lacks_outcomes=len(observed) < len(kept),
        outcome_provenance=measured.account.provenance,
        stand_ins=measured.account.stand_ins,
        n_imputed=int(blanks.loc[kept].any(axis=1).sum()),
        redundancies=redundancies(by_name),
        arm_names=arm_names,
        clustering=clustering,
        studies=studies,
        own_baseline=next(
            iter(covariates.account.expansions.get(keys.at_baseline or "", [])), None
        ),
        notes=distinct(note for part in parts for note in part.account.notes) + outcome.notes,
        warnings=gravest_first(warnings),
    )
    analysed = AnalysisSet(patients, design, account)
    if name := account.own_baseline:
        analysed.adjusting_values([name])  # which refuses values that the outcome could not have
    return analysed


def _as_randomized(covariates: Part[CovariatesAccount]) -> pd.DataFrame:
    """Return the baseline columns by name, before anyone is left out for a blank."""
    every = covariates.account.covariates + covariates.account.others
    names = {c.column: c.name for c in every if c.decision == 1 and not c.dropped}
    return covariates.frame[list(names)].rename(columns=names)


def _studies(
    recorded: pd.DataFrame, decision: Decision, column: str | None, when: str
) -> list[str]:
    """Return the studies in their order of appearance, if each has every arm."""
    if column is None:
        return []
    studies, observed = list(recorded["study"].unique()), recorded.dropna(subset="outcome")
    counts = pd.crosstab(observed["study"], observed["arm"])
    counts = counts.reindex(index=studies, columns=decision.arms, fill_value=0)
    lacks = counts < FEWEST_OF_A_STUDY
    if lacks.any(axis=None):
        faults = [
            f"'{study}' {'has only one of' if counts.loc[study, arm] else 'lacks'} arm '{arm}'"
            for study, arm in lacks.stack().loc[lambda is_lacking: is_lacking].index
        ]
        shared = [f"'{arm}'" for arm in decision.arms if not lacks[arm].any()]
        raise InputError(
            f"'study' names '{column}', in which {listing(faults)}{when}. Arms are compared only "
            "within a study, and a network of studies is not supported. The arms that all studies "
            f"share: {listing(shared)}. Compare only shared arms under 'arms', or leave out a "
            "study with 'where'."
        )
    return studies


def arm_names_of(decisions: list[Decision], given: Mapping[str, str]) -> dict[str, str]:
    arms = {arm.casefold(): arm for arm in arms_of(decisions)}
    names = {}
    for key, name in given.items():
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


def _check_sizes(observed: pd.DataFrame, decisions: list[Decision], remedy: str) -> None:
    for k, decision in enumerate(decisions):
        counts = arm_at(observed, decisions, k).value_counts().reindex(decision.arms, fill_value=0)
        if counts.min() < FEWEST_IN_AN_ARM:
            after = (
                f" after {listing(map(repr, decision.after), 20, 'or')}" if decision.after else ""
            )
            key = "second_stage.arms" if k else "arms"
            raise InputError(
                f"too few patients: arm '{counts.idxmin()}' has {counts.min()} to analyse{after}, "
                f"and each needs {FEWEST_IN_AN_ARM}. Leave it out of '{key}', or group it with "
                f"another. {remedy}".strip()
            )
    if len(decisions) > 1:
        _check_sequences(observed, decisions)


def _clustering(
    observed: pd.DataFrame, decisions: list[Decision]
) -> tuple[Clustering | None, list[Caution]]:
    if "cluster" not in observed:
        return None, []
    arms = (arm_at(observed, decisions, k) for k in range(len(decisions)))
    by_arm = [observed["cluster"].groupby(arm).nunique() for arm in arms]
    fewest = int(pd.concat(by_arm).min())
    obstacle = too_few_to_split(fewest)
    if fewest < 2:
        raise InputError(f"no interval can allow for an arm's only 'cluster'. {obstacle}")
    units = Units.of(cluster_numbers(observed), len(observed))
    is_whole = units.have_one_arm_each(pd.factorize(observed["arm"])[0])
    warnings = (
        [Caution("few_clusters", obstacle, key="cluster")] if obstacle else few_clusters(units)
    )
    return Clustering(n=units.count, randomized=is_whole), warnings


def _check_sequences(observed: pd.DataFrame, decisions: list[Decision]) -> None:
    seen = set(zip(observed["arm"], observed["second_arm"], strict=True))
    for second in decisions[1:]:
        for first_arm, second_arm in product(second.after or decisions[0].arms, second.arms):
            if (first_arm, second_arm) not in seen:
                raise InputError(
                    f"no patient who had '{first_arm}' and then '{second_arm}' can be analysed, so "
                    "that sequence cannot be valued. Group it with another under "
                    "'second_stage.arms'."
                )


def _small_arms(arm: pd.Series) -> list[Caution]:
    sizes = arm.value_counts().sort_index()
    return [
        Caution(
            "small_arm",
            f"In {the_arm(label)}, only {counted(n, 'patient')} had an outcome, against "
            f"{sizes.max():,} in {the_arm(sizes.idxmax())}. Every comparison with so small an arm "
            "rests on those few, so expect unstable rules and wide intervals.",
        )
        for label, n in sizes.items()
        if n < SMALL_ARM and sizes.max() >= LOPSIDED * n
    ]
