"""Each patient's harms, and their reason for leaving."""

from dataclasses import dataclass

import pandas as pd

from prescriptive.trial.account import HarmsForm, Remarks

MOST_TERMS, MOST_REASONS = 5000, 50


class HarmsAccount(Remarks):
    form: HarmsForm
    source: str
    population: str = ""  # who is counted, and in which arm, in words
    listed: dict[str, str | None] = {}  # the terms that were asked about, with their groups
    serious: list[str] | None = None  # the serious ones among those; None if nothing says which


@dataclass
class Harms:
    """All three are indexed by the patient's id."""

    arm: pd.Series  # of each patient who is counted
    # `term` and `is_serious`, any `group`, and of a checklist `is_new`: not ticked on entry
    events: pd.DataFrame
    unknown: pd.Series  # a term that the patient may or may not have had
    account: HarmsAccount


class LeavingAccount(Remarks):
    source: str


@dataclass
class Leaving:
    reasons: pd.Series  # by the id of each who was assigned and left
    account: LeavingAccount
