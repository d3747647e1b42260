"""From YAML files to a checked config, with errors and hints in the user's terms."""

import codecs
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from prescriptive.config.checks import check_config
from prescriptive.config.outcome_keys import Survival, VisitPlan
from prescriptive.config.schema import (
    ARM,
    BRANCH,
    FORMAT,
    KEYS,
    WORD,
    Analysis,
    Append,
    Checked,
    Config,
    EntryStard,
    FixedRule,
    Harms,
    Join,
    Leaving,
    OutcomeEntry,
    SecondStage,
    Simulation,
    Stard,
)
from prescriptive.errors import InputError, Problems, suggestion

DEFAULT = Path("config.yaml")
SPACING = re.compile(r"(?m)(?:^|[-:,\[{])[ \u00a0]+|[ \u00a0]+(?=[#,\]}\r]|$)")
SECTIONS: dict[str, type[BaseModel]] = {
    "analyses": Analysis,
    "stard": Stard,
    "join": Join,
    "append": Append,
    "survival": Survival,
    "visits": VisitPlan,
    "second_stage": SecondStage,
    "outcomes": OutcomeEntry,
    "leaving": Leaving,
    "checked": Checked,
    "harms": Harms,
    "simulation": Simulation,
}
# Keys that the library's own words would not explain.
TAKE = "be {last: COLUMN}, {first: COLUMN}, first, mean, sum, min or max"
WHERE = 'give values by column, as in {week: 12}, or be one expression, as in "week <= 12"'
RECIPES = "docs/designs.md"
FACTORIAL = (
    "For a factorial trial, make one column of the combinations under 'derive', or analyse one "
    f"factor and list the other under 'adjust': see {RECIPES}."
)
FORMS = {
    **dict.fromkeys(["take", "join.take"], TAKE),
    **dict.fromkeys(["where", "join.where", "harms.where", "harms.among"], WHERE),
    "scale": (
        "list two or more categories from low to high, as in [none, mild, severe], or give what "
        "each is worth, as in {none: 1, mild: 0.8, severe: 0}"
    ),
    "visits": (
        "name a column and its values, as in {column: week, values: [2, 4, 8]}, or each visit's "
        "column, as in {columns: {2: score_2, 8: score_8}}"
    ),
    "visits.columns": "give each visit's column, as in {2: score_2, 8: score_8}",
    "margin": (
        "be the size of the worst difference that is acceptable, above 0, or one ratio among risk, "
        "odds, hazard, rate and geometric, as in {hazard: 1.3}"
    ),
    "exposure": "name the column of each patient's time at risk, or be a number above 0",
    "outcomes": "be a list of entries, as in [{name: sleep, outcome: isi, better: lower}]",
    "leaving": "name the column of reasons, as in {column: reason, stayed: Completed}",
    "harms": (
        "name yes/no columns, as in {columns: [nausea, rash]}, or a table of events, as in "
        "{table: events.csv, by: id, term: event}; or be prise, for STAR*D"
    ),
    "treatment": f"name one column. {FACTORIAL}",
    "subgroups": "list columns, each alone or with its cuts, as in [sex, {age: [65, 75]}]",
    "planned": 'name the plan in words, as in "Analysis plan 2.0, March 2019", or be left out',
}
LIMITS = (
    "Sampling weights are not supported, and nor are multiple imputation or networks of studies."
)
_BY_MEANING = {
    ("offset", "person_time", "rate"): (
        "For a count of events, name each patient's time at risk under 'exposure'."
    ),
    ("secondary", "secondary_outcomes", "endpoints"): "List further outcomes under 'outcomes'.",
    ("adverse_events", "safety", "side_effects"): "Name adverse events under 'harms'.",
    ("non_inferiority", "noninferiority"): "Give the non-inferiority margin under 'margin'.",
    ("factorial", "factors", "treatments"): FACTORIAL,
    ("cost", "costs", "threshold", "harm"): (
        "To treat only where the benefit exceeds a cost, take the cost off the outcome under "
        f"'derive': see {RECIPES}. For a table of adverse events, see 'harms'."
    ),
    ("crossover", "period", "sequence", "paired"): (
        "For a crossover, keep a row for each period, name the subject under 'cluster', and list "
        f"the period under 'adjust': see {RECIPES}."
    ),
    ("weights", "weight", "sample_weights", "sampling_weights"): (
        f"{LIMITS} For unequal probabilities of assignment see 'propensity', and for dropout see "
        "'missing_outcomes'."
    ),
    ("imputation", "imputations", "impute"): (
        f"{LIMITS} See 'missing_covariates', 'missing_outcomes' and 'visits'."
    ),
    ("random", "random_effects", "repeated", "mmrm"): (
        "For the mixed model for repeated measures see 'visits', and for sites or schools see "
        "'cluster'."
    ),
    ("network",): f"{LIMITS} Studies that have the same arms are pooled with 'append' and 'study'.",
    ("strata", "stratify"): (
        "List the strata under 'adjust'. If they had different allocation ratios, name their "
        "column under 'study'."
    ),
    ("arm_order", "control", "comparator", "reference"): (
        "List the arms under 'arms', with the comparator first."
    ),
    ("ordinal", "ordered"): "List the outcome's categories in order under 'scale'.",
}
HINTS = {key: hint for keys, hint in _BY_MEANING.items() for key in keys}


