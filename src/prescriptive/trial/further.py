"""What a paper reports besides the main outcome: the other outcomes, the harms, and who left."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from prescriptive.cautions import Caution
from prescriptive.files import atomically
from prescriptive.records import Record
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.harms import Harms, HarmsAccount, Leaving, LeavingAccount
from prescriptive.trial.parts import read_frame, write_frame

FOLDER = "further"


class Contents(Record):
    outcomes: list[str]  # each is in the folder of its number, since a name may be any text
    harms: HarmsAccount | None
    leaving: LeavingAccount | None


@dataclass
class SecondaryData:
    outcomes: dict[str, AnalysisSet] = field(default_factory=dict)
    harms: Harms | None = None
    leaving: Leaving | None = None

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
