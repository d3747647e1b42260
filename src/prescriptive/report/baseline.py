"""The table of the patients before treatment."""

import math
from collections.abc import Iterable, Sequence

from prescriptive.describe.records import BaselineRow, BaselineVariable, Description
from prescriptive.report.grid import WITHHELD, Cell, Figures, Grid
from prescriptive.report.numbers import fixed


def baseline(trial: Description, variables: list[BaselineVariable]) -> Grid:
    """Return mean (SD) or count (%) by arm, and the widest standardized difference."""
    sizes = trial.arm_sizes(0)
    rows: list[list[Cell]] = [[trial.rows_heading, *_counts(sizes.values()), None]]
    for variable in variables:
        for row in variable.rows:
            gap = row.standardized_difference
            standardized = None if gap is None else Figures(f"{gap:.2f}", [gap])
            rows.append([row.label, *_cells(row, len(sizes)), standardized])
        if variable.n_blank and any(variable.n_blank):
            rows.append([f"{variable.label}: no value", *_counts(variable.n_blank), None])
    headers = ["Covariate", *map(trial.arm_name, sizes), "Standardized difference"]
    parts = dict.fromkeys(range(1, 1 + len(sizes)), ("mean or count", "SD or percent"))
    return Grid(headers, rows, dict(parts))


def _cells(row: BaselineRow, n_arms: int) -> Sequence[Cell]:
    if row.means and row.sds:
        digits = max(0, 1 - math.floor(math.log10(max(row.sds) or 1)))
        pairs = zip(row.means, row.sds, strict=True)
        return [Figures(f"{fixed(m, digits)} ({fixed(sd, digits)})", [m, sd]) for m, sd in pairs]
    if row.counts and row.shares:
        shares = zip(row.counts, row.shares, strict=True)
        return [Figures(f"{n:,} ({_share(share)})", [n, 100 * share]) for n, share in shares]
    if row.counts:
        return _counts(row.counts)
    return [WITHHELD if row.is_withheld else None] * n_arms


def _counts(counts: Iterable[int]) -> list[Figures]:
    return [Figures(f"{n:,}", [n]) for n in counts]


def _share(share: float) -> str:
    """A rare trait does not round to nobody, nor a common one to everybody."""
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.01 else f"{share:.0%}"
