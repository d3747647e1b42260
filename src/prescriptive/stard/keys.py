"""Check that a config names only levels, arms and outcomes that STAR*D has."""

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, suggestion
from prescriptive.stard import design


def check_keys(analysis: Analysis) -> None:
    assert analysis.stard
    if analysis.outcome and analysis.outcome not in design.OUTCOMES:
        hint = suggestion(analysis.outcome, design.OUTCOMES)
        raise InputError(f"'outcome' names {analysis.outcome}, which STAR*D lacks. {hint}")
    if analysis.outcome == "remission_hrsd" and analysis.stard.week is not None:
        raise InputError("the HRSD was rated at a level's exit only. Remove 'stard.week'.")
    level, _ = design.comparison(analysis.stard.level, analysis.arms)
    if second := analysis.second_stage:
        next_level, _ = design.comparison(second.level or "3", second.arms)
        if next_level != design.NEXT.get(level):
            raise InputError("'second_stage.level' must follow 'stard.level', as 3 follows 2.")
