"""The three parts that every source yields: a cohort, its covariates and its outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from prescriptive.array_types import Ints
from prescriptive.files import Folder, write_bytes
from prescriptive.sequences import distinct
from prescriptive.trial.account import (
    CohortAccount,
    CovariatesAccount,
    Exclusion,
    OutcomeAccount,
    Remarks,
)

ARM_COLUMNS = ("arm", "second_arm")  # by decision
WITHOUT_OUTCOME = "without outcome"  # marks those who are left out for that reason alone
WITH_BASELINE = "with baseline"  # marks the assigned whose baseline columns were read
NOT_AMONG = "not among"  # holds the reason for each member whom `among` leaves out
Account = TypeVar("Account", bound=Remarks)


def propensity_column(decision: int, arm: str) -> str:
    return f"chance {decision + 1} {arm}"


def baseline_column(name: str) -> str:
    return f"baseline {name}"


def rows_column(visit: str) -> str:
    """Name the column of an outcome's part that lists the file's rows that gave a visit."""
    return f"rows of {visit}"


def truth_column(arm: str) -> str:
    return f"truth {arm}"


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    write_bytes(path, frame.rename_axis("id").reset_index().to_parquet(index=False))


def read_frame(path: Path) -> pd.DataFrame:
    return pd.read_parquet(path).set_index("id")


@dataclass
class Part(Generic[Account]):
    """Patients' rows, indexed by id, and the account of how they were made.

    A cohort holds everyone in the source, with ``arm``, ``left_out`` (a reason, or
    blank) and, where they apply, ``second_arm``, ``cluster``, ``study``, the propensities, and
    ``lost`` (why a member has no outcome, if the cohort's own reading shows that).
    For a time to an event, ``outcome`` is the time, and ``happened`` is 1 for an event. With
    visits, ``outcome`` is that of the visit that counts, and each visit has a column of its own.
    """

    frame: pd.DataFrame
    account: Account

    def save(self, folder: Folder, name: str) -> None:
        write_frame(folder / f"{name}.parquet", self.frame)
        self.account.save(folder / f"{name}.json")


def load_part(folder: Folder, name: str, kind: type[Account]) -> Part[Account]:
    return Part(read_frame(folder / f"{name}.parquet"), kind.load(folder / f"{name}.json"))


class Parts(NamedTuple):
    cohort: Part[CohortAccount]
    covariates: Part[CovariatesAccount]
    outcome: Part[OutcomeAccount]

    def save(self, folder: Folder) -> None:
        self.cohort.save(folder, "cohort")
        self.covariates.save(folder, "covariates")
        self.outcome.save(folder, "outcome")

    @classmethod
    def load(cls, folder: Folder) -> "Parts":
        return cls(
            load_part(folder, "cohort", CohortAccount),
            load_part(folder, "covariates", CovariatesAccount),
            load_part(folder, "outcome", OutcomeAccount),
        )


def members_of(cohort: Part[CohortAccount]) -> pd.DataFrame:
    """Return the rows of those who are in the comparison."""
    return cohort.frame[cohort.frame["left_out"].isna()]


def narrowed(cohort: Part[CohortAccount]) -> Part[CohortAccount]:
    """Return the cohort of one outcome, which has lost those whom `among` leaves out."""
    if NOT_AMONG not in cohort.frame:
        return cohort
    people = cohort.frame.drop(columns=NOT_AMONG)
    people["left_out"] = people["left_out"].fillna(reasons := cohort.frame[NOT_AMONG])
    flow = cohort.account.flow + flow_of(people[reasons.notna()], [], list(reasons.dropna()))
    return Part(people, cohort.account.model_copy(update={"flow": flow}))


def assigned_in(people: pd.DataFrame, flow: Sequence[Exclusion]) -> pd.DataFrame:
    """Return the rows of those who are in the comparison, or were lost from it."""
    losses = [exclusion.reason for exclusion in flow if exclusion.is_loss]
    return people[people["left_out"].isna() | people["left_out"].isin(losses)]


def cluster_numbers(people: pd.DataFrame) -> Ints | None:
    return pd.factorize(people["cluster"])[0].astype(np.int64) if "cluster" in people else None


def covariates_part(
    ids: pd.Index, values: Mapping[str, pd.Series], account: CovariatesAccount
) -> Part[CovariatesAccount]:
    kept = {c.column: values[c.name] for c in account.covariates + account.others if not c.dropped}
    return Part(pd.DataFrame(kept, ids), account)


def flow_of(
    people: pd.DataFrame,
    outside: Sequence[str],
    losses: Sequence[str],
    by_where: Sequence[str] = (),
) -> list[Exclusion]:
    """Count, in order, those who are outside the comparison, and those who were lost from it."""
    flow = []
    for reason in distinct([*outside, *by_where, *losses]):
        arms = people.loc[people["left_out"] == reason, "arm"]
        if len(arms):
            by_arm = {arm: int(n) for arm, n in arms.value_counts().sort_index().items()}
            flow.append(Exclusion(reason=reason, n=len(arms), by_arm=by_arm))
            flow[-1].is_loss, flow[-1].is_by_where = reason in losses, reason in by_where
    return flow
