"""The trial as tables: who was assigned, each outcome's analysis set, the harms and who left."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import AverageKeys
from prescriptive.files import Folder, atomically
from prescriptive.records import MAIN_OUTCOME, Record
from prescriptive.trial.account import HarmsForm, Remarks
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import read_frame, write_frame

MOST_TERMS, MOST_REASONS = 5000, 50
FOLDER = "secondary"
Entry = TypeVar("Entry", bound=AverageKeys)


class HarmsAccount(Remarks):
    form: HarmsForm
    source: str
    population: str = ""  # who is counted, and in which arm, in words
    listed: dict[str, str | None] = {}  # the terms that were asked about, with their groups
    serious: list[str] | None = None  # the serious ones among those; None if nothing says which


@dataclass
class Harms:
    """All three are indexed by the patient's id."""

    arm: pd.Series  # of each patient who is counted
    # `term` and `is_serious`, any `group`, and of a checklist `is_new`: not ticked on entry
    events: pd.DataFrame
    unknown: pd.Series  # a term that the patient may or may not have had
    account: HarmsAccount


class LeavingAccount(Remarks):
    source: str


@dataclass
class Leaving:
    reasons: pd.Series  # by the id of each who was assigned and left
    account: LeavingAccount


class Contents(Record):
    outcomes: list[str]  # each is in the folder of its number, since a name may be any text
    harms: HarmsAccount | None
    leaving: LeavingAccount | None


@dataclass
class SecondaryData:
    outcomes: dict[str, AnalysisSet] = field(default_factory=dict)
    harms: Harms | None = None
    leaving: Leaving | None = None

    def with_keys(self, entries: Sequence[Entry]) -> list[tuple[str, AnalysisSet, Entry]]:
        """Return each outcome with its name, and the keys of the entry that it is from."""
        keys = {entry.name: entry for entry in entries}
        return [(n, own, keys[own.account.pattern or n]) for n, own in self.outcomes.items()]

    def warnings_beyond(self, known: list[Caution]) -> list[Caution]:
        """Leave out what an outcome only repeats of the main one's."""
        found = [w for each in (self.harms, self.leaving) if each for w in each.account.warnings]
        for name, analysed in self.outcomes.items():
            own = analysed.account.warnings
            found += [replace(each, outcome=name) for each in own if each not in known]
        return [each for each in found if each not in known]

    def save(self, path: Path) -> None:
        with atomically(path) as folder:
            for number, analysed in enumerate(self.outcomes.values(), 1):
                analysed.save_whole(folder / str(number))
            if self.harms:
                write_frame(folder / "harms_patients.parquet", self.harms.arm.to_frame("arm"))
                write_frame(folder / "harms_events.parquet", self.harms.events)
                write_frame(folder / "harms_unknown.parquet", self.harms.unknown.to_frame("term"))
            if self.leaving:
                write_frame(folder / "leaving.parquet", self.leaving.reasons.to_frame("reason"))
            Contents(
                outcomes=list(self.outcomes),
                harms=self.harms.account if self.harms else None,
                leaving=self.leaving.account if self.leaving else None,
            ).save(folder / "contents.json")

    @classmethod
    def load(cls, folder: Path) -> "SecondaryData":
        contents, found = Contents.load(folder / "contents.json"), cls()
        for number, name in enumerate(contents.outcomes, 1):
            found.outcomes[name] = AnalysisSet.load_whole(folder / str(number))
        if contents.harms:
            found.harms = Harms(
                read_frame(folder / "harms_patients.parquet")["arm"],
                read_frame(folder / "harms_events.parquet"),
                read_frame(folder / "harms_unknown.parquet")["term"],
                contents.harms,
            )
        if contents.leaving:
            reasons = read_frame(folder / "leaving.parquet")["reason"]
            found.leaving = Leaving(reasons, contents.leaving)
        return found


@dataclass
class Trial:
    assigned: pd.DataFrame  # by id: the arms, the design's other columns, and each baseline column
    main: AnalysisSet  # which subgroups, the heterogeneity test and rules are of
    secondary: SecondaryData = field(default_factory=SecondaryData)

    @property
    def outcomes(self) -> dict[str, AnalysisSet]:
        return {MAIN_OUTCOME: self.main, **self.secondary.outcomes}

    @property
    def secondary_warnings(self) -> list[Caution]:
        return self.secondary.warnings_beyond(self.main.account.warnings)

    @property
    def warnings(self) -> list[Caution]:
        return self.main.account.warnings + self.secondary_warnings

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
        trial.secondary = SecondaryData.load(folder / FOLDER)
        return trial
