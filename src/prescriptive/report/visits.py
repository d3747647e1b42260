"""The outcome over its visits, and what becomes of the effect if those who left did worse."""

from dataclasses import replace
from functools import partial

from prescriptive.effects.descriptions import Description, SeenGroup
from prescriptive.effects.records import Course, Dropout, DropoutEffects, Effect, Schedule
from prescriptive.errors import listing
from prescriptive.report.average import lost_to_holm
from prescriptive.report.document import Block, Detail, Figure, Folded, Heading, Paragraph, Table
from prescriptive.report.figures.forest import BARE_NARROW, BARE_WIDE, forest_plot
from prescriptive.report.figures.visits import mean_course, stayed_and_left
from prescriptive.report.forest import Row, forest_of, pages_of
from prescriptive.report.grid import Cell, Grid, count_cell, p_cell
from prescriptive.report.phrasing import Phrasing, adjusters_in_words, capitalized
from prescriptive.report.text import fixed, sentences
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.stats.estimate import Interval

MAIN = "main"
SPAN = 4  # standard deviations, for an outcome whose range is not published
COMMON = "common_covariance"
NAMES = {
    COMMON: "One covariance for all arms",
    "completers": "Completers only",
    "as_failures": "Missing as failures",
    "at_random": "Missing at random",
    "jump_to_reference": "Jump to reference",
    "copy_reference": "Copy reference",
    "copy_increments": "Copy increments",
}
WITHOUT_IMPUTATION = {
    COMMON: "if all arms have one covariance",
    "completers": "among those who stayed",
    "as_failures": "if those who left count as failures",
}


def over_visits(findings: Findings) -> list[Block]:
    if not findings.average.course:
        return []
    figure, table = _course(findings)
    return [Heading("The outcome at each visit", 2, "visits", "Visits"), figure, Detail([table])]


def course_of_entry(entry: AverageFindings, title: str, number: int, is_drawn: bool) -> list[Block]:
    figure, table = _course(entry)
    about = f"\u201c{title}\u201d."
    figure = replace(figure, name=f"course_{number}", caption=sentences(about, figure.caption))
    table = replace(table, name=f"visits_{number}", caption=sentences(about, table.caption))
    return [Detail([figure] * is_drawn), Folded(f"Each visit of \u201c{title}\u201d", [table])]


def _course(findings: AverageFindings) -> tuple[Figure, Table]:
    trial, course = findings.trial, findings.average.course
    assert course
    schedule, measure = course.schedule, Phrasing.of(trial).measure
    model, adjusted = trial.outcome.model_name, ""
    mean = "share with the event" if trial.outcome.has_two_values else "mean"
    if findings.average.ranking.is_adjusted:
        which = "The differences" if trial.outcome.has_two_values else "They"
        adjusted = f"{which} are adjusted for {adjusters_in_words(findings)}."
    absent = ""
    if any(len(visit.means) < len(trial.first_decision.arms) for visit in course.visits):
        absent = "An arm has no figure at a visit that too few of its patients attended."
    figure = Figure(
        "course",
        partial(mean_course, trial, schedule, course),
        "Each arm's mean at each visit, with the numbers seen",
        sentences(
            f"Each arm's {mean} at each visit, as the {model} estimates it for all the analysed "
            "patients, with 95% intervals.",
            adjusted,
            trial.outcome.direction_text,
            "The shaded visit is the one that counts.",
        ),
    )
    caption = sentences(
        f"Each arm's {mean} at each visit by the {model}, and each {measure.name} against "
        f"{trial.arm_name(trial.first_decision.arms[0])}.",
        adjusted,
        f"The conclusions rest on {schedule.counting} alone, and the p-values do not allow for "
        "each other.",
        absent,
        _with_a_common_covariance(trial, schedule, course),
        measure.note,
    )
    return figure, Table(_by_visit(trial, schedule, course), "visits", grouped=1, caption=caption)


def _with_a_common_covariance(trial: Description, schedule: Schedule, course: Course) -> str:
    if not course.common_covariance:
        return ""
    phrase = Phrasing.of(trial)
    figures = (
        f"{phrase.effect_cell(each.difference).text} for {trial.arm_name(arm)}"
        for arm, each in course.common_covariance.items()
    )
    return (
        "Each arm has its own covariance of the visits. With one for all arms, the "
        f"{phrase.measure.name} at {schedule.counting} is {listing(figures, 20)}."
    )


