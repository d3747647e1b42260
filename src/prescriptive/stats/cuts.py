"""Where a covariate may be split into low and high."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.pooling import centred

FEWEST_ON_A_SIDE = 0.1  # as a share of the patients


@dataclass(frozen=True)
class Cuts:
    """Each lies between two neighbouring values of a column."""

    columns: Ints
    below: Floats
    above: Floats

    def indicators(self, sample: TrialArrays) -> Floats:
        is_above = sample.own_values[self.columns] > self.below[:, None]
        return centred(is_above.astype(np.float64), sample, sample.everyone)


def cuts_of(sample: TrialArrays, quantiles: Sequence[float]) -> Cuts:
    """Cut each number with over two values as near to each quantile as its ties allow.

    Negating a covariate gives the same splits, since a tie between two places keeps both.
    """
    n = len(sample.y)
    numbers = sample.starts[:-1][np.diff(sample.starts) == 1]
    ordered = np.sort(sample.own_values[numbers], axis=1)
    rises = np.diff(ordered, axis=1) > 0  # [c, k]: a cut can leave k + 1 patients below
    n_below = np.arange(1, n)
    is_open = rises & (np.minimum(n_below, n - n_below) >= FEWEST_ON_A_SIDE * n)
    is_open &= rises.sum(axis=1, keepdims=True) > 1
    chosen = np.zeros_like(is_open)
    for quantile in quantiles:
        gaps = np.where(is_open, np.abs(n_below - quantile * n), np.inf)
        chosen |= is_open & (gaps == gaps.min(axis=1, keepdims=True))
    rows, places = np.nonzero(chosen)
    return Cuts(numbers[rows], ordered[rows, places], ordered[rows, places + 1])


def plainest(below: float, above: float) -> float:
    """Return the number with the fewest digits from ``below`` up to, but not at, ``above``."""
    low = Decimal(repr(float(below)))
    for place in range(
        max(low.adjusted(), Decimal(float(above)).adjusted()) + 1, low.adjusted() - 17, -1
    ):
        rounded = float(low.quantize(Decimal(1).scaleb(place), ROUND_CEILING))
        if rounded < above:
            return rounded + 0.0
    return float(below)
