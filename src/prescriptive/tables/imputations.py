"""Refuse a table that holds several imputed copies of its patients."""

import re

import pandas as pd

from prescriptive.errors import InputError, example
from prescriptive.formats.table import Table
from prescriptive.tables.values import as_text, without_blanks

# As R's mice, SPSS, Stata and the SAS software name it, also after R has mended the name.
OF_SOFTWARE = re.compile(r"x?\.imp|imputation_|x?_mi_m|x?_mj|x?_imputation_", re.IGNORECASE)
LIKELY = re.compile(r"imp(utation)?([ _.]?(no|nr|num(ber)?|id))?", re.IGNORECASE)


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
                "the imputation, with 'missing_covariates: impute' and 'missing_outcomes: weight'. "
                f"They are copy 0, if the file has one. {original}"
            )
