"""results.json of `level: all`. A count is None where `smallest_count` withholds it."""

from prescriptive.records import Omittable, Record
from prescriptive.stats.estimate import Interval

SCALES = {"qids_c": "QIDS-C16", "qids_sr": "QIDS-SR16", "hrsd": "HRSD-17"}


class Rate(Record):
    n: int | None
    of: int | None
    share: Interval | None  # with Wilson's interval


class Outcomes(Record):
    """Of everyone who entered. A scale that the download lacks is absent."""

    entered: int | None
    remission: dict[str, Rate]  # by scale
    response: dict[str, Rate]
    unrated: dict[str, int | None]  # at exit, who count as neither


class TreatmentOutcomes(Outcomes):
    name: str


class LevelOutcomes(Outcomes):
    moved_on: dict[str, int | None]  # by the next level
    follow_up: int | None
    left: int | None
    treatments: dict[str, TreatmentOutcomes]


class Cumulative(Record):
    """The share who remitted within four steps, on one scale and in one population."""

    scale: str
    least_hrsd: int | None  # at enrollment, if the population has such a limit
    steps: list[Rate]
    if_all_went_on: Interval | None
    ever_remitted: Rate


class RelapsePoint(Record):
    month: int
    at_risk: int | None
    relapsed: float  # by Kaplan and Meier's estimate


class Relapse(Record):
    label: str
    followed: int | None  # with a score after follow-up began
    relapses: int | None
    curve: list[RelapsePoint]
    at_one_year: Interval | None


class BesidePublished(Record):
    figure: str
    source: str
    published: float
    ours: float | None
    is_share: bool


class Overview(Record):
    name: str
    synthetic: bool
    smallest_count: Omittable[int] = None
    screened: int | None
    enrolled: int | None
    levels: dict[str, LevelOutcomes]
    steps: dict[str, Outcomes]
    cumulative: list[Cumulative]
    relapse_by_steps: list[Relapse]
    relapse_by_remission: list[Relapse]
    published: Omittable[list[BesidePublished]] = None  # never of made-up patients
    gaps: list[str]  # what the download lacks, and which figures that costs
    warnings: list[str]