def _by_visit(trial: Description, schedule: Schedule, course: Course) -> Grid:
    phrase = Phrasing.of(trial)
    cases = [(k, arm) for k in range(len(schedule.labels)) for arm in trial.first_decision.arms]
    rows: list[list[Cell]] = [
        [schedule.labels[k], trial.arm_name(arm), count_cell(trial.main.attendance[k][arm].n)]
        for k, arm in cases
    ]
    grid = Grid([capitalized(schedule.name), "Arm", "Seen"], rows)
    means = [course.visits[k].means.get(arm) for k, arm in cases]
    grid.add_intervals("Mean", [phrase.mean_cell(mean) if mean else None for mean in means])
    _add_differences(grid, [course.visits[k].effects.get(arm) for k, arm in cases], phrase)
    return grid


def _add_differences(grid: Grid, effects: list[Effect | None], phrase: Phrasing) -> None:
    cells = [phrase.effect_cell(e.difference) if e else None for e in effects]
    grid.add_intervals(capitalized(phrase.measure.name), cells)
    grid.add_column("p", [p_cell(e.p_value) if e else None for e in effects])


def those_who_left(findings: Findings) -> list[Block]:
    if not (course := findings.average.course):
        return []
    trial, schedule, model = findings.trial, course.schedule, findings.trial.outcome.model_name
    heading = Heading("What if those who left did worse?", 2, "dropout", "Dropout")
    if not (dropout := dropout_of(findings)):
        nobody = (
            f"Everyone who was analysed was seen at {schedule.counting}, so no effect rests on an "
            "assumption about those who left."
        )
        return [heading, Detail([Paragraph(nobody)])]
    introduction = sentences(
        _how_many(trial, schedule),
        "In this section, those who left are the others, whatever their place in the flow diagram."
        if trial.leaving
        else "",
        f"The {model} assumes that those who left {_meaning_of('at_random', trial)}. The data "
        "cannot check that, so the effect is also given under other assumptions.",
    )
    agreement = (
        f"Each other assumption about those who left leads to the same conclusion as the {model}."
    )
    points = tipping_points(findings, dropout)
    if not any(each.is_shown for each in findings.average.effects.values()):
        points = [f"No advantage is shown by the {model}, so there is no tipping point."]
    conclusion = sentences(*(disagreements(findings) or [agreement]), *points)
    return [
        heading,
        Detail([Paragraph(introduction)]),
        Paragraph(conclusion),
        Detail(
            [
                *_assumptions_drawn(findings, schedule, dropout),
                _assumptions(findings, schedule, dropout),
                *(Paragraph(remark, "aside") for remark in dropout.remarks),
                *_earlier_scores(trial, schedule),
            ]
        ),
    ]


def _how_many(trial: Description, schedule: Schedule) -> str:
    assigned, seen = trial.main.flow.all_assigned.by_arm, trial.main.attendance[schedule.at]
    if not assigned or any(own.n is None for own in seen.values()):
        return f"Some {trial.row_name}s were not seen at {schedule.counting}."
    each = (
        f"{own.n:,} of {assigned[arm]:,} with {trial.arm_name(arm)}" for arm, own in seen.items()
    )
    return (
        f"Of those who were assigned, the analysis has an outcome at {schedule.counting} for "
        f"{listing(each, 20)}."
    )


def _name_of(analysis: str, trial: Description) -> str:
    return capitalized(trial.outcome.model_name) if analysis == MAIN else NAMES[analysis]


def _every_estimate(findings: Findings, dropout: Dropout, arm: str) -> dict[str, Effect]:
    main = findings.average.effects[arm].main
    by_model = Effect(difference=main.difference, p_value=main.p_value)
    return {MAIN: by_model} | dropout.effects[arm].by_assumption


def _assumptions(findings: Findings, schedule: Schedule, dropout: Dropout) -> Table:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    first, *others = trial.first_decision.arms
    rows: list[list[Cell]] = []
    effects: list[Effect | None] = []
    for arm in others:
        for name, effect in _every_estimate(findings, dropout, arm).items():
            meaning = _meaning_of("at_random" if name == MAIN else name, trial)
            rows.append([trial.arm_name(arm), _name_of(name, trial), meaning])
            effects.append(effect)
    grid = Grid(["Treatment", "Analysis", "Those who left"], rows)
    if len(others) == 1:
        grid = Grid(grid.headers[1:], [row[1:] for row in rows])
    _add_differences(grid, effects, phrase)
    subject = trial.arm_name(others[0]) if len(others) == 1 else "each treatment"
    caption = sentences(
        f"The effect at {schedule.counting} under each assumption: {subject} "
        f"{phrase.measure.between_arms} {trial.arm_name(first)}.",
        _adjustment(findings, dropout),
        "The analyses below the completers' impute each missing outcome"
        + (", also of patients with no visit." if dropout.has_patients_without_visits else ".")
        if dropout.method
        else "",
        phrase.measure.note,
    )
    return Table(grid, "dropout", grouped=int(len(others) > 1), caption=caption)


