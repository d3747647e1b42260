"""What the schema cannot say: which keys need, or rule out, one another."""

import re
from collections.abc import Collection, Iterator

from prescriptive.cautions import CHECKABLE, KINDS
from prescriptive.config.outcome_keys import faults_of_kind
from prescriptive.config.schema import (
    METHODS,
    MOST_OUTCOMES,
    Analysis,
    Config,
    FixedRule,
    Harms,
    OutcomeEntry,
    Propensity,
    groups_of,
)
from prescriptive.config.sections import OverviewKeys, laid_over
from prescriptive.config.values import repeated
from prescriptive.errors import InputError, Problems, example, listing, suggestion
from prescriptive.records import MAIN_OUTCOME

NAME = re.compile(r"[^\W_][\w.-]{0,79}")
RESERVED = ("simulations", "index.html", "readme.md")
TABLE_ONLY = (
    *("sheet", "encoding", "decimal", "catalog", "id", "treatment", "cluster"),
    *("append", "fill_down", "take", "study", "leaving", "screened"),
)
OF_THE_MAIN_TABLE = {"columns", "serious", "treatment", "among"}  # under `harms`


def check_config(config: Config, problems: Problems) -> None:
    for message in _of_config(config):
        problems.add(InputError(message))
    for analysis in config.analyses:
        for message in _of_analysis(analysis):
            problems.add(InputError(f"analysis '{analysis.name}': {message}"))


def _of_config(config: Config) -> Iterator[str]:
    yield from repeated("analyses", (analysis.name for analysis in config.analyses))
    yield from _of_methods(config.simulation.methods)
    for key in ("models", "correlations", "n_prescriptive", "designs"):
        yield from repeated(f"simulation.{key}", getattr(config.simulation, key))


def _of_analysis(analysis: Analysis) -> Iterator[str]:
    if not NAME.fullmatch(analysis.name) or analysis.name.casefold() in RESERVED:
        yield (
            "'name' becomes a folder under reports/. Use up to 80 letters, digits, '_', '-' and "
            "'.', start with a letter or digit, and do not use 'simulations'."
        )
    if (analysis.stard is None) == (analysis.table is None):
        yield ("give either 'table', a file, or 'stard', a download, but not both.")
    if analysis.is_overview:
        yield from _of_overview(analysis)
        return
    yield from _of_methods(analysis.methods, analysis.learners)
    yield from _of_learners(analysis)
    if analysis.better == "neither":
        yield (
            "'better: neither' is for an entry of 'outcomes'. The main outcome chooses between the "
            "arms, so write higher or lower."
        )
    if analysis.primary and analysis.primary not in [*analysis.methods, *analysis.fixed_rules]:
        yield (
            f"'primary' names {analysis.primary}, which is not in 'methods' or 'fixed_rules'. "
            "Add it."
        )
    yield from _of_fixed_rules(analysis)
    for name, cuts in analysis.subgroup_cuts:
        if cuts != sorted(set(cuts)):
            yield f"the cuts of '{name}' under 'subgroups' must rise, as in [65, 75]. Sort them."
    if analysis.cutoff == "tuned" and analysis.stop != "proportion":
        yield ("'cutoff: tuned' needs 'stop: proportion'. Remove one of them.")
    own = list(_of_measurement(analysis))
    yield from own
    yield from _of_harms(analysis)
    yield from _of_checked(analysis)
    yield from _of_entries(analysis, own)


def _of_overview(analysis: Analysis) -> Iterator[str]:
    assert analysis.stard
    unused = sorted(analysis.model_fields_set - {"stard", *OverviewKeys.model_fields})
    unused += ["stard.week"] * (analysis.stard.week is not None)
    if unused:
        yield (
            "'level: all' describes the whole trial and compares nothing, so it has no use for "
            f"{listing(map(repr, unused))}. Remove that, or name one level."
        )


def _of_checked(analysis: Analysis) -> Iterator[str]:
    for doubt in (each.doubt for each in analysis.checked):
        if doubt not in KINDS:
            yield f"'checked' names '{doubt}', which is no doubt. {suggestion(doubt, CHECKABLE)}"
        elif doubt not in CHECKABLE:
            yield f"'checked' names '{doubt}', which is a fact and no doubt. Remove that entry."


