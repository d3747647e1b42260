"""Checks for a patient with several rows that no key explains, and for stacked imputations."""

import re
from collections.abc import Iterable

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, example
from prescriptive.formats.table import Table
from prescriptive.tables.values import DATE, as_text, without_blanks

PATIENT = re.compile(
    r"((u?subj(ect)?|pat(ient)?|participant|person|record|study|case|pt|p)"
    r"[ _.-]?(id|no|nr|num(ber)?|key)|id|subject|patient|participant)",
    re.IGNORECASE,
)
CROSSOVER = (
    "In a crossover, keep a row for each period, and name the subjects' column under 'cluster' in "
    "place of 'id'."
)
FEWEST_PATIENTS = 8
SLIPS = 0.01  # as a share of the rows
MOST_COMPARED = 50  # covariates, of which one must stay the same in each patient's rows
# As R's mice, SPSS, Stata and the SAS software name it, also after R has mended the name.
OF_SOFTWARE = re.compile(r"x?\.imp|imputation_|x?_mi_m|x?_mj|x?_imputation_", re.IGNORECASE)
LIKELY = re.compile(r"imp(utation)?([ _.]?(no|nr|num(ber)?|id))?", re.IGNORECASE)


def named_like_ids(table: Table) -> list[int]:
    return [place for place, name in enumerate(table.headers) if PATIENT.fullmatch(name)]


def are_few_repeats(ids: pd.Series) -> bool:
    """Say whether repeated ids are so few as to be slips, and not a table of visits."""
    return bool(ids.count() - ids.nunique() <= SLIPS * ids.count())


def check_one_row_each(
    table: Table,
    arm: pd.Series,
    covariates: pd.DataFrame,
    cluster: str | None,
    studies: pd.Series | None,
) -> list[Caution]:
    """Refuse rows that are certainly a patient's visits, and warn of those that may be."""
    known = covariates.loc[:, (covariates.nunique() > 1) & (covariates.notna().mean() > 0.5)]
    known = known.iloc[:, :MOST_COMPARED].set_axis(arm.index)
    described = {place for name in covariates for place in table.places_of(name)}

    def could_be_ids(place: int) -> bool:
        first = table.cells[place].dropna().head(20).astype("str")
        is_measure = first.str.fullmatch(r"-?\d+[.,]\d*[1-9]\d*").any()
        return not (place in described or is_measure or first.str.fullmatch(DATE).any())

    def unlikeliness(place: int) -> tuple[bool, bool]:
        return not PATIENT.fullmatch(table.headers[place]), not could_be_ids(place)

    repeating = [
        place
        for place, cells in table.cells.loc[arm.index].items()
        if FEWEST_PATIENTS <= cells.nunique() < len(cells)
    ]
    for place in sorted(repeating, key=unlikeliness):
        name, cells = table.headers[place], table.cells[place].loc[arm.index]
        if cluster and (place in table.places_of(cluster) or not PATIENT.fullmatch(name)):
            continue  # clusters, and what describes them, repeat by design
        if not PATIENT.fullmatch(name) and cells.nunique() > 0.75 * len(cells):
            continue  # as a measurement is, whose values repeat only by chance
        groups = without_blanks(cells.astype("str"))
        if studies is not None:  # each numbers its own patients
            groups = studies.set_axis(arm.index) + "/" + groups
        n_repeats, is_named = groups.count() - groups.nunique(), PATIENT.fullmatch(name) is not None
        is_everywhere = groups.count() >= 0.9 * len(cells) and n_repeats >= len(cells) / 4
        if n_repeats == 0 or not (is_named or is_everywhere):
            continue
        if are_few_repeats(groups):
            doubt = (
                f"Column '{name}' of {table.name} repeats a value in {counted(n_repeats, 'row')}, "
                "too few to be visits or to change an answer. Each row counts as a patient."
            )
            return [Caution("no_id", doubt, columns=(name,))]
        same_arm = arm.groupby(groups).nunique().max() == 1
        if not (same_arm or is_named):
            continue
        others = known.drop(columns=name, errors="ignore")
        same_person = (others.groupby(groups).nunique().max() <= 1).any()
        if not is_named and not same_person:
            continue
        offered = name if is_named or could_be_ids(place) else "YOUR_ID_COLUMN"
        remedy = (
            "Name the patients' column under 'id', and pick one row for each with 'where' or "
            f"'take'. {example('id', offered)} and where: {{YOUR_VISIT_COLUMN: THE VISIT}}"
        )
        is_crossover = is_everywhere and (arm.groupby(groups).nunique() > 1).mean() > 0.75
        if is_crossover:
            remedy = f"{CROSSOVER} {example('cluster', name)}"
        warning = Caution(
            "repeated_patients",
            f"Column '{name}' of {table.name} has {groups.nunique():,} values in "
            f"{groups.count():,} rows, as if a patient had several rows. Each would count as a "
            "patient, which can show an effect where there is none.",
            remedy,
            "cluster" if is_crossover else "id",
            (name,),
        )
        if is_named and is_everywhere and same_person and same_arm:
            raise InputError(warning.text)
        return [warning]
    return []


def check_one_copy(table: Table, rows: pd.Index) -> None:
    for place, name in enumerate(table.headers):
        is_certain = OF_SOFTWARE.fullmatch(name) is not None
        if not is_certain and not LIKELY.fullmatch(name):
            continue
        counts = without_blanks(as_text(table.cells[place].loc[rows])).value_counts()
        are_copies = len(counts) > 2 and counts.nunique() == 1 and counts.iloc[0] > 1
        if len(counts) > 1 and (is_certain or are_copies) and counts.index.str.isdigit().all():
            original = example("where", {name: 0})
            raise InputError(
                f"{table.name} stacks {len(counts):,} copies of its patients, numbered in column "
                f"'{name}'. Each copy would count as new patients, which can turn noise into a "
                "finding, and multiple imputation is not supported. Analyse the data from before "
                "the imputation, whose blanks are allowed for by default. "
                f"They are copy 0, if the file has one. {original}"
            )


def refuse_ids(table: Table, place: int, key: str, id_names: Iterable[str | None]) -> None:
    """Refuse the patients' ids in a role whose values a report prints."""
    of_ids = {each for name in id_names if name for each in table.places_of(name)}
    if place in of_ids or PATIENT.fullmatch(table.headers[place]):
        raise InputError(
            f"'{key}' names {table.describe(place)}, which holds the patients' ids, and the report "
            "would print them. Name another column."
        )
