"""Which counts are too small to publish under `smallest_count`. Without that key, none is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prescriptive.array_types import Flags, Ints
from prescriptive.effects.records import ArmTotal, Group, Level, Subgroup
from prescriptive.errors import InputError
from prescriptive.stats.scales import Scale
from prescriptive.trial.analysis_set import AnalysisSet

FRACTIONS = (0, 0.5, 0.25, 0.125)  # of a step, tried in turn if a round bound is someone's value


@dataclass(frozen=True)
class Disclosure:
    smallest_count: int = 1

    @classmethod
    def of(cls, smallest_count: int | None) -> "Disclosure":
        """Take the config's key, which may be absent."""
        return cls(smallest_count or 1)

    @property
    def is_limited(self) -> bool:
        return self.smallest_count > 1

    def any_small(self, counts: ArrayLike) -> bool:
        """A count of 0 is of nobody, and may be shown."""
        counts = np.asarray(counts)
        return bool(((counts > 0) & (counts < self.smallest_count)).any())

    def coarse(self, n: int) -> int | None:
        """Return a count to the nearest multiple of the limit, so no two differ by a small one."""
        k = self.smallest_count
        return None if self.any_small(n) else k * ((2 * int(n) + k) // (2 * k))

    def hidden_rows(self, counts: ArrayLike, unlisted: ArrayLike = 0) -> Flags:
        """Mark a table's rows with a small count, and more until the totals give none away.

        ``unlisted`` counts, for each column, those who are in its total but in no row.
        """
        table = np.asarray(counts)
        if table.ndim == 1:
            table = table[:, None]
        hidden = np.array([self.any_small(row) for row in table], np.bool_)
        for row in np.argsort(table.sum(axis=1), kind="stable"):
            left_over = table[hidden].sum(axis=0) + unlisted
            if self.any_small(left_over[table[row] > 0]):
                hidden[row] = True
        return hidden

    def shown(self, counts: Mapping[str, int | None]) -> dict[str, int | None]:
        """Return the parts of a published total, with None for each that is withheld."""
        hidden = self.hidden_rows([n or 0 for n in counts.values()])
        pairs = zip(counts.items(), hidden, strict=True)
        return {label: None if is_hidden else n for (label, n), is_hidden in pairs}

    def rare_values(self, values: pd.Series) -> list[object]:
        counts = values.value_counts()
        return list(counts.index[counts < self.smallest_count])

    def hardly_varies(self, values: pd.Series) -> bool:
        """Say whether so few are off the commonest value that a mean would give them away."""
        counts = values.value_counts()
        return self.any_small([counts.sum(), counts.iloc[1:].sum()])

    def range_of(self, values: pd.Series) -> tuple[float, float]:
        """Return bounds at or beyond which enough patients lie, and that are nobody's own value."""
        known = np.sort(values.dropna().to_numpy(float))
        k = min(self.smallest_count, (len(known) + 1) // 2)
        low, high = known[k - 1], known[-k]
        step = 10.0 ** math.floor(math.log10(((high - low) or abs(low) or 1) / 10))

        def inward(end: float, direction: int) -> float:
            place = math.ceil(direction * end / step)
            rounded = [float(f"{direction * (place + part) * step:.12g}") for part in FRACTIONS]
            free = (
                bound for bound in [end, *rounded] if not self.any_small((known == bound).sum())
            )
            return float(next(free, rounded[-1]))

        low, high = inward(low, 1), inward(high, -1)
        return min(low, high), max(low, high)

    def pooled_bars(self, heights: Sequence[int] | Ints) -> Ints:
        """Add each small bar of a histogram to its neighbour on the side of the peak."""
        bars = np.array(heights, np.int64)
        peak = int(bars.argmax())
        for place in [*range(peak), *range(len(bars) - 1, peak, -1)]:
            if self.any_small(bars[place]):
                bars[place + np.sign(peak - place)] += bars[place]
                bars[place] = 0
        if self.any_small(bars[peak]):
            left_over, bars[peak] = bars[peak], 0
            bars[bars.argmax()] += left_over if bars.any() else 0
        return bars

    def steps(self, remaining: Sequence[int] | Ints) -> Flags:
        """Mark the points of a falling count that can be shown, with no small fall between two."""
        shown, last = np.zeros(len(remaining), np.bool_), remaining[0]
        for place, n in enumerate(remaining):
            if not self.any_small([n, last - n]):
                shown[place], last = True, n
        return shown


def unpublishable_arm(analysed: AnalysisSet, limit: Disclosure) -> str | None:
    """Return an arm whose size or mean gives a small count, if there is one."""
    outcome, y = analysed.account.outcome, analysed.observed.dropna()
    scale, recorded = outcome.scale, outcome.values_behind_means(analysed.recorded.loc[y.index])
    for decision in range(len(analysed.account.decisions)):
        for arm, own in y.groupby(analysed.arm_at(decision)):
            if limit.any_small(scale.counts_behind(own.mean(), len(own))):
                return str(arm)
        # A mean and a standard deviation can be solved for the few who differ from the rest.
        for arm, own in recorded.groupby(analysed.arm_at(decision)):
            if limit.hardly_varies(own):
                return str(arm)
    return None


def check_publishable(analysed: AnalysisSet, limit: Disclosure) -> None:
    """Refuse such an arm of the main outcome, since every result rests on its size and mean."""
    if arm := unpublishable_arm(analysed, limit):
        raise InputError(
            f"'smallest_count' is {limit.smallest_count}, but arm '{arm}' has fewer patients than "
            "that, or fewer whose outcome differs from the rest's. Its size and mean would give "
            "that count away. Group or leave out the arm under 'arms', or lower 'smallest_count'."
        )


@dataclass(frozen=True)
class GroupLimit:
    """Judges groups that share no patient, beside the published figures of everyone."""

    limit: Disclosure
    scale: Scale
    everyone: list[ArmTotal]

    def published(self, groups: list[Group]) -> list[Group]:
        """Return the groups that may be listed. One whose arms or events are few keeps its size.

        If they are known only by their order, one that is too small takes the others along.
        """
        shown = self._shown(groups)
        if len(shown) < len(groups) and groups[0].label is None:
            return []
        return [groups[k] if has_figures else groups[k].bare() for k, has_figures in shown.items()]

    def withhold_levels(self, subgroup: Subgroup) -> None:
        levels = subgroup.levels
        subgroup.levels = [
            levels[k] if has_figures else Level(label=levels[k].label, n=levels[k].n, effects={})
            for k, has_figures in self._shown(levels).items()
        ]
        if sum(bool(level.effects) for level in subgroup.levels) < 2:
            subgroup.p_value = subgroup.ratio_p_value = (
                None  # which would describe a withheld level
            )

    def _shown(self, groups: Sequence[Group | Level]) -> dict[int, bool]:
        """Return the place of each group that may be listed, and whether its figures may be too."""
        if not groups:
            return {}
        sizes = [group.n for group in groups]
        is_gone = self.limit.hidden_rows(sizes, sum(arm.n for arm in self.everyone) - sum(sizes))
        listed = {k: groups[k].totals or [] for k in np.flatnonzero(~is_gone).tolist()}
        rest = [
            ArmTotal(
                n=arm.n - sum(own[a].n for own in listed.values()),
                total=arm.total - sum(own[a].total for own in listed.values()),
            )
            for a, arm in enumerate(self.everyone)
        ]
        is_bare = self.limit.hidden_rows(
            list(map(self._counts, listed.values())), self._counts(rest)
        )
        return dict(zip(listed, (~is_bare).tolist(), strict=True))

    def _counts(self, arms: list[ArmTotal]) -> list[int]:
        return [
            n for arm in arms for n in self.scale.counts_behind(arm.total / max(arm.n, 1), arm.n)
        ]
