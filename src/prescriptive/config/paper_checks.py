"""The keys that counts, logarithms and harms need or rule out."""

from collections.abc import Iterator

from prescriptive.config.schema import Analysis, Harms
from prescriptive.errors import example, listing

OF_OTHER_KINDS = ("event", "scale", "survival")
OF_THE_MAIN_TABLE = {"columns", "serious", "treatment", "among"}  # under `harms`


def faults_of_kind(analysis: Analysis) -> Iterator[str]:
    given = [key for key in (*OF_OTHER_KINDS, "exposure", "log") if getattr(analysis, key)]
    if len(given) > 1 and (analysis.exposure or analysis.log):
        yield (
            f"'{given[-1]}' with '{given[0]}' is not supported: an outcome has one kind. Remove "
            "one."
        )
    if analysis.exposure and analysis.second_stage:
        yield "'exposure' with 'second_stage' is not supported. Analyse one decision at a time."
    if analysis.log and analysis.worthwhile:
        yield (
            "'worthwhile' with 'log' is not supported, since effects are then ratios. Remove it, "
            "and read the interval of the ratio."
        )


def faults_of_harms(analysis: Analysis) -> Iterator[str]:
    harms = analysis.harms
    if harms is None:
        return
    if analysis.stard and isinstance(harms, Harms):
        yield "'harms' of STAR*D are its checklist of side effects. Write 'harms: prise'."
    elif analysis.table and not isinstance(harms, Harms):
        yield f"'harms: prise' is for STAR*D. {example('harms', {'columns': ['nausea', 'rash']})}"
    elif isinstance(harms, Harms):
        yield from _of_columns(harms) if harms.columns else _of_events(analysis, harms)


def _of_columns(harms: Harms) -> Iterator[str]:
    if others := sorted(harms.model_fields_set - OF_THE_MAIN_TABLE):
        yield (
            f"'harms.columns' are of the analysis's own table, so {listing(map(repr, others))} "
            "cannot stand beside them. Bring another file's columns in with 'join'."
        )


def _of_events(analysis: Analysis, harms: Harms) -> Iterator[str]:
    if not (harms.table or harms.sheet):
        yield (
            "'harms' needs either 'columns', which hold yes or no for each patient, or the 'table' "
            "or 'sheet' that has a row for each event."
        )
        return
    if not harms.term:
        yield "'harms' needs 'term': the column that says what each event was."
    if not (harms.by or analysis.id):
        yield "'harms' needs 'by': the column that says whose each event is."
    if len(harms.serious) > 1:
        yield "'harms.serious' must name one column of the table of events, or be one expression."
