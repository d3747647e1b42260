"""A table of effects within groups of patients."""

from prescriptive.describe.records import Description
from prescriptive.effects.records import Group
from prescriptive.report.grid import Grid
from prescriptive.report.phrasing import Phrasing


def groups_table(
    trial: Description, decision: int, groups: list[Group], heading: str, members: str | None = None
) -> Grid:
    first, *others = arms = trial.decisions[decision].arms
    name, phrase = trial.arm_name, Phrasing.of(trial)
    grid = Grid([heading, members or trial.rows_heading], [[g.label, g.n] for g in groups])
    for arm in arms:
        means = [(group.means or {}).get(arm) for group in groups]
        if any(means):
            cells = [phrase.level_cell(mean.mean) if mean else None for mean in means]
            grid.add_column(f"Outcome with {name(arm)}", cells)
    for arm in others:
        effects = [group.effects.get(arm) for group in groups]
        grid.add_intervals(
            f"Difference, {name(arm)} minus {name(first)}",
            [phrase.cell(effect) if effect else None for effect in effects],
        )
    return grid


def numbered(groups: list[Group]) -> list[Group]:
    return [group.model_copy(update={"label": str(k)}) for k, group in enumerate(groups, 1)]
