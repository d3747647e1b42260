"""A trial's description as it may be published."""

import numpy as np
import pandas as pd

from prescriptive.effects.describe import arm_members, baseline_table, sizes_of
from prescriptive.effects.descriptions import (
    Attendance,
    BaselineRow,
    BaselineVariable,
    Curve,
    Description,
    Flow,
    OutcomeDescription,
)
from prescriptive.effects.records import Course
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.stats.scales import Scale
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.trial import Trial

COARSE_DIGITS = 3
MOST_STEPS = 40  # of a curve whose single events are withheld
WITHHELD_NOTES = "The record of how the data were read is withheld. `prescriptive check` shows it."


def withhold_in_description(description: Description, trial: Trial, limit: Disclosure) -> None:
    main = trial.main
    description.smallest_count = limit.smallest_count
    description.notes = [WITHHELD_NOTES] if description.notes else []
    for outline in filter(None, [description, *description.entries.values()]):
        outline.shaping = [WITHHELD_NOTES] if outline.shaping else []
    if limit.any_small([main.account.n_imputed, description.n - main.account.n_imputed]):
        description.n_imputed = None
    for name, outcome in description.outcomes.items():
        _in_flow(outcome.flow, limit)
        _in_outcome(outcome, trial.outcomes[name], limit)
        if outcome.outcome.is_in_categories and outcome.withholds_tallies:
            description.digits = COARSE_DIGITS  # exact means would give the categories' counts away
    # Beside the subgroups of the analysed, a table of the assigned would describe the few others.
    analysed = trial.assigned.loc[main.patients.index]
    description.baseline = baseline_table(main, analysed)
    description.baseline_sizes, members = sizes_of(main, analysed), arm_members(main)
    for variable in description.baseline:
        values = main.values_of(main.baseline(variable.name))
        _in_baseline(variable, [values[own] for own in members], limit)
    for cleaning, c in zip(description.cleaning, main.account.covariates, strict=True):
        rest = [c.blank - c.missing_codes - c.out_of_range, description.n - c.blank]
        if limit.any_small([c.blank, c.missing_codes, c.out_of_range, *rest]):
            cleaning.blank = cleaning.missing_codes = cleaning.out_of_range = None
    for decision, flags in enumerate(description.rare_flags):
        patients = main.reaching(decision)
        for name, flag in flags.items():
            if limit.any_small(patients[name].groupby(main.arm_at(decision)).value_counts()):
                flag.value = flag.counts = None


def _in_flow(flow: Flow, limit: Disclosure) -> None:
    sizes = [each.n or 0 for each in flow.left_out]
    for count, n, is_hidden in zip(flow.left_out, sizes, limit.hidden_rows(sizes), strict=True):
        by_arm = list(count.by_arm.values())
        if is_hidden:
            count.n = None
        if is_hidden or limit.any_small([*by_arm, n - sum(by_arm)]):
            count.by_arm = {}
    if limit.any_small(sum(sizes)):
        flow.source.n = None
    clusters = flow.assigned.clusters
    flow.assigned = flow.before(flow.losses, flow.assigned.label)
    flow.assigned.clusters = clusters
    for count in filter(None, [*flow.stand_ins, flow.without_outcome, flow.seen_at_other_visits]):
        rest = [flow.analysed.by_arm[arm] - n for arm, n in count.by_arm.items()]
        if limit.any_small([*count.by_arm.values(), *rest]):
            count.n, count.by_arm = None, {}
    if limit.any_small(flow.first_decision_only or 0):
        flow.first_decision_only = None


def _in_outcome(described: OutcomeDescription, analysed: AnalysisSet, limit: Disclosure) -> None:
    for by_arm in described.arms:
        # One small count takes the rest of its arm along, since the arm's mean or curve is a second
        # equation in them. A mean rank rests on every arm's categories, so those all go together.
        arms = list(by_arm.values())
        withheld = [arm for arm in arms if limit.any_small([n or 0 for n in arm.tally.values()])]
        for arm in arms if withheld and described.outcome.is_in_categories else withheld:
            arm.tally, arm.totals = dict.fromkeys(arm.tally), dict.fromkeys(arm.totals)
        for arm in arms:
            if limit.any_small(arm.n - (arm.n_observed or 0)):
                arm.n_observed = None
                arm.tally, arm.totals = dict.fromkeys(arm.tally), dict.fromkeys(arm.totals)
    _in_quantiles(described, analysed, limit)
    if name := analysed.account.own_baseline:
        for label, changes in analysed.changes_from(name).groupby(analysed.patients["arm"]):
            if limit.hardly_varies(changes):
                described.arms[0][str(label)].change = None
    if any(arm.n_observed is None for arm in described.arms[0].values()):
        described.histogram = None  # its bars would add up to that count
    if described.histogram:
        bounds = limit.range_of(analysed.observed)
        described.histogram = described.outcome.histogram(analysed, *bounds)
    if bars := described.histogram:
        bars.counts = {arm: limit.pooled_bars(own).tolist() for arm, own in bars.counts.items()}
    if curves := described.curves:
        curves.by_study = {}
        for own in (curves.everyone, curves.competing):
            own.update({arm: _coarse(curve, curves.ticks[-1], limit) for arm, curve in own.items()})