def _of_entries(analysis: Analysis, inherited: list[str]) -> Iterator[str]:
    """``inherited`` are the analysis's own faults, which need not be repeated for each entry."""
    if len(analysis.outcomes) > MOST_OUTCOMES:
        yield (
            f"'outcomes' has {len(analysis.outcomes):,} entries, and the limit is {MOST_OUTCOMES}. "
            "Put some in a second analysis."
        )
        return
    yield from repeated("outcomes", (entry.name for entry in analysis.outcomes))
    for entry in analysis.outcomes:
        faults = list(_of_entry(analysis, entry))
        faults = faults or list(_of_measurement(laid_over(analysis, entry)))
        for fault in faults:
            if fault not in inherited:
                yield f"outcome '{entry.name}': {fault}"


def _of_entry(analysis: Analysis, entry: OutcomeEntry) -> Iterator[str]:
    if entry.name == MAIN_OUTCOME:
        yield "that 'name' is kept for the analysis's own outcome. Choose another."
    if entry.better == "neither":
        for key in ("margin", "worthwhile", "co_primary"):
            if getattr(entry, key):
                yield f"'{key}' needs 'better' to be higher or lower. Change one of them."
        if entry.missing_outcomes == "failure":
            yield "'missing_outcomes: failure' needs 'better' to be higher or lower."
    if analysis.stard and not entry.outcome:
        yield "an entry needs the key 'outcome': a column, or one of STAR*D's, such as remission."
    if (analysis.stard and entry.table) or (analysis.table and entry.stard):
        yield "an entry has the analysis's own kind of source. Remove its 'table' or 'stard'."
    if analysis.stard and entry.stard:
        for key in ("archive", "level"):
            if getattr(entry.stard, key) not in (None, getattr(analysis.stard, key)):
                yield f"'stard.{key}' must be the analysis's own. Remove it."


def _of_measurement(analysis: Analysis) -> Iterator[str]:
    for key, entries in analysis.baseline_entries.items():
        yield from repeated(key, entries)
    yield from faults_of_kind(analysis)
    for decision in analysis.decisions:
        if decision.arms is not None:
            groups = groups_of(decision.arms)
            yield from repeated("arms", decision.arms)
            yield from repeated(
                "arms", (treatment for group in groups.values() for treatment in group)
            )
            if len(groups) < 2 or not all(groups.values()):
                yield ("'arms' must name two or more arms to compare.")
        yield from _of_propensity(decision.propensity, may_name_columns=analysis.stard is None)
    if analysis.stard and not analysis.table:
        yield from _of_stard(analysis)
    if analysis.table and not analysis.stard:
        yield from _of_table(analysis)


def _of_fixed_rules(analysis: Analysis) -> Iterator[str]:
    if analysis.fixed_rules and analysis.second_stage:
        yield (
            "'fixed_rules' with 'second_stage' is not supported. Confirm one decision at a time."
        )
    yield from repeated("fixed_rules", analysis.fixed_rules)
    for name, rule in analysis.fixed_rules.items():
        if not NAME.fullmatch(name) or name.casefold() in map(
            str.casefold, [*METHODS, *analysis.learners]
        ):
            yield (
                f"the fixed rule '{name}' becomes a file beside the methods' rules. Name it with "
                "letters, digits, '_', '-' and '.', and not as a method."
            )
        is_written = any([rule.condition, rule.then, rule.otherwise])
        if is_written == bool(rule.file):
            yield (f"the fixed rule '{name}' needs either 'file', or 'if', 'then' and 'else'.")
        elif is_written:
            yield from _of_branch(name, rule)


def _of_branch(name: str, branch: FixedRule) -> Iterator[str]:
    if not all([branch.condition, branch.then, branch.otherwise]):
        yield (f"in the fixed rule '{name}', 'if', 'then' and 'else' go together. Add each.")
    for choice in (branch.then, branch.otherwise):
        if isinstance(choice, FixedRule):
            if choice.file or choice.arms or choice.columns:
                yield (f"in the fixed rule '{name}', only 'if', 'then' and 'else' may nest.")
            yield from _of_branch(name, choice)


def _of_table(analysis: Analysis) -> Iterator[str]:
    meanings = {
        "treatment": "the column that holds each patient's arm",
        "outcome": "the column to improve",
        "better": "higher or lower",
        "covariates": "the columns that were measured before treatment",
    }
    for key, meaning in meanings.items():
        if not getattr(analysis, key):
            yield (f"a table needs the key '{key}': {meaning}.")
    yield from _of_designs(analysis)
    second = analysis.second_stage
    if second and (second.level or not second.treatment):
        yield ("'second_stage' of a table needs 'treatment', and takes no 'level'.")


