"""All that an analysis takes from its tables: each outcome, the harms, and who left."""

from prescriptive.config.sections import ReadKeys
from prescriptive.errors import Problems
from prescriptive.formats.reading import Files
from prescriptive.tables.checks.later_roles import named_as_results
from prescriptive.tables.entries import analysed_entry, with_borrowed, would_borrow
from prescriptive.tables.harms import read_harms
from prescriptive.tables.leaving import read_leaving
from prescriptive.tables.patient_rows import patient_rows
from prescriptive.tables.source import read_parts
from prescriptive.trial.further import SecondaryData
from prescriptive.trial.parts import Parts


def read_tables(keys: ReadKeys) -> tuple[Parts, SecondaryData]:
    files, problems, further, parts = Files(), Problems(), SecondaryData(), None
    with problems.gathering_each():
        parts = read_parts(keys, files)
        parts.covariates.account.warnings += named_as_results(keys, parts.covariates.account)
    for entry in keys.outcomes:
        with problems.gathering_each(f"outcome '{entry.name}'"):
            own, main = read_parts(entry, files), parts.cohort.account if parts else None
            if parts and would_borrow(own.outcome, entry):
                own = with_borrowed(own, parts.covariates, entry)
            further.outcomes[entry.name] = analysed_entry(own, entry, main)
    if parts and (keys.harms or keys.leaving):
        patients = patient_rows(keys, parts.cohort, files)
        if keys.harms:
            with problems.gathering_each():
                further.harms = read_harms(keys.harms, patients, files)
        if keys.leaving:
            with problems.gathering_each():
                further.leaving = read_leaving(keys.leaving, patients)
    problems.raise_any()
    assert parts
    return parts, further