class _Loader(yaml.SafeLoader):
    """YAML in which `no`, `010` and `1:30` stay as typed, and a repeated key is an error."""

    yaml_implicit_resolvers = {}

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                problem = f"the key '{key.value}' appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


for _kind, _pattern in {
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9]\d*)",
    "float": r"[-+]?(\d+\.\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\d+[eE][-+]\d+",
    "null": "~|null|",
    "merge": "<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_kind}", re.compile(f"({_pattern})$"), None)


def load_config(files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Config:
    """Read config.yaml, then lay other files and overrides on it, as Snakemake does."""
    overrides = overrides or {}
    if not files and not DEFAULT.exists() and "analyses" not in overrides:
        raise InputError(
            "This folder has no config.yaml. Go to your project, or run `prescriptive init`."
        )
    raw: dict[str, Any] = {}
    for path in [DEFAULT, *files] if DEFAULT.exists() else files:
        raw = _merged(raw, _read(Path(path)))
    return parse_config(_merged(raw, overrides), source_of(files))


def source_of(files: Sequence[Path]) -> str:
    """Return the name of the file that an error is blamed on."""
    return Path(files[-1] if files else DEFAULT).name


def parse_config(raw: dict[str, Any], source: str = DEFAULT.name) -> Config:
    if str(raw.get("format")).isdecimal() and int(raw["format"]) > FORMAT:
        raise InputError(f"{source} has format {raw['format']}. Upgrade prescriptive to read it.")
    problems = Problems()
    try:
        config = Config.model_validate(raw)
        check_config(config, problems)
    except ValidationError as error:
        for message in _explained(error, raw):
            problems.add(InputError(message))
        _check_readable_analyses(raw, problems)
    try:
        problems.raise_any()
    except InputError as error:
        raise error.within(source) from None
    return config


def _check_readable_analyses(raw: dict[str, Any], problems: Problems) -> None:
    """Check the analyses whose own keys are valid, so that their problems need not wait."""
    entries = raw.get("analyses")
    for entry in entries if isinstance(entries, list) else []:
        with suppress(ValidationError):
            readable = [_with_readable_outcomes(entry)]
            check_config(Config.model_validate({"analyses": readable}), problems)


def _with_readable_outcomes(analysis: object) -> object:
    if not (isinstance(analysis, dict) and isinstance(analysis.get("outcomes"), list)):
        return analysis
    readable = []
    for entry in analysis["outcomes"]:
        with suppress(ValidationError):
            readable.append(OutcomeEntry.model_validate(entry))
    return analysis | {"outcomes": readable}


def _read(path: Path) -> dict[str, Any]:
    try:
        raw = yaml.load(_decoded(path), _Loader)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}: {error.problem}. Check the indentation, and put quotes "
            "around text that starts with a symbol such as *."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path} holds a control character. Save it as plain UTF-8.") from None
    if not isinstance(raw, dict):
        raise InputError(f"{path} must hold keys such as 'analyses'. See `prescriptive init`.")
    return raw


