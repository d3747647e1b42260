"""`prescriptive recommend`: apply a saved rule, or else the report's advice, to new patients."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, listing, suggestion
from prescriptive.files import BYTE_ORDER_MARK, csv_text
from prescriptive.learning.new_patients import (
    Recommendations,
    first_arms,
    gathered,
    the_same_for_all,
)
from prescriptive.learning.new_patients import recommend as apply_rule
from prescriptive.learning.saved_rule import SavedRule
from prescriptive.results.findings import Advice
from prescriptive.results.provenance import Provenance
from prescriptive.results.summary import Results
from prescriptive.workflow.layout import results_folder
from prescriptive.workflow.project import changes_since_run


def recommend(
    name: str, file: Path, method: str | None, decision: int, **reading: str | None
) -> int:
    folder = results_folder(name) / "rules"
    rules = {path.stem: path for path in sorted(folder.glob("*.json"))}
    _refuse_own_method(folder.parent, method)
    if not rules:
        raise InputError(f"{folder} holds no rule. Run the pipeline to rebuild it.")
    is_named, method = method is not None, method or SavedRule.load(min(rules.values())).primary
    if method not in rules:
        raise InputError(
            f"'{name}' has no rule for the method '{method}'. {suggestion(method, rules)}"
        )
    saved = SavedRule.load(rules[method])
    if not 1 <= decision <= min(2, len(saved.decisions)):
        raise InputError(f"'{name}' has no decision {decision}. Leave out --stage.")
    options = Reading.model_validate(reading)
    if decision == 2 and saved.options:
        found, lines = _after_each_first_arm(name, saved, file, options, is_named)
    else:
        found, lines = _at_one_decision(name, saved, decision - 1, file, options, is_named)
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


def _at_one_decision(
    name: str,
    saved: SavedRule,
    decision: int,
    file: Path,
    options: Reading,
    is_named: bool,
    among: pd.Index | None = None,
) -> tuple[Recommendations, list[str]]:
    """Return the answers, and the lines that say what they rest on."""
    advice = _advice(name, saved, decision)
    verdict = "beats_every_arm: validation showed that the rule beats every arm."
    if not advice.by_rule:
        verdict = "not_shown: validation did not show that personalizing helps."
    lines = [f"Verdict for {name} ({saved.primary}): {verdict}"]
    if is_named or advice.by_rule:
        lines[0] += "" if advice.by_rule else " Treat these as hypotheses."
        return apply_rule(saved, decision, file, options, among), lines
    note = _in_words(advice, saved)
    lines.append(
        f"So this is what the report advises: {note}. For the rule's own choices, add "
        f"--method {saved.method}."
    )
    return the_same_for_all(saved, decision, file, options, advice.preferred, note, among), lines


def _after_each_first_arm(
    name: str, saved: SavedRule, file: Path, options: Reading, is_named: bool
) -> tuple[Recommendations, list[str]]:
    """Choose for each patient among the options that followed their first arm."""
    first, parts, lines = first_arms(saved, file, options), [], list[str]()
    choices = [rule.arms for rule in saved.decisions]
    for arm, rows in first.groupby(first).groups.items():
        own = (saved.options or {}).get(arm, [])
        if len(own) > 1:
            decision = choices.index(own, 1)
            found, said = _at_one_decision(name, saved, decision, file, options, is_named, rows)
            lines += [f"After {arm}:", *(f"  {line}" for line in said)]
        else:
            note = f"the trial had {'no other' if own else 'no'} option after {arm}"
            note = note if arm else "the first arm is blank, so no recommendation"
            found = the_same_for_all(saved, 1, file, options, own[0] if own else None, note, rows)
        parts.append((rows, found))
    return gathered(parts), lines


def _refuse_own_method(folder: Path, method: str | None) -> None:
    if not (folder / "provenance.json").exists():
        return
    config = Provenance.load(folder / "provenance.json").config
    method, own = method or str(config.get("primary")), config.get("learners")
    if isinstance(stard := config.get("stard"), dict) and str(stard.get("level")).lower() == "all":
        raise InputError(f"'{folder.name}' describes the whole trial, and has no rule to apply.")
    if config.get("methods") == [] and not config.get("primary"):
        raise InputError(f"'{folder.name}' has no rule, since its 'methods' are empty. Name one.")
    if isinstance(own, dict) and method in own:
        raise InputError(
            f"'{method}' is your own learner, whose rule is not saved. Fit {own[method]} in your "
            "own code, or choose another with --method."
        )


def _advice(name: str, saved: SavedRule, decision: int) -> Advice:
    """Return the report's advice. Results that hold none give as much as they show."""
    path = results_folder(name) / "results.json"
    results = Results.load(path) if path.exists() else None
    if results and results.advice:
        return results.advice[decision]
    better_arm = results.better_arm if results and decision == 0 else None
    arms = [better_arm] if better_arm else saved.decisions[decision].arms
    return Advice(by_rule=saved.verdict == "beats_every_arm" and decision == 0, arms=arms)


def _in_words(advice: Advice, saved: SavedRule) -> str:
    names = [(saved.arm_names or {}).get(arm, arm) for arm in advice.arms]
    if not names:
        return "no arm is preferred, since the primary outcomes disagree"
    if advice.preferred:
        return f"{names[0]} for everyone"
    return f"{listing(names, 20, joined_by='or')}, with no preference between them"


def _starts_a_file() -> bool:
    """Say whether the output is bound for a spreadsheet. A program on a pipe expects no mark."""
    with suppress(OSError):
        status = os.fstat(sys.stdout.fileno())
        return stat.S_ISREG(status.st_mode) and status.st_size == 0
    return False
