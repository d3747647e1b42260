"""A sparse regression of the outcome on main effects and interactions with treatment."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Floats, Ints
from prescriptive.sequences import distinct
from prescriptive.stats.arrays import TrialArrays, centred
from prescriptive.stats.kernels import terms as kernels

FEWEST_ON_A_SIDE = 0.1  # as a share of the patients


class Term(NamedTuple):
    """A row of the kernel's search."""

    kind: int
    covariate: int
    partner: int  # the other factor of a product
    first_column: int
    end_column: int

    @property
    def width(self) -> int:
        return self.end_column - self.first_column


class TermModel:
    """Terms found by forward search, pruned by the same criterion, and fitted by least squares.

    ``curved`` also admits squares, and products of covariates in the model. ``causal`` makes the
    interactions effects of treatment even where propensities differ by patient, or some drop out.
    """

    def __init__(self, sample: TrialArrays, curved: bool, causal: bool = False) -> None:
        self._sample, n = sample, len(sample.y)
        z, self._means, self._scales = kernels.standardize(sample.x)
        # Centring on the shares keeps the arm effects identified under any propensity.
        self._shares = sample.counts[1:] / n
        arms = sample.received[1:] - self._shares[:, None]
        if causal and sample.propensities_differ:
            arms = sample.centred_arms[1:]
        roots = np.sqrt(sample.weights) if causal else np.ones(n)
        fixed = np.vstack([np.ones(n), arms]) * roots
        most = min(n // 3, 200)
        found, charges = kernels.search(
            z, sample.starts, arms, fixed, sample.y * roots, curved, most
        )
        terms = [Term(*row) for row in found.tolist()]
        blocks = [np.empty((term.width, n)) for term in terms]
        for row, block in zip(found, blocks, strict=True):
            kernels.fill(row, z, sample.starts, arms, roots, block)
        design = np.vstack([fixed, *blocks])
        owners = np.repeat(np.arange(-1, len(terms)), [len(b) for b in (fixed, *blocks)])
        kept = list(range(len(terms)))
        while True:
            self._coefficients, changes = _fit(design, sample.y, owners, kept)
            # A term that later ones made needless gives back its charge.
            changes -= charges[kept]
            if not kept or changes.min() >= 0:
                break
            needless = kept.pop(int(changes.argmin()))
            rows = owners != needless
            design, owners = design[rows], owners[rows]
        self._terms = [(terms[t], self._coefficients[owners == t]) for t in kept]

    @property
    def terms(self) -> list[Term]:
        return [term for term, _ in self._terms]

    def covariates(self, *kinds: int) -> list[int]:
        """Return the covariates with a term of these kinds, in order of entry."""
        return distinct(term.covariate for term, _ in self._terms if term.kind in kinds)

    def linear_part(self, covariates: list[int], main_effects: bool) -> tuple[Floats, Floats]:
        """Return each arm's intercept, and its slopes on the covariates' own scale."""
        sample = self._sample
        coded = np.eye(sample.n_arms)[:, 1:] - self._shares
        slopes = np.zeros((sample.n_arms, len(sample.x)))
        for term, values in self._terms:
            own = slice(sample.starts[term.covariate], sample.starts[term.covariate + 1])
            if term.kind == kernels.INTERACTION:
                slopes[:, own] += coded @ values.reshape(sample.n_arms - 1, -1)
            elif term.kind == kernels.MAIN and main_effects:
                slopes[:, own] += values
        columns = sample.columns(covariates)
        slopes = slopes[:, columns] / self._scales[columns]
        intercepts = self._coefficients[0] + coded @ self._coefficients[1 : sample.n_arms]
        return intercepts - slopes @ self._means[columns], slopes


def _fit(design: Floats, y: Floats, owners: Ints, terms: list[int]) -> tuple[Floats, Floats]:
    """Return coefficients, and for each term the change in BIC if it were dropped."""
    n, gram = len(y), design @ design.T
    # The slight ridge gives a category that is absent from an arm a zero coefficient.
    inverse = np.linalg.inv(gram + 1e-11 * n * np.eye(len(gram)))
    roots = design[0]
    coefficients = inverse @ (design @ (roots * (y - y.mean())))
    coefficients[0] += y.mean()
    rss = max(float(np.square(roots * y - coefficients @ design).sum()), 1e-12 * n * float(y.var()))
    changes = np.empty(len(terms))
    for k, term in enumerate(terms):
        first, last = np.searchsorted(owners, [term, term + 1])
        own = coefficients[first:last]
        rise = own @ np.linalg.solve(inverse[first:last, first:last], own)
        changes[k] = n * np.log1p(max(rise, 0) / rss) - len(own) * np.log(n)
    return coefficients, changes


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