def _of_designs(analysis: Analysis) -> Iterator[str]:
    if analysis.take and not analysis.id:
        yield "'take' makes one row of each patient's rows, so it needs 'id'. Name their column."
    for each in analysis.append:
        if not each.table and not each.sheet:
            yield "each entry of 'append' needs 'table', or a 'sheet' of the analysis's own file."
        yield from repeated("append.columns", each.columns.values())
    if analysis.study and analysis.second_stage:
        yield "'study' with 'second_stage' is not supported. Analyse one decision at a time."
    if analysis.study and analysis.propensity == "estimated":
        yield (
            "'study' with 'propensity: estimated' is not supported. For arms that were not "
            "randomized, remove 'study' and list its column among the 'covariates'."
        )


def _of_stard(analysis: Analysis) -> Iterator[str]:
    if not all(each.table for each in analysis.join):
        yield "each entry of 'join' needs 'table': the file whose columns to bring in."
    for key in TABLE_ONLY:
        if key in analysis.model_fields_set:
            yield (f"'{key}' is for a table, not for 'stard'. Remove it.")
    second = analysis.second_stage
    if second and (second.treatment or second.covariates):
        yield ("'second_stage' of STAR*D takes only 'level', 'arms' and 'propensity'.")


def _of_methods(methods: list[str], own: Collection[str] = ()) -> Iterator[str]:
    yield from repeated("methods", methods)
    for method in methods:
        if method not in (known := (*METHODS, *own)):
            yield (f"'methods' names '{method}'. {suggestion(method, known)}")


def _of_learners(analysis: Analysis) -> Iterator[str]:
    yield from repeated("learners", analysis.learners)
    for name, learner in analysis.learners.items():
        if not NAME.fullmatch(name) or name.casefold() in METHODS:
            yield (
                f"the learner '{name}' becomes a folder beside the methods' own. Name it with "
                "letters, digits, '_', '-' and '.', and not as one of those."
            )
        if not re.fullmatch(r".+\.py:\w+", learner):
            given = example("learners", {name: "my_methods.py:Forest"})
            yield f"'learners' must give '{name}' a Python file and a class in it. {given}"
        if analysis.second_stage and name in analysis.methods:
            yield "'learners' with 'second_stage' is not supported. Analyse one decision at a time."


def _of_propensity(propensity: Propensity, may_name_columns: bool) -> Iterator[str]:
    if not isinstance(propensity, dict):
        return
    for arm, probability in propensity.items():
        valid = may_name_columns if isinstance(probability, str) else 0 < probability < 1
        if not valid:
            yield (f"'propensity' of {arm} is {probability}. Give a probability between 0 and 1.")


def _of_harms(analysis: Analysis) -> Iterator[str]:
    harms = analysis.harms
    if harms is None:
        return
    if analysis.stard and isinstance(harms, Harms):
        yield "'harms' of STAR*D are its checklist of side effects. Write 'harms: prise'."
    elif analysis.table and not isinstance(harms, Harms):
        yield f"'harms: prise' is for STAR*D. {example('harms', {'columns': ['nausea', 'rash']})}"
    elif isinstance(harms, Harms):
        yield from _of_columns(harms) if harms.columns else _of_events(analysis, harms)


def _of_columns(harms: Harms) -> Iterator[str]:
    if others := sorted(harms.model_fields_set - OF_THE_MAIN_TABLE):
        yield (
            f"'harms.columns' are of the analysis's own table, so {listing(map(repr, others))} "
            "cannot stand beside them. Bring another file's columns in with 'join'."
        )


def _of_events(analysis: Analysis, harms: Harms) -> Iterator[str]:
    if not (harms.table or harms.sheet):
        yield (
            "'harms' needs either 'columns', which hold yes or no for each patient, or the 'table' "
            "or 'sheet' that has a row for each event."
        )
        return
    if not harms.term:
        yield "'harms' needs 'term': the column that says what each event was."
    if not (harms.by or analysis.id):
        yield "'harms' needs 'by': the column that says whose each event is."
    if len(harms.serious) > 1:
        yield "'harms.serious' must name one column of the table of events, or be one expression."
