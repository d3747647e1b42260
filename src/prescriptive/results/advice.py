"""What a report advises at each decision, which is also what `recommend` gives."""

from collections.abc import Iterable

from prescriptive.effects.records import OutcomeEffects
from prescriptive.records import Record


class Advice(Record):
    by_rule: bool  # the primary rule is shown to help at this decision
    # Without a rule: the arms that are not shown to be worse. None is, if the primary outcomes
    # favour different arms.
    arms: list[str]

    @property
    def preferred(self) -> str | None:
        return self.arms[0] if len(self.arms) == 1 else None


def open_arms(main: OutcomeEffects) -> list[str]:
    """Return the arms that are not beaten, and have not failed to clear a margin."""
    ranking = main.ranking
    tests = {arm: effect.non_inferiority for arm, effect in main.effects.items()}
    doubted = [arm for arm, tested in tests.items() if tested and not tested.shown]
    return [a for a in [ranking.best, *ranking.unbeaten] if a not in doubted] or [ranking.best]


def shown_worse(outcomes: Iterable[tuple[OutcomeEffects, int]], comparator: str) -> set[str]:
    """Return the losers of the comparisons that are shown. Each outcome comes with its sign."""
    return {
        comparator if sign * effect.main.difference.estimate > 0 else str(arm)
        for outcome, sign in outcomes
        for arm, effect in outcome.effects.items()
        if effect.is_shown
    }
