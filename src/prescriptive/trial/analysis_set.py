"""The trial as a table."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from prescriptive.trial.account import Covariate, TrialAccount
from prescriptive.trial.parts import (
    ARM_COLUMNS,
    baseline_column,
    read_frame,
    truth_column,
    write_frame,
)

COARSE_DIGITS = 3


@dataclass
class Trial:
    """Decisions are counted from 0 in every method's argument."""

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
            return self.analysed[baseline_column(covariate.name)]
        return self.patients[covariate.column]

    @cached_property
    def analysed(self) -> pd.DataFrame:
        """Return the design's rows for the patients in the analysis."""
        return self.design.loc[self.patients.index]

    @property
    def recorded(self) -> pd.DataFrame:
        """Return each analysed patient's outcome, with what its kind keeps beside it."""
        return self.analysed.assign(outcome=self.patients["outcome"])

    @property
    def sign(self) -> int:
        return self.account.outcome.sign

    @property
    def true_arm_values(self) -> dict[str, float]:
        """Return the expected outcome if everyone had each arm, where the data are made up."""
        if self.account.true_covariates is None:
            return {}
        arms = self.account.first_decision.arms
        return {arm: float(self.analysed[truth_column(arm)].mean()) for arm in arms}

    def arm_at(self, decision: int) -> pd.Series:
        """Return each analysed patient's arm, which is blank for those who left before."""
        return self.analysed[ARM_COLUMNS[decision]]

    def arm_sizes(self, decision: int) -> dict[str, int]:
        counts = self.arm_at(decision).value_counts()
        return {arm: int(counts[arm]) for arm in self.account.decisions[decision].arms}

    @property
    def assigned(self) -> dict[str, int]:
        """Count everyone in the comparison's population by their first arm, analysed or not."""
        losses = [exclusion for exclusion in self.account.flow if exclusion.is_loss]
        return {
            arm: n + sum(loss.by_arm.get(arm, 0) for loss in losses)
            for arm, n in self.arm_sizes(0).items()
        }

    def published_tallies(self, decision: int = 0) -> dict[str, dict[str, int | None]]:
        """Count each arm's patients by what became of them, with None for what is withheld.

        One small count takes the rest of its arm along, since the arm's mean or curve is a second
        equation in them. A mean rank rests on every arm's categories, so those all go together.
        """
        outcome, limit = self.account.outcome, self.account.disclosure
        tallies = {
            arm: outcome.tally(self.recorded[self.arm_at(decision) == arm])
            for arm in self.account.decisions[decision].arms
        }
        withheld = [arm for arm, own in tallies.items() if limit.any_small(list(own.values()))]
        if withheld and outcome.is_in_categories:
            withheld = list(tallies)
        return {
            arm: {name: None if arm in withheld else n for name, n in own.items()}
            for arm, own in tallies.items()
        }

    @property
    def withholds_tallies(self) -> bool:
        return any(None in own.values() for own in self.published_tallies().values())

    @property
    def published_digits(self) -> int | None:
        """Return the digits to round every figure to, if exact ones would give away categories."""
        is_coarse = self.account.outcome.is_in_categories and self.withholds_tallies
        return COARSE_DIGITS if is_coarse else None

    def known_before(self, decision: int) -> pd.DataFrame:
        """Return the covariates that a decision's rule may use, under their own names."""
        known = [c for c in self.covariates if c.decision <= decision + 1]
        return self.patients[[c.column for c in known]].set_axis([c.name for c in known], axis=1)

    @property
    def _other_columns(self) -> list[str]:
        return [baseline_column(other.name) for other in self.account.others]

    def bare(self) -> "Trial":
        """Return all that rules are learned and tested on, which no label or subgroup changes."""
        design = self.design.drop(columns=self._other_columns)
        return Trial(self.patients, design, self.account.bare())

    def equals(self, other: "Trial") -> bool:
        tables = ((self.patients, other.patients), (self.design, other.design))
        return self.account.model_dump() == other.account.model_dump() and all(
            ours.equals(theirs) for ours, theirs in tables
        )

    def save(self, path: Path) -> None:
        bare = self.bare()
        write_frame(path, self.patients)
        write_frame(path.with_name("design.parquet"), bare.design)
        bare.account.save(path.with_name("design.json"))
        write_frame(path.with_name("baseline.parquet"), self.design[self._other_columns])
        self.account.save(path.with_suffix(".json"))

    @classmethod
    def load(cls, path: Path) -> "Trial":
        design = read_frame(path.with_name("design.parquet"))
        account = TrialAccount.load(path.with_suffix(".json"))
        # Before the bare trial was stored apart, the design held these columns too.
        if any(baseline_column(other.name) not in design for other in account.others):
            design = pd.concat([design, read_frame(path.with_name("baseline.parquet"))], axis=1)
        return cls(read_frame(path), design, account)

    @classmethod
    def load_bare(cls, path: Path) -> "Trial":
        design = read_frame(path.with_name("design.parquet"))
        return cls(read_frame(path), design, TrialAccount.load(path.with_name("design.json")))
