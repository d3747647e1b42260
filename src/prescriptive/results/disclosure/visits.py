"""An outcome's visits as they may be published."""

from prescriptive.describe.records import Attendance, OutcomeDescription
from prescriptive.effects.records import Course
from prescriptive.results.disclosure.limit import Disclosure


def withhold_in_visits(described: OutcomeDescription, course: Course, limit: Disclosure) -> None:
    """``described`` must have had its flow and its arms' figures withheld already."""
    first = next(iter(described.arms[0]))
    for arm, own in described.arms[0].items():
        visits = [by_arm[arm] for by_arm in described.attendance]
        for visit, figures in zip(visits, course.visits, strict=True):
            _in_groups(visit, limit)
            if limit.any_small(visit.n or 0):
                figures.means.pop(arm, None)
                figures.effects = {
                    other: each
                    for other, each in figures.effects.items()
                    if arm not in (other, first)
                }
        totals = [own.n, described.flow.assigned.by_arm.get(arm, own.n)]
        _in_counts([visits[course.schedule.at], *visits], totals, limit)


def _in_counts(visits: list[Attendance], totals: list[int], limit: Disclosure) -> None:
    """Two counts that nearly agree would tell of the few who left between them."""
    shown = [0, *totals]
    for visit in visits:
        if visit.n is None or limit.any_small([abs(visit.n - n) for n in shown]):
            visit.n = None
        else:
            shown.append(visit.n)


def _in_groups(visit: Attendance, limit: Disclosure) -> None:
    """One group's mean, with everyone's, would give the other's."""
    groups = list(filter(None, [visit.stayed, visit.left]))
    has_a_small_one = limit.any_small([group.n or 0 for group in groups])
    for group in groups:
        group.n = None
        if has_a_small_one:
            group.mean = None
