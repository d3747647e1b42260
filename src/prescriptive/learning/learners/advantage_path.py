"""The working model of SAS, grown one covariate at a time without refitting."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from prescriptive.array_types import Floats
from prescriptive.learning.learners.rule import NO_DETAILS, Details, Rule
from prescriptive.parallel import available_threads
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.kernels import advantage as kernels

VECTOR = 16  # doubles in one turn of an unrolled AVX2 loop
BATCH = 32  # steps in one call of compiled code
THREADED_FROM = 2_000_000  # cells of x; below this, starting threads costs more than it saves


class AdvantagePath:
    """A weighted least-squares fit in each arm, with every candidate's advantage. O(np) a step."""

    def __init__(self, sample: TrialArrays) -> None:
        self.sample = sample
        self.selected: list[int] = []
        counts, (n_columns, n) = sample.counts, sample.x.shape
        bounds = np.concatenate([[0], np.cumsum((counts + VECTOR - 1) // VECTOR * VECTOR)])
        patients, real = np.zeros(bounds[-1], np.int64), np.zeros(bounds[-1])
        for a, count in enumerate(counts):
            own = slice(bounds[a], bounds[a] + count)
            patients[own], real[own] = np.flatnonzero(sample.arm == a), 1
        roots = np.sqrt(sample.balancing_weights)[patients]
        worth = sample.weights[patients] / roots
        roots *= real

        # Each arm keeps one degree of freedom beyond its intercept and slopes.
        self._room = int(counts.min()) - 2
        self._threads = available_threads() if sample.x.size >= THREADED_FROM else 1
        self._arm_means = sample.arm_means
        self._means, self._scales = np.empty((len(counts), n_columns)), np.empty(n_columns)
        self._state = kernels.State(
            residuals=_aligned((n_columns, len(counts), len(real))),
            moments=np.zeros((n_columns, len(counts), 2)),
            starts=sample.starts,
            bounds=bounds,
            n=n,
            tolerance=sample.tolerance,
            errors=(sample.y - self._arm_means[sample.arm])[patients] * roots,
            fitted=np.outer(self._arm_means - self._arm_means[0], roots),
            worth=worth,
            direction=_aligned((len(counts), len(real))),
            open_=np.ones(sample.n_covariates, np.bool_),
            sums=np.empty(sample.n_covariates),
            gains=np.zeros(sample.n_covariates),
        )
        self._state.direction[:] = 0
        outputs = self._state.residuals, self._means, self._scales
        self._spread(kernels.centre, n_columns, sample.x, patients, bounds, real, roots, *outputs)
        # The QR factors of each arm's fit, with one entry for each column that entered.
        self._columns: list[int] = []
        self._norms: list[Floats] = []
        self._effects: list[Floats] = []
        self._loadings: list[Floats] = []  # one more, for the intercept, once swept

    def advantages(self) -> Floats:
        """Return each covariate's advantage if it entered next, or NaN if it cannot."""
        self._sweep()
        return np.where(self._state.sums < 0, np.nan, self._per_patient(self._state.sums))

    def ranking(self) -> Iterator[int]:
        """Yield the present candidates from the largest advantage down."""
        self._sweep()
        sums, gains = self._state.sums.copy(), self._state.gains.copy()
        while (j := kernels.leader(sums, gains, self._state.tolerance * self._state.n)) >= 0:
            sums[j] = -1
            yield j

    def steps(self, most: int, cutoff: float = 0, total: float = 0) -> Iterator[float]:
        """Enter the best candidate again and again, yielding its advantage.

        Steps are taken in batches. ``cutoff`` and ``total``, the advantage so far,
        only say where the caller will stop, so that no batch runs far past it.
        """
        while (wanted := min(BATCH, self._room, most - len(self.selected))) > 0:
            found = self._walk(wanted, cutoff, total) if self._threads == 1 else []
            if not found:
                if (j := next(self.ranking(), None)) is None:
                    return
                found = self._per_patient(self._state.sums[j : j + 1]).tolist()
                self.enter(j)
            total += sum(found)
            yield from found

    def enter(self, covariate: int) -> bool:
        """Add a covariate if it can be estimated. A category that cannot joins the reference."""
        self._sweep()
        state, room = self._state, self._room
        if room <= 0 or not state.open_[covariate]:
            return False
        for c in range(state.starts[covariate], state.starts[covariate + 1]):
            self._sweep()
            norms, effects = np.empty((2, len(state.fitted)))
            model = state.errors, state.fitted, state.direction
            if kernels.absorb(state.residuals[c], state.bounds, *model, norms, effects):
                self._columns.append(c)
                self._norms.append(norms)
                self._effects.append(effects)
                room -= 1
        self._room, state.open_[covariate] = room, False
        self.selected.append(covariate)
        return True

    def rule(self, size: int, details: Details = NO_DETAILS) -> Rule:
        """Return the rule on the first ``size`` covariates that entered."""
        selected = self.selected[:size]
        columns = self.sample.columns(selected)
        k = len(set(columns.tolist()).intersection(self._columns))
        slopes = np.zeros_like(self._means)
        if k:
            kernels.back_substitute(
                np.array(self._columns[:k]),
                np.array(self._norms[:k]),
                np.array(self._effects[:k]),
                np.array(self._loadings[:k]),
                slopes,
            )
        slopes = slopes[:, columns] / self._scales[columns]
        intercepts = self._arm_means - (slopes * self._means[:, columns]).sum(axis=1)
        return Rule(selected, columns, intercepts, slopes, self._state.tolerance, details)

    def _per_patient(self, sums: Floats) -> Floats:
        means = sums / self._state.n
        return np.where(means > self._state.tolerance, means, 0.0)

    def _walk(self, most: int, cutoff: float, total: float) -> list[float]:
        self._sweep()
        chosen, sums = np.empty(most, np.int64), np.empty(most)
        norms, effects = np.empty((2, most, len(self._means)))
        loadings = np.empty((most, *self._means.shape))
        steps = chosen, sums, norms, effects, loadings
        k, swept = kernels.walk(
            self._state, self._room, float(cutoff), float(total * self._state.n), steps
        )
        self.selected += chosen[:k].tolist()
        self._columns += self._state.starts[chosen[:k]].tolist()
        self._norms.extend(norms[:k])
        self._effects.extend(effects[:k])
        self._loadings.extend(loadings[: k if swept else k - 1])
        self._room -= k
        return self._per_patient(sums[:k]).tolist()

    def _sweep(self) -> None:
        # Put off until needed, so that nothing is updated after the last step.
        if len(self._loadings) == len(self._columns):
            self._loadings.append(np.empty(self._means.shape))
            effects = self._effects[-1] if self._effects else np.zeros(len(self._means))
            step = self._state, effects, self._loadings[-1], self._room
            self._spread(kernels.sweep, self.sample.n_covariates, *step)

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
