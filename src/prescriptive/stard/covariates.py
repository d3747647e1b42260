"""The cohort's covariates, as the codebook defines them."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import CovariateKeys
from prescriptive.errors import InputError, counted, listing
from prescriptive.formats.table import Table
from prescriptive.stard.archive import Archive
from prescriptive.stard.codebook import Entry, load_codebook
from prescriptive.stard.cohort import entries_of
from prescriptive.stard.derivations import derive
from prescriptive.stard.forms import Forms
from prescriptive.trial.account import CohortAccount, Covariate, CovariatesAccount
from prescriptive.trial.parts import Part, covariates_part, members_of
from prescriptive.trial.subgroup_levels import check_at_baseline

MOSTLY = 0.5
MANY = 400  # patients, among whom even a rare category should occur
OF_THE_COURSE = ("last_visit", "visits")  # these follow the level before the assignment
PREVIOUS = {"2": "Level 1", "2A": "Level 2", "3": "Level 2 or 2A", "4": "Level 3"}
DESELECTED = "not selected by 'covariates' and 'exclude'"


def build_covariates(
    archive: Archive, cohort: Part[CohortAccount], qids_rows: pd.DataFrame, keys: CovariateKeys
) -> Part[CovariatesAccount]:
    members = members_of(cohort)
    if members.empty:
        raise InputError(
            "no patient is in this comparison. Check 'arms' and 'stard.level', and see "
            "`prescriptive audit` for who was left out."
        )
    codebook = load_codebook(keys.codebook)
    earlier = [name for name in members if name.endswith("_treatment")]
    wanted, expansions = wanted_covariates(codebook, keys), expansions_of(codebook, keys)
    forms = Forms(archive, qids_rows, codebook, members, keys.sites)
    values: dict[str, pd.Series] = {}
    described = []
    for decision in range(len(cohort.account.decisions)):
        entries = entries_of(cohort, decision)
        if decision:
            entries = entries[members["second_arm"].reindex(entries.index).notna()]
        if entries.empty:
            continue
        for entry in codebook:
            if decision == 0 or entry.rows_used in OF_THE_COURSE:
                covariate = _describe(entry, entries["level"].iloc[0], decision, keys)
                covariate.dropped = forms.absence(entry) if entry.name in wanted else DESELECTED
                if not covariate.dropped:
                    values[covariate.name] = _derive(archive, forms, entry, entries, covariate)
                described.append(covariate)
    for name in earlier:
        level = name.removeprefix("level").removesuffix("_treatment").upper()
        covariate = Covariate(
            name=name,
            label=f"Treatment at Level {level}",
            source="ivra01: txassign",
            kind="category",
        )
        covariate.dropped = None if name in wanted else DESELECTED
        values[name] = members[name].fillna("none")
        described.append(covariate)

    others: dict[str, Covariate] = {}
    by_name, entry_of = {c.name: c for c in described}, {entry.name: entry for entry in codebook}
    for key, patterns in keys.baseline_entries.items():
        for name in (name for pattern in patterns for name in expansions[pattern]):
            if name not in by_name:
                raise InputError(f"'{key}' names '{name}', which this level lacks. Remove it.")
            other = by_name[name]
            if other.dropped == DESELECTED:
                own = entry_of.get(name)  # an earlier treatment has none, and is read already
                other = other.model_copy(update={"dropped": forms.absence(own) if own else None})
                if own and not other.dropped:
                    values[name] = _derive(archive, forms, own, entries_of(cohort, 0), other)
                others[name] = other
            check_at_baseline(other, key)

    reasons: dict[str, list[str]] = {}
    for covariate in described:
        if covariate.dropped and covariate.dropped != DESELECTED:
            reasons.setdefault(covariate.dropped, []).append(covariate.name)
    for reason, names in reasons.items():
        doubt = f"Dropped {counted(len(names), 'covariate')} ({reason}): {listing(names)}."
        archive.warnings.append(Caution("unused_covariate", doubt, "", "exclude", tuple(names)))
    if keys.needs_covariates and all(covariate.dropped for covariate in described):
        raise InputError("no covariate is left. Check 'covariates', 'exclude' and the download.")
    account = CovariatesAccount(
        covariates=described if keys.needs_covariates else [],
        others=list(others.values()),
        expansions=expansions,
        notes=archive.notes,
        warnings=archive.warnings,
    )
    return covariates_part(members.index, values, account)


def _as_table(codebook: list[Entry]) -> Table:
    earlier = [f"level{level}_treatment" for level in ("2", "2a", "3")]
    return Table("the codebook", [*(e.name for e in codebook), *earlier], pd.DataFrame(), "")


def wanted_covariates(codebook: list[Entry], keys: CovariateKeys) -> set[str]:
    book = _as_table(codebook)
    book.select(keys.labels, "labels")
    chosen = book.select(keys.covariates or ["*"], "covariates").keys()
    excluded = book.select(keys.exclude, "exclude").keys()
    return {book.headers[place] for place in chosen - excluded if keys.needs_covariates}


def expansions_of(codebook: list[Entry], keys: CovariateKeys) -> dict[str, list[str]]:
    book = _as_table(codebook)
    return {
        entry: [book.headers[place] for place in book.select([entry], key)]
        for key, entries in keys.baseline_entries.items()
        for entry in entries
    }


def _describe(entry: Entry, level: str, decision: int, keys: CovariateKeys) -> Covariate:
    label = keys.labels.get(entry.name, entry.label)
    if entry.rows_used in OF_THE_COURSE:
        label = label.replace("Level 1", PREVIOUS[level])
    name = f"before_level{level}_{entry.name}" if decision else entry.name
    return Covariate(name=name, label=label, source=entry.source, decision=decision + 1)


def _derive(
    archive: Archive, forms: Forms, entry: Entry, entries: pd.DataFrame, covariate: Covariate
) -> pd.Series:
    derived = derive(forms.resolved(entry), forms.rows(entry, entries, covariate.decision - 1))
    values = derived.values.reindex(entries.index).astype(float)
    covariate.blank = int(values.isna().sum())
    covariate.missing_codes, covariate.out_of_range = derived.missing_codes, derived.out_of_range
    if derived.unreadable:
        doubt = (
            f"{entry.structure} holds values that {entry.name} cannot use, which count as missing: "
            f"{listing(map(repr, derived.unreadable), 5)}."
        )
        archive.warnings.append(Caution("download", doubt, "", "stard.codebook", (entry.name,)))
    if values.max() == 0 and entry.derivation.startswith("indicator") and len(values) >= MANY:
        doubt = f"Nobody in the cohort has {entry.name} ({entry.source})."
        remedy = (
            "If that is unlikely, check the spelling in the download, and correct it under "
            "'stard.codebook'."
        )
        archive.warnings.append(Caution("download", doubt, remedy, "stard.codebook", (entry.name,)))
    if values.isna().mean() > MOSTLY:
        covariate.dropped = "blank for most of the cohort"
    return values
