"""chance.json: the in-sample gain, beside what shuffled arms give."""

from prescriptive.records import Record


class Shuffles(Record):
    gain: float
    size: int
    shuffled_gains: list[float]
    shuffled_sizes: list[int]
    p_value: float


class Chance(Record):
    obstacle: str | None = None  # why there are no shuffles
    method: str | None = None
    shuffles: Shuffles | None = None
