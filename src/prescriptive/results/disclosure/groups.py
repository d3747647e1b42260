"""Effects in groups of patients, as they may be published."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prescriptive.effects.records import ArmTotal, Group, Level, Subgroup
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.stats.scales import Scale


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