def _adjustment(findings: Findings, dropout: Dropout) -> str:
    if not findings.average.ranking.is_adjusted:
        return ""
    but = "" if dropout.completers_are_adjusted else ", but for the completers'"
    return f"All are adjusted{but}."


def _assumptions_drawn(findings: Findings, schedule: Schedule, dropout: Dropout) -> list[Block]:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    first, *others = trial.first_decision.arms
    rows = []
    for arm in others:
        if len(others) > 1:
            rows.append(Row("variable", trial.arm_name(arm)))
        for name, effect in _every_estimate(findings, dropout, arm).items():
            cell, drawn = phrase.effect_cell(effect.difference), phrase.drawn(effect.difference)
            row = Row("level", _name_of(name, trial), plain=drawn, text=cell.text)
            rows.append(replace(row, role="overall") if name == MAIN else row)
    subject = trial.arm_name(others[0]) if len(others) == 1 else "the treatment"
    sides = trial.arm_name(first), subject
    forest = replace(
        forest_of(findings, others[0]),
        rows=rows,
        arms=(subject, sides[0]),
        favours=sides if trial.sign > 0 else (sides[1], sides[0]),
        rows_heading="Analysis",
    )
    caption = f"The effect at {schedule.counting} under each assumption, with 95% intervals."
    if len(others) == 1:
        caption += f" The dashed line is that of the {trial.outcome.model_name}."
    return [
        Figure(
            "dropout" if number == 1 else f"dropout_{number}",
            partial(forest_plot, forest, page, BARE_WIDE),
            "The effect under each assumption about those who left",
            caption if number == 1 else "The same plot, continued.",
            partial(forest_plot, forest, page, BARE_NARROW),
        )
        for number, page in enumerate(pages_of(rows), 1)
    ]


def _earlier_scores(trial: Description, schedule: Schedule) -> list[Block]:
    earlier = trial.main.attendance[: schedule.at]
    cases = [
        (label, arm, own)
        for label, visit in zip(schedule.labels, earlier, strict=False)
        for arm, own in visit.items()
    ]
    if not any(own.left and own.left.mean for _, _, own in cases):
        return []
    figure = Figure(
        "stayed_and_left",
        partial(stayed_and_left, trial, schedule),
        "The earlier scores of those who stayed and of those who left, by arm",
        "The earlier scores of those who stayed and of those who left, with 95% intervals. Each "
        "point is of the patients who were seen at that visit, and a group of too few has none. "
        "Where the two differ, the completers alone may mislead.",
    )
    grid = Grid(
        [capitalized(schedule.name), "Arm"],
        [[label, trial.arm_name(arm)] for label, arm, _ in cases],
    )
    _add_group(grid, trial, "Stayed", [own.stayed for _, _, own in cases])
    _add_group(grid, trial, "Left", [own.left for _, _, own in cases])
    caption = "The observed scores at each earlier visit, of those who stayed and those who left."
    table = Table(grid, "stayed_and_left", grouped=1, caption=caption)
    return [figure, Folded("The earlier scores in a table", [table])]


def _add_group(grid: Grid, trial: Description, name: str, groups: list[SeenGroup | None]) -> None:
    phrase = Phrasing.of(trial)
    grid.add_column(f"{name}: seen", [count_cell(own.n) if own else None for own in groups])
    means = [phrase.mean_cell(own.mean) if own and own.mean else None for own in groups]
    grid.add_intervals(f"{name}: mean", means)


def _meaning_of(assumption: str, trial: Description) -> str:
    """Say what becomes of those who left, in words that suit an active comparator too."""
    comparator = trial.arm_name(trial.first_decision.arms[0])
    return {
        "completers": "are left out",
        "as_failures": "count as having the worse outcome",
        **dict.fromkeys(
            ["at_random", COMMON], "went on like similar patients who stayed in their arm"
        ),
        "jump_to_reference": f"switched to {comparator}, and at once lost any difference from it",
        "copy_reference": f"went on as if they had had {comparator} from the start",
        "copy_increments": f"switched to {comparator}, and kept the difference that they had then",
    }[assumption]


