"""A draft's keys, each with its reason, and their commented YAML."""

import math
import re
import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

import yaml

from prescriptive.config.json_schema import SCHEMA_LINE
from prescriptive.config.schema import FORMAT
from prescriptive.drafting.survey import Column
from prescriptive.drafting.timing import Timing, Verdict
from prescriptive.errors import printable

ONLY_YOU = (
    "Only you can know which columns were measured before treatment. The covariates were chosen "
    "by their names, labels, places and balance, and one that was measured later makes every "
    "answer invalid. Read the list before you run."
)
WIDTH = 100
HEADINGS = {Timing.LATER: "Left out as later.", Timing.UNUSABLE: "Left out as unusable."}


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


def as_yaml(draft: Draft) -> str:
    name, *choices = draft.choices
    lines = [SCHEMA_LINE, "#", *_comment(f"This is a draft. {ONLY_YOU}", 0), ""]
    lines += [f"format: {FORMAT}", "seed: 2014", "", "analyses:", f"  - name: {_flow(name.value)}"]
    for choice in choices:
        lines += _choice(choice)
    return "\n".join([*lines, "", "    covariates:", *_covariates(draft), ""])


def _choice(choice: Choice) -> list[str]:
    line = f"    {'' if choice.is_made else '# '}{choice.key}: {_flow(choice.value)}"
    return ["", *_comment(choice.reason, 4), line] if choice.reason else [line]


def _covariates(draft: Draft) -> list[str]:
    lines = []
    for timing in Timing:
        by_reason: dict[str, list[str]] = {}
        for name in draft.named(timing):
            by_reason.setdefault(draft.verdicts[name].reason, []).append(name)
        for reason, names in by_reason.items():
            if timing in HEADINGS:
                lines += ["", *_comment(f"{HEADINGS[timing]} {reason}", 4)]
                lines += _comment(", ".join(names), 4, "  ")
            elif timing is Timing.BASELINE:
                lines += _comment(reason, 6)
                lines += [f"      - {_entry(draft, name)}" for name in names]
            else:
                lines += ["", *_comment(f"Doubtful. {reason} Unmark any that is of baseline.", 6)]
                lines += [f"      # - {_entry(draft, name)}" for name in names]
    return lines


def _entry(draft: Draft, name: str) -> str:
    label = draft.labels.get(name)
    return _flow(name) + (f"  # {printable(label)}" if label else "")


def _comment(text: str, indent: int, inset: str = "") -> list[str]:
    start = f"{' ' * indent}# {inset}"
    return [start + line for line in textwrap.wrap(printable(text), WIDTH - len(start))]


def _flow(value: object) -> str:
    """Write a value on one line. Whole numbers need no quotes, since keys take them as text."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, width=math.inf, sort_keys=False
    )
    return re.sub(r"(?<=[\[ ])'(0|-?[1-9][0-9]*)'(?=[,\]}])", r"\1", text).strip()[1:-1]
