"""What tells the parts of a section apart when a trial has two decisions."""

from prescriptive.report.document import Block, Heading
from prescriptive.report.phrasing import ORDINALS
from prescriptive.trial.table import Trial


def divider(trial: Trial, decision: int) -> list[Block]:
    if not trial.account.has_two_decisions:
        return []
    return [Heading(f"{ORDINALS[decision].capitalize()} decision", level=3, is_divider=True)]


def file_name(name: str, decision: int) -> str:
    return f"{name}_stage{decision + 1}" if decision else name
