"""Results of inference that are stored as they are."""

from prescriptive.records import Omittable, Record
from prescriptive.stats.estimate import Interval


class ByRanks(Record):
    """An arm against the first, by the ranks of independent patients who count alike."""

    shift: Omittable[Interval] = None
    rank_p_value: Omittable[float] = None
    log_rank_p_value: Omittable[float] = None