def dropout_of(findings: AverageFindings) -> Dropout | None:
    """Return the analyses of dropout, if anyone's outcome is missing."""
    course, flow = findings.average.course, findings.trial.main.flow
    dropout = course.dropout if course else None
    if dropout and (flow.seen_at_other_visits or dropout.has_patients_without_visits):
        return dropout
    return None


def _side(difference: Interval) -> int:
    return int(difference.low > 0) - int(difference.high < 0)


def disagreements(findings: Findings) -> list[str]:
    """Say where an assumption changes what is shown about an arm against the comparator."""
    if not (dropout := dropout_of(findings)):
        return []
    trial, found = findings.trial, []
    for arm, effects in dropout.effects.items():
        found += _about_the_margin(findings, arm, effects)
        if arm in lost_to_holm(findings):
            continue
        main = _side(findings.average.effects[arm].main.difference)
        by_side: dict[int, list[str]] = {}
        for name, each in effects.by_assumption.items():
            by_side.setdefault(_side(each.difference), []).append(name)
        for side, names in by_side.items():
            if side == main:
                continue
            pair = [trial.arm_name(each) for each in (arm, trial.first_decision.arms[0])]
            better, worse = pair if (side or main) * trial.sign > 0 else pair[::-1]
            verb = "is shown" if side else "is no longer shown"
            found.append(f"An advantage of {better} over {worse} {verb} {_under(names, trial)}.")
    return found


def _about_the_margin(findings: Findings, arm: str, effects: DropoutEffects) -> list[str]:
    margin, tested = findings.average.margin, findings.average.effects[arm].non_inferiority
    if not (margin and tested and tested.shown):
        return []
    failing = [
        name
        for name, each in effects.by_assumption.items()
        if not margin.is_cleared_by(
            each.difference.exponentiated() if margin.is_ratio else each.difference
        )
    ]
    if not failing:
        return []
    name, under = findings.trial.arm_name(arm), _under(failing, findings.trial)
    return [f"That {name} is non-inferior is no longer shown {under}."]


def _under(assumptions: list[str], trial: Description) -> str:
    """Give the first of the assumptions in words, and the others by name."""
    first, *others = sorted(assumptions, key=lambda name: name in WITHOUT_IMPUTATION)
    named = listing((f"\u201c{NAMES[name].lower()}\u201d" for name in others), joined_by="or")
    how = "" if first != "at_random" else ", and their outcomes are imputed"
    also = f" (likewise under {named})" if others else ""
    if first in WITHOUT_IMPUTATION:
        return WITHOUT_IMPUTATION[first] + also
    return f"if those who left {_meaning_of(first, trial)}{how}{also}"


def robustness(findings: Findings) -> str:
    """Say so if an advantage is shown, and no assumption changes any answer."""
    dropout = dropout_of(findings)
    is_shown = any(each.is_shown for each in findings.average.effects.values())
    was_tried = dropout and (dropout.method or findings.trial.outcome.has_two_values)
    if not (was_tried and is_shown) or disagreements(findings):
        return ""
    return "The advantage holds under each assumption tried for those who left."


def tipping_points(findings: Findings, dropout: Dropout) -> list[str]:
    """Leave out one that is larger than the outcome's whole range, and so could not happen."""
    trial, phrase, found = findings.trial, Phrasing.of(findings.trial), []
    bars = trial.main.histogram
    span = bars.edges[-1] - bars.edges[0] if bars else SPAN * trial.main.sd
    for arm, effects in dropout.effects.items():
        if (
            (shift := effects.tipping_point) is None
            or shift > span
            or arm in lost_to_holm(findings)
        ):
            continue
        lead = (effects.at_random or findings.average.effects[arm].main).difference.estimate
        pair = [trial.arm_name(each) for each in (arm, trial.first_decision.arms[0])]
        better, worse = pair if lead * trial.sign > 0 else pair[::-1]
        direction = "lower" if trial.sign > 0 else "higher"
        missing = (
            "event rate among the missing" if trial.outcome.has_two_values else "missing outcomes"
        )
        found.append(
            f"The advantage of {better} over {worse} would no longer be shown if the {missing} "
            f"with {better} were {phrase.difference(shift)} {direction} than under missing at "
            "random."
        )
        if trial.outcome.has_quartiles:
            size = fixed(shift / trial.main.sd, 2)
            found.append(f"That tipping point is {size} of the outcome's standard deviation.")
    return found
