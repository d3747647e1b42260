"""The trial as tables: everyone who was assigned, each outcome's analysis set, and the harms."""

from dataclasses import dataclass, field

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.files import Folder
from prescriptive.records import MAIN_OUTCOME
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.further import FOLDER, SecondaryData
from prescriptive.trial.parts import read_frame, write_frame


@dataclass
class Trial:
    assigned: pd.DataFrame  # by id: the arms, the design's other columns, and each baseline column
    main: AnalysisSet  # which subgroups, the heterogeneity test and rules are of
    further: SecondaryData = field(default_factory=SecondaryData)

    @property
    def outcomes(self) -> dict[str, AnalysisSet]:
        return {MAIN_OUTCOME: self.main, **self.further.outcomes}

    @property
    def further_warnings(self) -> list[Caution]:
        return self.further.warnings_beyond(self.main.account.warnings)

    @property
    def warnings(self) -> list[Caution]:
        return self.main.account.warnings + self.further_warnings

    def save(self, folder: Folder) -> None:
        """Store all but what is further, which its reader has stored."""
        write_frame(folder / "baseline.parquet", self.assigned)
        self.main.save(folder)

    @classmethod
    def load_main(cls, folder: Folder) -> "Trial":
        assigned = read_frame(folder / "baseline.parquet")
        return cls(assigned, AnalysisSet.load(folder, assigned))

    @classmethod
    def load(cls, folder: Folder) -> "Trial":
        trial = cls.load_main(folder)
        trial.further = SecondaryData.load(folder / FOLDER)
        return trial
