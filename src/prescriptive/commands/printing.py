"""A trial's account, as text for a terminal."""

from collections.abc import Sequence

from prescriptive.errors import listing
from prescriptive.trial import ARM_COLUMNS, Covariate, Trial


def print_rows(rows: Sequence[Sequence[object]], indent: str = "  ") -> None:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            f"{cell!s:{'>' if isinstance(cell, int) else '<'}{w}}"
            for cell, w in zip(row, widths, strict=True)
        )
        print(f"{indent}{'  '.join(cells)}".rstrip())


def print_flow(trial: Trial) -> None:
    account = trial.account
    rows = [(account["n_source"], account["source_label"])]
    for step in account["flow"]:
        rows.append((-step["n"], step["reason"] + _by_arm(step["by_arm"])))
    for column, stage, name in zip(
        ARM_COLUMNS, account["stages"], ("Analysed", "In the second stage"), strict=False
    ):
        counts = trial.analysed[column].value_counts()[stage["arms"]].to_dict()
        rows.append((sum(counts.values()), name + _by_arm(counts)))
    print_rows(rows)


def _by_arm(counts: dict[str, int]) -> str:
    return f" ({', '.join(f'{arm}: {n}' for arm, n in counts.items())})" if counts else ""


def reading_of(trial: Trial, covariate: Covariate) -> str:
    """Say what a covariate turned out to be."""
    if covariate.dropped:
        return f"dropped: {covariate.dropped}"
    values = trial.patients[covariate.column].dropna()
    if covariate.kind == "category":
        return f"categories: {listing(f'{v} ({n})' for v, n in values.value_counts().items())}"
    return f"number, {values.min():g} to {values.max():g}, mean {values.mean():g}"


def print_covariates(trial: Trial, covariates: list[Covariate]) -> None:
    rows = [
        (c.name, c.blank, c.missing_codes, c.out_of_range, reading_of(trial, c)) for c in covariates
    ]
    print_rows([("covariate", "blank", "missing codes", "out of range", "read as"), *rows])


def print_warnings(trial: Trial) -> None:
    for warning in trial.account["warnings"]:
        print(f"Warning: {warning}")
