"""A draft's keys, each with its reason."""

from dataclasses import dataclass, field
from typing import NamedTuple

from prescriptive.drafting.survey import Column
from prescriptive.drafting.timing import Timing, Verdict


class Given(NamedTuple):
    """What only the user can say."""

    treatment: Column
    outcome: Column
    better: str
    event: str | None


class Choice(NamedTuple):
    key: str
    value: object
    reason: str
    is_made: bool = True  # or else it is offered in a comment


@dataclass
class Draft:
    choices: list[Choice] = field(default_factory=list)
    verdicts: dict[str, Verdict] = field(default_factory=dict)  # by column
    labels: dict[str, str] = field(default_factory=dict)

    def named(self, timing: Timing) -> list[str]:
        return [name for name, verdict in self.verdicts.items() if verdict.timing is timing]
