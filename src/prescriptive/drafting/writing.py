"""A draft as commented YAML."""

import math
import re
import textwrap

import yaml

from prescriptive.config.json_schema import SCHEMA_LINE
from prescriptive.config.schema import FORMAT
from prescriptive.drafting.choices import Choice, Draft
from prescriptive.drafting.timing import Timing
from prescriptive.errors import printable

ONLY_YOU = (
    "Only you can know which columns were measured before treatment. The covariates were chosen "
    "by their names, labels, places and balance, and one that was measured later makes every "
    "answer invalid. Read the list before you run."
)
WIDTH = 100
HEADINGS = {Timing.LATER: "Left out as later.", Timing.UNUSABLE: "Left out as unusable."}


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
