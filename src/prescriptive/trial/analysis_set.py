"""The patients who are analysed for one outcome, as tables and as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.files import Folder
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding
from prescriptive.stats.response import Response
from prescriptive.trial.account import Covariate, TrialAccount
from prescriptive.trial.decisions import arm_at
from prescriptive.trial.parts import (
    baseline_column,
    cluster_numbers,
    propensity_column,
    read_frame,
    truth_column,
    write_frame,
)


@dataclass
class AnalysisSet:
    """The patients who are analysed for one outcome. Decisions are counted from 0."""

    patients: pd.DataFrame  # arm, outcome, then the covariates
    design: pd.DataFrame  # the cohort's columns for everyone, with the final `left_out`
    account: TrialAccount

    @cached_property
    def covariates(self) -> list[Covariate]:
        return [covariate for covariate in self.account.covariates if not covariate.dropped]

    @cached_property
    def labels(self) -> dict[str, str]:
        """Return the text to show for each covariate, by its name."""
        return {each.name: each.label for each in self.account.covariates + self.account.others}

    @property
    def at_baseline(self) -> list[Covariate]:
        """Return the first decision's covariates, and the other columns that were known by then."""
        return [each for each in self.covariates if each.decision == 1] + self.account.others

    def baseline(self, name: str) -> Covariate:
        return next(each for each in self.at_baseline if each.name == name)

    def values_of(self, covariate: Covariate) -> pd.Series:
        if covariate in self.account.others:
            return self.design_rows[baseline_column(covariate.name)]
        return self.patients[covariate.column]

    def baseline_values(self, names: list[str]) -> pd.DataFrame:
        values = {name: self.values_of(self.baseline(name)) for name in names}
        return pd.DataFrame(values, self.patients.index)

    def adjusting_values(self, names: list[str]) -> pd.DataFrame:
        """Return the same, with the outcome's own baseline on the scale that it is analysed on."""
        values = self.baseline_values(names)
        if (name := self.account.own_baseline) in names:
            values[name] = self.account.outcome.as_at_baseline(values[name])
        return values

    @cached_property
    def design_rows(self) -> pd.DataFrame:
        """Return the design's rows for the patients in the analysis."""
        return self.design.loc[self.patients.index]

    @property
    def recorded(self) -> pd.DataFrame:
        """Return each analysed patient's outcome, with what its kind keeps beside it."""
        return self.design_rows.assign(outcome=self.patients["outcome"])

    @property
    def observed(self) -> pd.Series:
        """Return each analysed patient's outcome, blank where it is missing."""
        return self.account.outcome.as_observed(self.recorded)

    def changes_from(self, baseline: str) -> pd.Series:
        """Return each patient's outcome minus its baseline, blank where either is missing."""
        return self.observed - self.adjusting_values([baseline])[baseline]

    @property
    def sign(self) -> int:
        return self.account.outcome.sign

    def arm_at(self, decision: int) -> pd.Series:
        """Return each analysed patient's arm, which is blank for those who left before."""
        return arm_at(self.design_rows, self.account.decisions, decision)

    def arm_sizes(self, decision: int) -> dict[str, int]:
        counts = self.arm_at(decision).value_counts()
        return {arm: int(counts[arm]) for arm in self.account.decisions[decision].arms}

    def known_before(self, decision: int) -> pd.DataFrame:
        """Return the covariates that a decision's rule may use, under their own names."""
        known = [c for c in self.covariates if c.decision <= decision + 1]
        return self.patients[[c.column for c in known]].set_axis([c.name for c in known], axis=1)

    def reaching(self, decision: int) -> pd.DataFrame:
        """Return the same, of the patients who had that decision."""
        return self.known_before(decision)[self.arm_at(decision).notna()]

    def bare(self) -> "AnalysisSet":
        """Return all that rules are learned and tested on, which no label or subgroup changes."""
        design = self.design.drop(columns=[baseline_column(c.name) for c in self.account.others])
        return AnalysisSet(self.patients, design, self.account.bare())

    def save(self, folder: Folder) -> None:
        bare = self.bare()
        write_frame(folder / "trial.parquet", self.patients)
        write_frame(folder / "design.parquet", bare.design)
        bare.account.save(folder / "design.json")
        self.account.save(folder / "trial.json")

    @classmethod
    def load(cls, folder: Folder, baseline: pd.DataFrame) -> "AnalysisSet":
        """``baseline`` holds the columns that only `adjust` and `subgroups` name."""
        design = read_frame(folder / "design.parquet")
        account = TrialAccount.load(folder / "trial.json")
        others = [baseline_column(other.name) for other in account.others]
        return cls(read_frame(folder / "trial.parquet"), design.join(baseline[others]), account)

    def save_whole(self, folder: Path) -> None:
        """Store one that no learner reads, and that so needs no bare form."""
        write_frame(folder / "trial.parquet", self.patients)
        write_frame(folder / "design.parquet", self.design)
        self.account.save(folder / "trial.json")

    @classmethod
    def load_whole(cls, folder: Path) -> "AnalysisSet":
        patients, design = (read_frame(folder / f) for f in ("trial.parquet", "design.parquet"))
        return cls(patients, design, TrialAccount.load(folder / "trial.json"))

    @classmethod
    def load_bare(cls, folder: Folder) -> "AnalysisSet":
        patients, design = (read_frame(folder / f) for f in ("trial.parquet", "design.parquet"))
        return cls(patients, design, TrialAccount.load(folder / "design.json"))


def coding_of(analysed: AnalysisSet, decision: int) -> Coding:
    return Coding.of(analysed.known_before(decision))


def arrays_of(analysed: AnalysisSet, decision: int = 0) -> TrialArrays:
    """Return a decision and those after it, with higher outcomes made the better ones."""
    described, coding = analysed.account.decisions[decision], coding_of(analysed, decision)
    arms = described.arms
    propensities = None
    if described.propensity in ("given", "acceptability"):
        given = analysed.design_rows[[propensity_column(min(decision, 1), arm) for arm in arms]]
        if described.after:
            given = given.div(given.sum(axis=1), axis=0).where(analysed.arm_at(decision).notna())
        propensities = np.ascontiguousarray(given.fillna(1 / len(arms)).to_numpy().T)
    is_last = decision + 1 == len(analysed.account.decisions)
    arrays = TrialArrays.of(
        coding.encode(analysed.known_before(decision), blanks=True),
        pd.Index(arms).get_indexer(analysed.arm_at(decision)).astype(np.int64),
        analysed.sign * analysed.patients["outcome"].to_numpy() + 0.0,  # adding 0 turns -0 into 0
        starts=coding.starts,
        arms=arms,
        propensities=propensities,
        estimated=described.propensity == "estimated",
        later=None if is_last else arrays_of(analysed, decision + 1),
        clusters=cluster_numbers(analysed.design_rows),
        scale=analysed.account.outcome.scale,
    )
    if described.options:
        arrays = replace(arrays, options=list(described.options.values()))
    if not analysed.account.studies:
        return arrays
    studies = pd.Index(analysed.account.studies).get_indexer(analysed.design_rows["study"])
    return arrays.in_studies(studies.astype(np.int64))


def response_of(analysed: AnalysisSet) -> Response:
    return analysed.account.outcome.response(analysed.recorded.dropna(subset="outcome"))


def true_outcomes(analysed: AnalysisSet) -> Floats | None:
    """Return each arm's expected outcome for each patient, if the data are made up."""
    if analysed.account.true_covariates is None:
        return None
    columns = [truth_column(arm) for arm in analysed.account.first_decision.arms]
    return analysed.design_rows[columns].to_numpy().T
