"""Join a cohort, its covariates and its outcome into the trial, and account for every loss."""

from dataclasses import asdict

import pandas as pd

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, counted, listing
from prescriptive.files import Record
from prescriptive.trial import ARM_COLUMNS, Covariate, Part, Trial, truth_column

FEWEST_IN_AN_ARM = 5
LARGE_LOSS, UNEQUAL_LOSS = 0.2, 0.1  # shares of the cohort, and the gap between two arms' shares
NO_OUTCOME, INCOMPLETE = "No outcome", "One or more covariates missing"


def assemble(cohort: Part, covariates: Part, outcome: Part, analysis: Analysis) -> Trial:
    design = cohort.frame.join(outcome.frame.filter(like=truth_column("")))
    stages = cohort.account["stages"]
    members = design.index[design["left_out"].isna()]
    values, y = covariates.frame.loc[members], outcome.frame["outcome"].reindex(members)
    described = [Covariate(**c) for c in covariates.account["covariates"]]
    blanks = values.isna()
    if len(stages) > 1:
        later = [c.column for c in described if c.stage == 2 and not c.dropped]
        blanks.loc[design.loc[members, "second_arm"].isna(), later] = False

    if analysis.missing_outcomes == "exclude":
        design.loc[members[y.isna()], "left_out"] = NO_OUTCOME
    if analysis.missing_covariates == "exclude":
        incomplete = blanks.any(axis=1) & design.loc[members, "left_out"].isna()
        design.loc[members[incomplete], "left_out"] = INCOMPLETE
    kept = design.index[design["left_out"].isna()]
    patients = pd.concat([design[["arm"]], y, values], axis=1).loc[kept]

    names = {c.column: c.name for c in described}
    worst = blanks.sum().sort_values(ascending=False, kind="stable").head(5)
    costliest = [f"{names[column]} ({n})" for column, n in worst.items() if n]
    remedy = _remedy(analysis, costliest, int(y.isna().sum()))
    _check_sizes(design.loc[kept[patients["outcome"].notna()]], stages, remedy)
    if patients["outcome"].nunique() < 2:
        raise InputError("every patient has the same outcome. Check 'outcome' and 'event'.")
    if len(stages) > 1:
        label = cohort.account["first_treatment"]
        first = Covariate(label["name"], label["label"], "the first stage's arm", "category", 2)
        first.codes = label.get("codes", {})
        described.append(first)
        patients = pd.concat([patients, patients["arm"].rename(first.column)], axis=1)

    constant = [c.name for c in described if not c.dropped and patients[c.column].nunique() < 2]
    warnings = [w for part in (cohort, covariates, outcome) for w in part.account["warnings"]]
    warnings += _losses(design.loc[members], y, remedy)
    account = {
        **cohort.account,
        "outcome": outcome.account["outcome"],
        "covariates": [asdict(c) for c in described],
        "missing_values": covariates.account.get("missing_values", {}),
        "true_covariates": outcome.account.get("true_covariates"),
        "constant": constant,
        "imputed": analysis.missing_covariates == "impute",
        "weighted": analysis.missing_outcomes == "weight",
        "n_imputed": int(blanks.loc[kept].any(axis=1).sum()),
        "flow": cohort.account["flow"] + flow(design.loc[members], [NO_OUTCOME, INCOMPLETE]),
        "n": len(kept),
        "notes": [n for part in (cohort, covariates, outcome) for n in part.account["notes"]],
        "warnings": warnings,
    }
    for key in ("notes", "warnings"):
        account[key] = list(dict.fromkeys(account[key]))
    return Trial(patients, design, account)


def flow(people: pd.DataFrame, reasons: list[str]) -> list[Record]:
    """Count, in order, who was left out for each reason, by arm where they had one."""
    steps = []
    for reason in reasons:
        arms = people.loc[people["left_out"] == reason, "arm"]
        if len(arms):
            by_arm = {arm: int(n) for arm, n in arms.value_counts().sort_index().items()}
            steps.append({"reason": reason, "n": len(arms), "by_arm": by_arm})
    return steps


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


def _check_sizes(observed: pd.DataFrame, stages: list[Record], remedy: str) -> None:
    for column, stage in zip(ARM_COLUMNS, stages, strict=False):
        counts = observed[column].value_counts().reindex(stage["arms"], fill_value=0)
        if counts.min() < FEWEST_IN_AN_ARM:
            raise InputError(
                f"too few patients: arm '{counts.idxmin()}' has {counts.min()} to analyse, and "
                f"each needs {FEWEST_IN_AN_ARM}. Leave it out of 'arms', or group it with another."
                + remedy
            )
    if len(stages) > 1:
        pairs = set(zip(observed["arm"], observed["second_arm"], strict=True))
        for first in stages[0]["arms"]:
            for second in stages[1]["arms"]:
                if (first, second) not in pairs:
                    raise InputError(
                        f"no patient had '{first}' and then '{second}', so that sequence cannot "
                        "be valued. Under 'second_stage.arms', group the treatments into choices "
                        "that were open after every first arm, such as switch and augment."
                    )


def _losses(members: pd.DataFrame, y: pd.Series, remedy: str) -> list[str]:
    lost = members["left_out"].notna() | y.isna()
    by_arm = lost.groupby(members["arm"]).mean()
    large, unequal = lost.mean() > LARGE_LOSS, by_arm.max() - by_arm.min() > UNEQUAL_LOSS
    if not (large or unequal):
        return []
    kind = " and ".join(["large"] * bool(large) + ["unequal"] * bool(unequal))
    shares = listing(f"{share:.0%} of {arm}" for arm, share in by_arm.items())
    return [
        f"Losses to missing data are {kind}: {shares}. Those who remain may differ from those "
        f"who were assigned.{remedy}"
    ]
