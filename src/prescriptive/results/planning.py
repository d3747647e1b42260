"""What this trial could have shown, and what a trial to confirm its rule would need."""

from prescriptive.records import Record


class PowerCurve(Record):
    gain: float  # over the closest rival. Like all gains here, above 0 is a benefit
    patients: int  # for a power of 80%
    clusters: int | None
    power: list[float]  # at each of the plan's sizes


class Planning(Record):
    rival: str
    departing: float  # the share of patients to whom the rule gives another arm than the rival
    is_hypothetical: bool  # the rule hardly departs, so the detectable gain is for one that does
    detectable_gain: float
    patients_to_confirm: int | None
    sizes: list[int]
    curves: list[PowerCurve]  # for the gain found, or else the detectable one; then smaller gains
