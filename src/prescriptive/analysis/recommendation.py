"""Apply a saved rule to new patients."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, counted, listing
from prescriptive.files import Record
from prescriptive.formats.reading import read_table
from prescriptive.learners.rule import best_arm
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import label_key
from prescriptive.trial import Covariate


@dataclass(frozen=True)
class Recommendations:
    rows: list[list[object]]  # the header first
    warnings: list[str]


def recommend(saved: Record, stage: int, path: Path, options: Reading) -> Recommendations:
    """Return every patient's arm and predicted outcomes, or the reason that there are none."""
    if not 1 <= stage <= len(saved["stages"]):
        raise InputError(f"'{saved['analysis']}' has no stage {stage}. Leave out --stage.")
    rule = saved["stages"][stage - 1]
    arms, names = list(rule["intercepts"]), [c["name"] for c in rule["covariates"]]
    id_names = [name for name in (saved["id_column"], "id") if name]
    table = read_table(path, [*id_names, *names], options)
    # As in trial.parquet, a covariate called `arm` or `id` may carry a suffix.
    stored = {name: Covariate(name, "", "").column for name in names}
    headers = {name: stored[name] if table.has(stored[name]) else name for name in names}
    if absent := [f"'{name}'" for name in names if not table.has(headers[name])]:
        raise InputError(
            f"{table.name} lacks {listing(absent, 50)}, which the rule uses. Add each."
        )
    codes = {headers[c["name"]]: c["missing_values"] for c in rule["covariates"]}
    columns = Columns(table, options.model_copy(update={"missing_values": codes}))

    n, warnings = len(table.cells), [*table.warnings]
    predicted = np.tile(np.array(list(rule["intercepts"].values())), (n, 1))
    flags: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for covariate in rule["covariates"]:
        name = covariate["name"]
        term = _number if covariate["kind"] == "number" else _category
        effect, *marks = term(covariate, columns, table.place(headers[name], "the rule"), arms)
        predicted += effect
        flags[name] = marks[0], marks[1]
        if marks[1].any():
            low, high = covariate["range"]
            warnings.append(
                f"'{name}' is outside the training range, {low:g} to {high:g}, for "
                f"{counted(int(marks[1].sum()), 'patient')}. The rule is a guess there."
            )
    sign = -1 if saved["outcome"]["better"] == "lower" else 1
    best = best_arm(sign * predicted.T, rule["tie"])
    shown = (predicted.clip(0, 1) if saved["outcome"]["binary"] else predicted).tolist()

    id_name = next(filter(table.has, id_names), None)
    ids = columns.ids(table.place(id_name, "id")).fillna("") if id_name else range(1, n + 1)
    if id_name is None:
        warnings.append(f"{table.name} has no column '{id_names[0]}', so patients are numbered.")
        if table.n_empty_rows:
            warnings.append(
                f"The numbers skip {counted(table.n_empty_rows, 'empty row')}. If those are "
                "patients with no values, add ids to have them listed."
            )
    rows: list[list[object]] = [["id", "recommended", *(f"predicted_{a}" for a in arms), "note"]]
    n_blank = 0
    for k, patient in enumerate(ids):
        blanks, strays = ([name for name in names if flags[name][kind][k]] for kind in (0, 1))
        notes = [f"outside the training range: {', '.join(strays)}"] * bool(strays)
        answer = [arms[best[k]], *(float(f"{value:.10g}") for value in shown[k])]
        if blanks:
            n_blank += 1
            notes.insert(0, f"{'imputed' if saved['imputes'] else 'blank'}: {', '.join(blanks)}")
            answer = answer if saved["imputes"] else [""] * len(answer)
        rows.append([patient, *answer, "; ".join(notes)])
    if n_blank:
        result = "filled in with the training mean" if saved["imputes"] else "so no recommendation"
        warnings.append(
            f"A value is blank for {counted(n_blank, 'patient')}, {result}. See 'note'."
        )
    return Recommendations(rows, warnings + columns.warnings)


Term = tuple[Floats, np.ndarray, np.ndarray]  # the effect on each arm; blank; out of range


def _number(covariate: Record, columns: Columns, place: int, arms: list[str]) -> Term:
    values, (low, high) = columns.numbers(place).to_numpy(), covariate["range"]
    blank, slopes = np.isnan(values), [covariate["slopes"][arm] for arm in arms]
    effect = np.outer(np.where(blank, covariate["imputed"], values), slopes)
    return effect, blank, (values < low) | (values > high)


def _category(covariate: Record, columns: Columns, place: int, arms: list[str]) -> Term:
    categories, labels = covariate["categories"], columns.labels(place)
    known = {label_key(category): category for category in categories}
    coded = {label_key(c): known.get(label_key(label)) for c, label in covariate["codes"].items()}
    values = labels.map(lambda label: (coded | known).get(label_key(label)), na_action="ignore")
    if len(unknown := labels[values.isna() & labels.notna()]):
        raise InputError(
            f"column '{covariate['name']}' of {columns.table.name} holds "
            f"{listing(map(repr, unknown.unique()))} (first in row {unknown.index[0]}), but the "
            f"rule knows only {listing(map(repr, categories), 30)}. Recode it, or blank it."
        )
    blank, effect = labels.isna().to_numpy(), np.zeros((len(labels), len(arms)))
    for category, share in covariate["imputed"].items():
        slopes = [covariate["slopes"][arm][category] for arm in arms]
        effect += np.outer(np.where(blank, share, values == category), slopes)
    return effect, blank, np.zeros_like(blank)
