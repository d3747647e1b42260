"""Every kind of outcome. A table's outcome is of the first that claims it."""

from prescriptive.outcomes.amount import Continuous
from prescriptive.outcomes.binary import Binary
from prescriptive.outcomes.counts import EventCount
from prescriptive.outcomes.ordered import Ordered, Valued
from prescriptive.outcomes.time_to_event.outcome import TimeToEvent
from prescriptive.outcomes.visits.binary import RepeatedBinary
from prescriptive.outcomes.visits.outcome import Longitudinal
from prescriptive.trial.outcome import Outcome

KINDS: list[type[Outcome]] = [
    RepeatedBinary,
    Longitudinal,
    TimeToEvent,
    EventCount,
    Valued,
    Ordered,
    Binary,
    Continuous,
]
