"""`prescriptive recommend`: apply a saved rule to new patients."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, listing, suggestion
from prescriptive.files import BYTE_ORDER_MARK, csv_text
from prescriptive.learning.saved_rule import SavedRule
from prescriptive.saved_rules.new_patients import recommend as apply_rule
from prescriptive.workflow.layout import results_folder
from prescriptive.workflow.project import changes_since_run


def recommend(
    name: str, file: Path, method: str | None, decision: int, **reading: str | None
) -> int:
    folder = results_folder(name) / "rules"
    rules = {path.stem: path for path in sorted(folder.glob("*.json"))}
    if not rules:
        raise InputError(f"{folder} holds no rule. Run the pipeline to rebuild it.")
    method = method or SavedRule.load(min(rules.values())).primary
    if method not in rules:
        raise InputError(
            f"'{name}' has no rule for the method '{method}'. {suggestion(method, rules)}"
        )
    saved = SavedRule.load(rules[method])
    if not 1 <= decision <= len(saved.decisions):
        raise InputError(f"'{name}' has no decision {decision}. Leave out --stage.")
    found = apply_rule(saved, decision - 1, file, Reading.model_validate(reading))

    verdict = (
        "validation showed that the rule beats every arm."
        if saved.verdict == "beats_every_arm"
        else "validation did not show that personalizing helps. Treat these as hypotheses."
    )
    lines = [f"Verdict for {name} ({saved.primary}): {saved.verdict}: {verdict}"]
    if method != saved.primary:
        lines.append(f"Warning: this is the {method} rule, and the verdict is not about it.")
    if changes := changes_since_run(name):
        lines.append(
            f"Warning: this rule is out of date: {listing(changes, 4)} changed after it was "
            "learned. Refresh it with `prescriptive run`."
        )
    if saved.synthetic:
        lines.append(
            "Warning: this rule was learned from synthetic data. Never use it on patients."
        )
    print(
        *lines,
        *(f"Warning: {warning.text}" for warning in found.warnings),
        sep="\n",
        file=sys.stderr,
    )
    text = csv_text(found.rows)
    sys.stdout.write(BYTE_ORDER_MARK + text if not text.isascii() and _starts_a_file() else text)
    return 0


def _starts_a_file() -> bool:
    """Say whether the output is bound for a spreadsheet. A program on a pipe expects no mark."""
    with suppress(OSError):
        status = os.fstat(sys.stdout.fileno())
        return stat.S_ISREG(status.st_mode) and status.st_size == 0
    return False
