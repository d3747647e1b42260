"""The three parts that every source yields: a cohort, its covariates and its outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from prescriptive.array_types import Ints
from prescriptive.files import write_bytes
from prescriptive.records import stored_form
from prescriptive.sequences import distinct
from prescriptive.trial.account import (
    CohortAccount,
    CovariatesAccount,
    Exclusion,
    OutcomeAccount,
    Remarks,
)

ARM_COLUMNS = ("arm", "second_arm")  # by decision
Account = TypeVar("Account", bound=Remarks)


def propensity_column(decision: int, arm: str) -> str:
    return f"chance {decision + 1} {arm}"


def baseline_column(name: str) -> str:
    return f"baseline {name}"


def truth_column(arm: str) -> str:
    return f"truth {arm}"


def _as_parquet(frame: pd.DataFrame) -> bytes:
    return frame.rename_axis("id").reset_index().to_parquet(index=False)


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    write_bytes(path, _as_parquet(frame))


def read_frame(path: Path) -> pd.DataFrame:
    return pd.read_parquet(path).set_index("id")


@dataclass
class Part(Generic[Account]):
    """Patients' rows, indexed by id, and the account of how they were made.

    A cohort holds everyone in the source, with ``arm``, ``left_out`` (a reason, or
    blank) and, where they apply, ``second_arm``, ``cluster``, ``study``, the propensities, and
    ``lost`` (why a member has no outcome, if the cohort's own reading shows that).
    For a time to an event, ``outcome`` is the time, and ``happened`` is 1 for an event.
    """

    frame: pd.DataFrame
    account: Account

    def save(self, path: Path) -> None:
        write_frame(path, self.frame)
        self.account.save(path.with_suffix(".json"))


def load_part(path: Path, kind: type[Account]) -> Part[Account]:
    return Part(read_frame(path), kind.load(path.with_suffix(".json")))


class Parts(NamedTuple):
    cohort: Part[CohortAccount]
    covariates: Part[CovariatesAccount]
    outcome: Part[OutcomeAccount]

    def as_files(self) -> dict[str, bytes]:
        """Return the contents of the files that ``load`` reads, by name."""
        files = {}
        for name in ("cohort", "covariates", "outcome"):
            part = getattr(self, name)
            files[f"{name}.parquet"] = _as_parquet(part.frame)
            files[f"{name}.json"] = stored_form(part.account).encode()
        return files

    @classmethod
    def load(cls, folder: Path) -> "Parts":
        return cls(
            load_part(folder / "cohort.parquet", CohortAccount),
            load_part(folder / "covariates.parquet", CovariatesAccount),
            load_part(folder / "outcome.parquet", OutcomeAccount),
        )


def members_of(cohort: Part[CohortAccount]) -> pd.DataFrame:
    """Return the rows of those who are in the comparison."""
    return cohort.frame[cohort.frame["left_out"].isna()]


def cluster_numbers(people: pd.DataFrame) -> Ints | None:
    return pd.factorize(people["cluster"])[0].astype(np.int64) if "cluster" in people else None


def covariates_part(
    ids: pd.Index, values: Mapping[str, pd.Series], account: CovariatesAccount
) -> Part[CovariatesAccount]:
    kept = {c.column: values[c.name] for c in account.covariates + account.others if not c.dropped}
    return Part(pd.DataFrame(kept, ids), account)


def flow_of(people: pd.DataFrame, outside: Sequence[str], losses: Sequence[str]) -> list[Exclusion]:
    """Count, in order, those who are outside the comparison, and those who were lost from it."""
    flow = []
    for reason in distinct([*outside, *losses]):
        arms = people.loc[people["left_out"] == reason, "arm"]
        if len(arms):
            by_arm = {arm: int(n) for arm, n in arms.value_counts().sort_index().items()}
            flow.append(
                Exclusion(reason=reason, n=len(arms), by_arm=by_arm, is_loss=reason in losses)
            )
    return flow
