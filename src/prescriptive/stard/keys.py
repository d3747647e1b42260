"""Check that a config names only levels, arms and outcomes that STAR*D has."""

from prescriptive.config.entries import entries_of
from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, Problems, example, listing, suggestion
from prescriptive.stard import design


def check_keys(analysis: Analysis) -> None:
    problems = Problems()
    with problems.gathering():
        _check_one(analysis)
    for entry in entries_of(analysis):
        with problems.gathering_each(f"outcome '{entry.name}'"):
            _check_one(entry)
    problems.raise_any()


def _check_one(analysis: Analysis) -> None:
    assert analysis.stard
    if analysis.outcome and analysis.outcome not in design.OUTCOMES:
        hint = suggestion(analysis.outcome, design.OUTCOMES)
        raise InputError(f"'outcome' names {analysis.outcome}, which STAR*D lacks. {hint}")
    if analysis.outcome == "remission_hrsd" and analysis.stard.week is not None:
        raise InputError("the HRSD was rated at a level's exit only. Remove 'stard.week'.")
    if analysis.visits and (analysis.outcome or "qids_c") not in design.SCORES:
        raise InputError(
            f"'visits' with 'outcome: {analysis.outcome}' is not supported: the mixed model is for "
            f"a score. Choose among {listing(design.SCORES)}."
        )
    _check_survival(analysis)
    level, _ = design.comparison(analysis.stard.level, analysis.arms)
    if second := analysis.second_stage:
        next_level, _ = design.comparison(second.level or "3", second.arms)
        if next_level != design.NEXT.get(level):
            raise InputError("'second_stage.level' must follow 'stard.level', as 3 follows 2.")


def _check_survival(analysis: Analysis) -> None:
    assert analysis.stard
    survival = analysis.survival
    if (analysis.outcome == "time_to_remission") != (survival is not None):
        raise InputError(
            "for STAR*D, 'outcome: time_to_remission' and 'survival' go together. The horizon is "
            f"in days. {example('survival', {'horizon': 84})}"
        )
    if survival and (survival.status or survival.event or analysis.stard.week):
        raise InputError("time_to_remission takes no 'status', 'event' or 'week'. Remove them.")
    if survival and analysis.better == "higher":
        raise InputError("a lower time to remission is better. Remove 'better'.")
