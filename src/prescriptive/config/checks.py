"""What the schema cannot say: which keys need, or rule out, one another."""

import re
from collections import Counter
from collections.abc import Iterable

from prescriptive.config.schema import (
    METHODS,
    Analysis,
    Config,
    FixedRule,
    Propensity,
    Shaping,
    groups_of,
)
from prescriptive.errors import InputError, suggestion

NAME = re.compile(r"[^\W_][\w.-]{0,79}")
RESERVED = ("simulations", "index.html", "readme.md")
TABLE_ONLY = (*Shaping.model_fields, "join", "where", "id", "treatment", "event", "cluster")


def check_config(config: Config) -> None:
    _check_distinct("analyses", (analysis.name for analysis in config.analyses))
    _check_methods(config.simulation.methods)
    for key in ("models", "correlations", "n_prescriptive", "designs"):
        _check_distinct(f"simulation.{key}", getattr(config.simulation, key))
    for analysis in config.analyses:
        try:
            _check_analysis(analysis)
        except InputError as error:
            raise InputError(f"analysis '{analysis.name}': {error}") from None


def _check_analysis(analysis: Analysis) -> None:
    if not NAME.fullmatch(analysis.name) or analysis.name.casefold() in RESERVED:
        raise InputError(
            "'name' becomes a folder under reports/. Use up to 80 letters, digits, '_', '-' and "
            "'.', start with a letter or digit, and do not use 'simulations'."
        )
    if (analysis.stard is None) == (analysis.table is None):
        raise InputError("give either 'table', a file, or 'stard', a download, but not both.")
    _check_methods(analysis.methods)
    if analysis.primary_method not in [*analysis.methods, *analysis.fixed_rules]:
        raise InputError(
            f"'primary' names {analysis.primary}, which is not in 'methods' or 'fixed_rules'. "
            "Add it."
        )
    _check_fixed_rules(analysis)
    if analysis.cutoff == "tuned" and analysis.stop != "proportion":
        raise InputError("'cutoff: tuned' needs 'stop: proportion'. Remove one of them.")
    for decision in analysis.decisions:
        if decision.arms is not None:
            groups = groups_of(decision.arms)
            _check_distinct("arms", decision.arms)
            _check_distinct("arms", (treatment for group in groups.values() for treatment in group))
            if len(groups) < 2 or not all(groups.values()):
                raise InputError("'arms' must name two or more arms to compare.")
        _check_propensity(decision.propensity, may_name_columns=analysis.stard is None)
    if analysis.survival and analysis.second_stage:
        raise InputError(
            "'survival' with 'second_stage' is not supported, since censoring would depend on the "
            "second arm. Analyse one decision at a time."
        )
    if analysis.stard:
        _check_stard(analysis)
    else:
        _check_table(analysis)


def _check_fixed_rules(analysis: Analysis) -> None:
    if analysis.fixed_rules and analysis.second_stage:
        raise InputError(
            "'fixed_rules' with 'second_stage' is not supported. Confirm one decision at a time."
        )
    _check_distinct("fixed_rules", analysis.fixed_rules)
    for name, rule in analysis.fixed_rules.items():
        if not NAME.fullmatch(name) or name.casefold() in METHODS:
            raise InputError(
                f"the fixed rule '{name}' becomes a file beside the methods' rules. Name it with "
                "letters, digits, '_', '-' and '.', and not as a method."
            )
        is_written = any([rule.condition, rule.then, rule.otherwise])
        if is_written == bool(rule.file):
            raise InputError(
                f"the fixed rule '{name}' needs either 'file', or 'if', 'then' and 'else'."
            )
        if is_written:
            _check_branch(name, rule)


def _check_branch(name: str, branch: FixedRule) -> None:
    if not all([branch.condition, branch.then, branch.otherwise]):
        raise InputError(
            f"in the fixed rule '{name}', 'if', 'then' and 'else' go together. Add each."
        )
    for choice in (branch.then, branch.otherwise):
        if isinstance(choice, FixedRule):
            if choice.file or choice.arms or choice.columns:
                raise InputError(
                    f"in the fixed rule '{name}', only 'if', 'then' and 'else' may nest."
                )
            _check_branch(name, choice)


def _check_table(analysis: Analysis) -> None:
    meanings = {
        "treatment": "the column that holds each patient's arm",
        "outcome": "the column to improve",
        "better": "higher or lower",
        "covariates": "the columns that were measured before treatment",
    }
    for key, meaning in meanings.items():
        if not getattr(analysis, key):
            raise InputError(f"a table needs the key '{key}': {meaning}.")
    if analysis.survival and not analysis.survival.status:
        raise InputError("'survival' needs 'status': the column that says who had the event.")
    if analysis.survival and analysis.event is not None:
        raise InputError("'event' beside 'survival' is not supported. Move it under 'survival'.")
    second = analysis.second_stage
    if second and (second.level or not second.treatment):
        raise InputError("'second_stage' of a table needs 'treatment', and takes no 'level'.")


def _check_stard(analysis: Analysis) -> None:
    for key in TABLE_ONLY:
        if key in analysis.model_fields_set:
            raise InputError(f"'{key}' is for a table, not for 'stard'. Remove it.")
    if analysis.better == "lower" and not analysis.survival:
        raise InputError("this STAR*D outcome is scored so that higher is better. Remove 'better'.")
    second = analysis.second_stage
    if second and (second.treatment or second.covariates):
        raise InputError("'second_stage' of STAR*D takes only 'level', 'arms' and 'propensity'.")


def _check_methods(methods: list[str]) -> None:
    _check_distinct("methods", methods)
    for method in methods:
        if method not in METHODS:
            raise InputError(f"'methods' names '{method}'. {suggestion(method, METHODS)}")


def _check_propensity(propensity: Propensity, may_name_columns: bool) -> None:
    if not isinstance(propensity, dict):
        return
    for arm, chance in propensity.items():
        valid = may_name_columns if isinstance(chance, str) else 0 < chance < 1
        if not valid:
            raise InputError(f"'propensity' of {arm} is {chance}. Give a chance between 0 and 1.")


def _check_distinct(key: str, items: Iterable[object]) -> None:
    for item, count in Counter(str(item).casefold() for item in items).items():
        if count > 1:
            raise InputError(f"'{key}' names '{item}' twice. Keep one, or rename it.")
