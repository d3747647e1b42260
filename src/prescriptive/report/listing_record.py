"""An analysis's entry in the index."""

from prescriptive.records import Record


class Listing(Record):
    """What the index and the end of a run say of an analysis, in its report's own words."""

    title: str
    synthetic: bool
    facts: str
    verdict: str  # on the average effect
    effects: list[str]
    rule: str
    doubts: list[str]  # that bear on the answers
