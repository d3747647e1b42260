"""Warnings as a clinician reads them. Their remedies name config keys, and go to the analyst."""

import re
from itertools import takewhile

from prescriptive.config.schema import Analysis, Survival
from prescriptive.report.methods_paragraph import PROPENSITIES
from prescriptive.report.numbers import fixed
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct

KEYS = [*Analysis.model_fields, *Survival.model_fields, "columns"]
KEY = re.compile(f"'({'|'.join(KEYS)})[':.]|`prescriptive|^For example, ")


def cautions(findings: Findings) -> list[str]:
    account = findings.trial.account
    found = [_without_keys(warning) for warning in findings.warnings]
    for decision, weights in zip(account.decisions, findings.selection.weights, strict=True):
        if decision.propensity == "estimated":
            found.append(PROPENSITIES["estimated"])
        if weights.n_extreme:
            found.append(
                f"Patients with a weight above {weights.extreme_from}: {weights.n_extreme}. The "
                f"largest is {fixed(weights.largest, 0)}. Estimates lean heavily on them: consider "
                "leaving out patients who could hardly have had every arm."
            )
    return distinct(found)


def _without_keys(warning: str) -> str:
    """Cut off the remedy. The first sentence stays, though it may name a column like a key."""
    doubt, *rest = re.split(r"(?<=\.) (?=[A-Z])", warning)
    return " ".join([doubt, *takewhile(lambda sentence: not KEY.search(sentence), rest)])