def _in_quantiles(described: OutcomeDescription, analysed: AnalysisSet, limit: Disclosure) -> None:
    """A median or a quartile is somebody's own value, and is shown only if enough share it."""
    for decision, by_arm in enumerate(described.arms):
        for arm, own in by_arm.items():
            recorded = analysed.recorded[analysed.arm_at(decision) == arm]
            values = described.outcome.values_behind_quantiles(recorded)
            common = set(values.dropna()) - set(limit.rare_values(values))
            if own.median not in common:
                own.median = None
            if own.quartiles and not common.issuperset(own.quartiles):
                own.quartiles = None


def _coarse(curve: Curve, horizon: float, limit: Disclosure) -> Curve:
    """Return a curve that falls at round times, which are nobody's own, and after enough events."""
    times = np.linspace(0, horizon, MOST_STEPS + 1)
    passed = np.append(0, np.searchsorted(curve.times, times[1:], side="right") - 1)
    n_events = np.array(curve.n_events)[passed]
    is_step = limit.steps(n_events[-1] - n_events)
    is_step[0] = True
    last_step = np.maximum.accumulate(np.where(is_step, np.arange(len(is_step)), 0))
    at_risk = np.array(curve.at_risk)
    is_shown = limit.steps(at_risk)
    # The table of outcomes may withhold those who reached the horizon.
    is_shown[1:] &= at_risk[1:] - at_risk[-1] >= limit.smallest_count
    return Curve(
        times=times.tolist(),
        event_free=np.array(curve.event_free)[passed][last_step].tolist(),
        n_events=None,
        band=None,  # its width gives away small counts
        at_risk=[n if shown else None for n, shown in zip(curve.at_risk, is_shown, strict=True)],
    )


def _in_baseline(variable: BaselineVariable, by_arm: list[pd.Series], limit: Disclosure) -> None:
    n_known = np.array([values.count() for values in by_arm])
    n_blank = np.array([len(values) for values in by_arm]) - n_known
    if limit.any_small([*n_blank, *n_known]):
        variable.n_blank = None
    if not variable.rows:
        return
    if variable.rows[0].counts is None:
        if any(map(limit.hardly_varies, by_arm)):
            variable.rows = [BaselineRow(label=variable.label, is_withheld=True)]
        return
    counts = np.array([row.counts for row in variable.rows])
    # A percentage gives away how many have a value, and so how many have none.
    has_shares = not limit.any_small(n_blank)
    unlisted = n_known - counts.sum(axis=0) + (0 if has_shares else n_blank)
    rows = []
    for row, own, is_hidden in zip(
        variable.rows, counts, limit.hidden_rows(counts, unlisted), strict=True
    ):
        if limit.any_small(own.sum()) and row.label != variable.label:
            continue  # its very name would tell of a few patients
        if is_hidden:
            rows.append(BaselineRow(label=row.label, is_withheld=True))
        else:
            rows.append(row if has_shares else BaselineRow(label=row.label, counts=row.counts))
    if len(rows) < len(variable.rows):
        rows.append(BaselineRow(label=f"{variable.label}: rarer categories", is_withheld=True))
    variable.rows = rows


def withhold_in_visits(described: OutcomeDescription, course: Course, limit: Disclosure) -> None:
    """``described`` must have had its flow and its arms' figures withheld already."""
    first, scale = next(iter(described.arms[0])), described.outcome.scale
    for arm, own in described.arms[0].items():
        visits = [by_arm[arm] for by_arm in described.attendance]
        for visit, figures in zip(visits, course.visits, strict=True):
            _in_groups(visit, scale, limit)
            mean = figures.means[arm].estimate if arm in figures.means else 0
            if limit.any_small(scale.counts_behind(mean, visit.n or 0)):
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


def _in_groups(visit: Attendance, scale: Scale, limit: Disclosure) -> None:
    """One group's mean, with everyone's, would give the other's."""
    groups = list(filter(None, [visit.stayed, visit.left]))
    has_a_small_one = any(
        limit.any_small(scale.counts_behind(group.mean.estimate if group.mean else 0, group.n or 0))
        for group in groups
    )
    for group in groups:
        group.n = None
        if has_a_small_one:
            group.mean = None
