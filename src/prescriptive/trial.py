"""The trial: one row a patient, with a record of who and what was left out and why.

Every source, STAR*D or a table, yields a cohort, covariates and an outcome.
``assembly`` joins them, and nothing after that knows where they came from.
"""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from prescriptive.files import Record, atomically, read_record, write_record

ARM_COLUMNS = ("arm", "second_arm")  # by stage
OWN_COLUMNS = ("id", "arm", "outcome")


@dataclass
class Part:
    """Patients' rows, indexed by id, and the account of how they were made.

    A cohort holds everyone in the source, with ``arm``, ``left_out`` (a reason, or
    blank) and, where they apply, ``second_arm`` and each arm's chance.
    """

    frame: pd.DataFrame
    account: Record

    def save(self, path: Path) -> None:
        write_frame(path, self.frame)
        write_record(path.with_suffix(".json"), self.account)

    @classmethod
    def load(cls, path: Path) -> "Part":
        return cls(pd.read_parquet(path).set_index("id"), read_record(path.with_suffix(".json")))


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    with atomically(path) as partial:
        frame.rename_axis("id").reset_index().to_parquet(partial, index=False)


@dataclass
class Covariate:
    name: str
    label: str
    source: str  # where it was read, and how it was derived
    kind: Literal["number", "category"] = "number"
    stage: int = 1  # the first decision that may use it
    blank: int = 0  # patients without a value, for any reason
    missing_codes: int = 0  # raw values that were declared to mean missing
    out_of_range: int = 0  # raw or derived values that were impossible
    dropped: str | None = None
    codes: dict[str, str] = field(default_factory=dict)  # the file's value labels

    @property
    def column(self) -> str:
        """Return the name under which it is stored, clear of the trial's own columns."""
        taken = self.name.replace(" (covariate)", "") in OWN_COLUMNS
        return f"{self.name} (covariate)" if taken else self.name


def covariates_part(
    ids: pd.Index, values: dict[str, pd.Series], covariates: list[Covariate], **account: Any
) -> Part:
    frame = pd.DataFrame({c.column: values[c.name] for c in covariates if not c.dropped}, ids)
    return Part(frame, {"covariates": [asdict(c) for c in covariates], **account})


def chance_column(stage: int, arm: str) -> str:
    return f"chance {stage + 1} {arm}"


def truth_column(arm: str) -> str:
    return f"truth {arm}"


@dataclass
class Trial:
    patients: pd.DataFrame  # arm, outcome, then the covariates
    design: pd.DataFrame  # the cohort's columns for everyone, with the final `left_out`
    account: Record

    @cached_property
    def covariates(self) -> list[Covariate]:
        return [Covariate(**c) for c in self.account["covariates"] if not c["dropped"]]

    @cached_property
    def analysed(self) -> pd.DataFrame:
        """Return the design's rows for the patients in the analysis."""
        return self.design.loc[self.patients.index]

    @property
    def sign(self) -> int:
        """Return the factor that makes higher outcomes better."""
        return -1 if self.account["outcome"]["better"] == "lower" else 1

    def known_before(self, stage: int) -> pd.DataFrame:
        """Return the covariates that a stage's rule may use, under their own names."""
        known = [c for c in self.covariates if c.stage <= stage + 1]
        return self.patients[[c.column for c in known]].set_axis([c.name for c in known], axis=1)

    def save(self, path: Path) -> None:
        write_frame(path.with_name("design.parquet"), self.design)
        Part(self.patients, self.account).save(path)

    @classmethod
    def load(cls, path: Path) -> "Trial":
        part, design = Part.load(path), pd.read_parquet(path.with_name("design.parquet"))
        return cls(part.frame, design.set_index("id"), part.account)
