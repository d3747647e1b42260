"""The whole trial: everyone who was assigned, and an analysis set for each named outcome."""

from dataclasses import dataclass, replace

import pandas as pd

from prescriptive.files import Folder
from prescriptive.records import MAIN_OUTCOME
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import read_frame, write_frame


@dataclass
class Trial:
    assigned: pd.DataFrame  # by id: the arms, the design's other columns, and each baseline column
    outcomes: dict[str, AnalysisSet]

    @property
    def main(self) -> AnalysisSet:
        """Return the outcome that subgroups, the heterogeneity test and rules are of."""
        return self.outcomes[MAIN_OUTCOME]

    @property
    def n_assigned(self) -> dict[str, int]:
        arms = self.main.account.first_decision.arms
        return {arm: int((self.assigned["arm"] == arm).sum()) for arm in arms}

    def save(self, folder: Folder) -> None:
        write_frame(folder / "baseline.parquet", self.assigned)
        further = [name for name in self.outcomes if name != MAIN_OUTCOME]
        account = self.main.account.model_copy(update={"further_outcomes": further})
        replace(self.main, account=account).save(folder)
        for name in further:
            self.outcomes[name].save(folder / "outcomes" / name)

    @classmethod
    def load(cls, folder: Folder) -> "Trial":
        baseline = folder / "baseline.parquet"
        # `audit` opens projects from the first releases too, which lack this file.
        assigned = read_frame(baseline) if baseline.exists() else pd.DataFrame()
        outcomes = {MAIN_OUTCOME: AnalysisSet.load(folder, assigned)}
        for name in outcomes[MAIN_OUTCOME].account.further_outcomes:
            outcomes[name] = AnalysisSet.load(folder / "outcomes" / name, assigned)
        return cls(assigned, outcomes)
