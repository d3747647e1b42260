"""An entry of `outcomes` whose `outcome` has a `*` stands for one for each matching column."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from prescriptive.config.schema import MOST_OUTCOMES
from prescriptive.config.sections import EntryKeys
from prescriptive.errors import InputError, Problems, listing
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Table, folded, tidy
from prescriptive.tables.shaped import read_joined


class Match(NamedTuple):
    keys: EntryKeys
    pattern: str | None = None  # the name of the entry that it is from
    notes: Sequence[str] = ()


def expanded(entries: Sequence[EntryKeys], files: Files, problems: Problems) -> list[Match]:
    matches = []
    for entry in entries:
        with problems.gathering_each(f"outcome '{entry.name}'"):
            matches += _matches(entry, files) if "*" in str(entry.outcome) else [Match(entry)]
    if len(matches) > MOST_OUTCOMES:
        problems.add(
            InputError(
                f"the patterns under 'outcomes' give {len(matches):,} outcomes, and the limit is "
                f"{MOST_OUTCOMES}. Narrow them, or put some in a second analysis."
            )
        )
        return []
    return matches


def _matches(entry: EntryKeys, files: Files) -> list[Match]:
    table, pattern = read_joined(entry, Problems(), files).table, str(entry.outcome)
    if table.has(pattern):
        return [Match(entry)]
    if pattern.count("*") > 1:
        raise InputError(f"'outcome' is '{pattern}', but may have only one *. Remove the others.")
    table.add({name: table.cells[0] for name in entry.derive if not table.has(name)})  # for names
    passed_over = set(map(folded, table.select(entry.unmatched, "exclude").values()))
    before, after = map(re.escape, tidy(pattern).split("*"))
    stems = [
        found[1]
        for header in table.headers
        if (found := re.fullmatch(f"{before}(.+){after}", header, re.IGNORECASE))
        and folded(header) not in {*passed_over, folded(entry.at_baseline or "")}
    ]
    if not stems:
        raise InputError(f"'outcome': '{pattern}' matches no column of {table.name}. Correct it.")
    matches = [_match(entry, stem, table) for stem in stems]
    if entry.at_baseline and not any(match.keys.at_baseline for match in matches):
        sought = listing((repr(entry.at_baseline.replace("*", stem)) for stem in stems), 3, "or")
        raise InputError(f"'at_baseline': {table.name} has no column {sought}. Correct it.")
    return matches


def _match(entry: EntryKeys, stem: str, table: Table) -> Match:
    """Put ``stem`` in the place of the * in each key that names the outcome or its columns."""

    def filled(text: str | None) -> str | None:
        return text and text.replace("*", stem)

    outcome, at_baseline, notes = filled(entry.outcome), filled(entry.at_baseline), []
    if at_baseline and not table.has(at_baseline):
        notes.append(f"There is no '{at_baseline}', so '{outcome}' has no baseline of its own.")
        at_baseline = None
    keys: dict[str, object] = {
        "name": f"{entry.name}: {outcome}",
        "outcome": outcome,
        "outcome_name": filled(entry.outcome_name) if "*" in str(entry.outcome_name) else None,
        "at_baseline": at_baseline,
        "baseline_entries": entry.baseline_entries
        | {"at_baseline": [*filter(None, [at_baseline])]},
    }
    if entry.visits:
        columns = {visit: filled(name) for visit, name in entry.visits.columns.items()}
        keys["visits"] = entry.visits.model_copy(update={"columns": columns})
    return Match(entry.model_copy(update=keys), entry.name, notes)