def _decoded(path: Path) -> str:
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{path}, line {line}, is not in UTF-8: it may have been saved in Windows-1252. Save "
            "it again with the encoding UTF-8."
        ) from None
    # Text pasted from a web page has no-break spaces where YAML needs plain ones.
    return SPACING.sub(lambda match: match[0].replace("\u00a0", " "), text)


def _merged(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in top.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if both else value
    return merged


def _explained(error: ValidationError, raw: dict[str, Any]) -> list[str]:
    """Return a message for each key that is wrong."""
    errors = error.errors()
    # A misspelt key also makes the right one missing, so it is the better news.
    misspelt_in = {each["loc"][:-1] for each in errors if each["type"] == "extra_forbidden"}
    messages: dict[str, str] = {}
    for each in errors:
        if each["type"] != "missing" or each["loc"][:-1] not in misspelt_in:
            key, message = _explain(each, errors, raw)
            messages.setdefault(key, message)  # a value fails once for each form that it may take
    return list(messages.values())


def _entry_named(raw: dict[str, Any], analysis: int | str, place: int) -> str:
    entries = raw["analyses"][analysis]["outcomes"]
    entry = entries[place] if isinstance(entries, list) else entries
    name = entry.get("name") if isinstance(entry, dict) else None
    return f"outcome '{name}': " if name else f"entry {place + 1} of 'outcomes': "


def _explain(
    first: ErrorDetails, problems: list[ErrorDetails], raw: dict[str, Any]
) -> tuple[str, str]:
    """Return what identifies the key, and what is wrong with it."""
    where, keys = "", list[str]()
    section: type[BaseModel] = Config
    for depth, part in enumerate(first["loc"]):
        if isinstance(part, int) and keys == ["analyses"]:
            entry = raw["analyses"][part]
            name = entry.get("name") if isinstance(entry, dict) else None
            where, keys = f"analysis '{name}': " if name else f"analysis {part + 1}: ", []
            continue
        if isinstance(part, int) and keys == ["outcomes"]:
            where, keys = where + _entry_named(raw, first["loc"][1], part), []
            continue
        if (isinstance(part, int) and keys in (["join"], ["append"], ["checked"])) or part == KEYS:
            continue
        if part == WORD:
            break
        if part == "fixed_rules" and where:  # its keys nest, under names of the user's
            keys = [str(each) for each in first["loc"][depth:] if each not in (ARM, BRANCH)]
            section, depth = FixedRule, len(first["loc"])
            break
        keys.append(str(part))
        if part not in SECTIONS or depth == len(first["loc"]) - 1:
            break
        section = EntryStard if (section, part) == (OutcomeEntry, "stard") else SECTIONS[str(part)]
    key = ".".join(keys) or ("outcomes" if section is OutcomeEntry else "")
    if first["type"] == "extra_forbidden":
        known = [field.alias or name for name, field in section.model_fields.items()]
        hint = HINTS.get(keys[-1].casefold()) if section in (Analysis, Survival) else None
        if section is OutcomeEntry and key in Analysis.model_fields:
            hint = "It is a key of the whole analysis, and not of one outcome. Move it there."
        fault = f"unknown key '{key}'. {hint or suggestion(keys[-1], known)}"
    elif first["type"] == "missing":
        fault = f"the key '{key}' is required. Add it."
    elif key == "analyses":
        fault = "'analyses' must be a list. Start each analysis with '- name: ...'."
    elif key in FORMS:
        fault = f"'{key}' holds {first['input']!r}, but should {FORMS[key].rstrip('.')}."
    elif first["type"] == "model_type":
        fault = f"'{key or 'analyses'}' must hold keys with values, not {first['input']!r}."
    else:
        same = [p["msg"] for p in problems if p["loc"][: depth + 1] == first["loc"][: depth + 1]]
        wanted = ", or ".join(dict.fromkeys(re.sub(r"^\w+ should ", "", text) for text in same))
        fault = f"'{key}' holds {first['input']!r}, but should {wanted}."
    return where + key, where + fault
