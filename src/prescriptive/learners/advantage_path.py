"""The working model of SAS, grown one covariate at a time without refitting."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from prescriptive.arrays import Floats
from prescriptive.learners import advantage_kernels as kernels
from prescriptive.learners.rule import Rule
from prescriptive.learners.sample import Sample
from prescriptive.parallel import available_threads

VECTOR = 16  # doubles in one turn of an unrolled AVX2 loop
THREADED_FROM = 2_000_000  # cells of x; below this, starting threads costs more than it saves


class AdvantagePath:
    """A least-squares fit in each arm, with every candidate's advantage. O(np) a step."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.selected: list[int] = []
        self._starts = sample.starts.tolist()
        counts, (n_columns, n) = sample.counts, sample.x.shape
        self._bounds = np.concatenate([[0], np.cumsum(-(-counts // VECTOR) * VECTOR)])
        positions = np.empty(n, np.int64)
        for a, count in enumerate(counts):
            positions[sample.arm == a] = self._bounds[a] + np.arange(count)
        real = np.zeros(self._bounds[-1])
        real[positions] = 1
        patients = np.zeros(len(real), np.int64)
        patients[positions] = np.arange(n)

        self._tolerance = sample.tolerance
        self._arm_means = sample.arm_means
        self._errors = np.zeros_like(real)
        self._errors[positions] = sample.y - self._arm_means[sample.arm]
        self._fitted = np.outer(self._arm_means - self._arm_means[0], real)
        # Each arm keeps one degree of freedom beyond its intercept and slopes.
        self._room = int(counts.min()) - 2
        self._threads = available_threads() if sample.x.size >= THREADED_FROM else 1

        self._residuals = _aligned((n_columns, len(counts), len(real)))
        self._means, self._scales = np.empty((len(counts), n_columns)), np.empty(n_columns)
        outputs = self._residuals, self._means, self._scales
        self._spread(kernels.centre, n_columns, sample.x, patients, self._bounds, real, *outputs)

        self._open = np.ones(sample.n_covariates, np.bool_)
        self._sums, self._gains = np.empty(len(self._open)), np.zeros(len(self._open))
        self._direction = _aligned(self._fitted.shape)
        self._direction[:] = 0
        # The QR factors of each arm's fit, with one entry for each column that entered.
        self._columns: list[int] = []
        self._norms: list[Floats] = []
        self._effects: list[Floats] = []
        self._loadings: list[Floats] = []
        self._swept = False
        self._state = (
            *(self._residuals, sample.starts, self._bounds, self._open, self._direction),
            *(self._errors, self._fitted, self._tolerance, self._sums, self._gains),
            np.zeros((n_columns, len(counts), 2)),
        )
        self._last_effects = np.zeros(len(counts))

    def advantages(self) -> Floats:
        """Return each covariate's advantage if it entered next, or NaN if it cannot."""
        self._sweep()
        values = self._sums / len(self.sample.y)
        return np.where(values < 0, np.nan, np.where(values > self._tolerance, values, 0.0))

    def ranking(self) -> Iterator[int]:
        """Yield the present candidates from the largest advantage down."""
        self._sweep()
        sums, gains = self._sums.copy(), self._gains.copy()
        while (j := kernels.leader(sums, gains, self._tolerance * len(self.sample.y))) >= 0:
            sums[j] = -1
            yield j

    def steps(self) -> Iterator[float]:
        """Enter the best candidate again and again, yielding its advantage."""
        n = len(self.sample.y)
        while self._room > 0:
            self._sweep()
            j = kernels.leader(self._sums, self._gains, self._tolerance * n)
            if j < 0:
                return
            advantage = float(self._sums[j]) / n
            self.enter(j)
            yield advantage if advantage > self._tolerance else 0.0

    def enter(self, covariate: int) -> bool:
        """Add a covariate if it can be estimated. A category that cannot joins the reference."""
        self._sweep()
        if self._room <= 0 or not self._open[covariate]:
            return False
        room = self._room
        for c in range(self._starts[covariate], self._starts[covariate + 1]):
            self._sweep()
            norms, effects = np.empty(len(self._fitted)), np.empty(len(self._fitted))
            model = self._errors, self._fitted, self._direction
            if kernels.absorb(self._residuals[c], self._bounds, *model, norms, effects):
                self._columns.append(c)
                self._norms.append(norms)
                self._effects.append(effects)
                self._last_effects = effects
                self._swept = False
                room -= 1
        self._room = room
        self._open[covariate] = False
        self.selected.append(covariate)
        return True

    def rule(self, size: int, **details: Any) -> Rule:
        """Return the rule on the first ``size`` covariates that entered."""
        selected = self.selected[:size]
        columns = self.sample.columns(selected)
        k = len(set(columns.tolist()).intersection(self._columns))
        slopes = np.zeros_like(self._means)
        if k:
            factors = self._norms[:k], self._effects[:k], self._loadings[:k]
            kernels.back_substitute(np.array(self._columns[:k]), *map(np.array, factors), slopes)
        slopes = slopes[:, columns] / self._scales[columns]
        intercepts = self._arm_means - (slopes * self._means[:, columns]).sum(axis=1)
        return Rule(selected, columns, intercepts, slopes, self._tolerance, details)

    def _sweep(self) -> None:
        # Put off until needed, so that nothing is updated after the last step.
        if self._swept:
            return
        loadings = np.empty(self._means.shape)
        self._loadings.append(loadings)
        step = self._last_effects, loadings, self._room
        self._spread(kernels.sweep, len(self._open), *self._state, *step)
        self._swept = True

    def _spread(self, kernel: Callable[..., None], count: int, *arguments: Any) -> None:
        if self._threads == 1:
            kernel(0, count, *arguments)
            return
        edges = [count * part // self._threads for part in range(self._threads + 1)]
        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(lambda first, last: kernel(first, last, *arguments), edges, edges[1:]))


def _aligned(shape: tuple[int, ...]) -> Floats:
    """Allocate on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    buffer = np.empty(size + 8)
    offset = -buffer.ctypes.data % 64 // 8
    return buffer[offset : offset + size].reshape(shape)
