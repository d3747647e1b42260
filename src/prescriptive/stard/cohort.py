"""The patients of one comparison, with the propensities that their acceptability stratum gave."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Propensity
from prescriptive.config.sections import LevelKeys
from prescriptive.errors import counted
from prescriptive.stard import design
from prescriptive.stard.assignments import n_against_their_wish, open_treatments
from prescriptive.stard.tables import Tables
from prescriptive.tables.arms import given_propensities, second_propensities
from prescriptive.tables.values import label_key
from prescriptive.trial.account import CohortAccount, Decision, PropensityKind, Remarks, Treatment
from prescriptive.trial.decisions import options_after
from prescriptive.trial.parts import Part, flow_of, members_of, propensity_column

FAR_FROM_PUBLISHED = 0.1  # as a share; a gap of five patients is always allowed
ENTRY = ["level", "day", "previous", "previous_day"]


def build_cohort(
    tables: Tables, keys: LevelKeys, outside: pd.Series | None = None
) -> Part[CohortAccount]:
    """``outside`` gives the reason for each patient whom `where` leaves out."""
    level, arms = design.comparison(keys.level, keys.arms)
    levels = {name: tables.levels[tables.levels["level"] == name] for name in design.TREATMENTS}
    people, remarks = (
        tables.patients[["enrolled", "subject"]].copy(),
        Remarks(**dict(tables.account)),
    )
    remarks.warnings += _far_from_published(int(people["enrolled"].sum()), level, levels[level])
    entries = levels[level].reindex(people.index)
    people[ENTRY] = entries[ENTRY]
    for earlier in list(levels)[: list(levels).index(level)]:
        people[f"level{earlier.lower()}_treatment"] = levels[earlier]["treatment"]
    people["arm"], propensities = _arms_and_propensities(level, arms, entries)
    exclusions = {
        "Screened but not enrolled": ~people.pop("enrolled"),
        f"Not assigned a treatment at Level {level}": entries["treatment"].isna(),
        f"Assigned another Level {level} treatment": people["arm"].isna(),
        "Would not have accepted every arm of this comparison": propensities.isna().any(axis=1),
    }
    by_where = {}
    if outside is not None:
        groups = outside.groupby(outside, sort=False)
        by_where = {str(why): people.index.isin(own.index) for why, own in groups}
    losses = {"Day of assignment unknown": entries["day"].isna()}
    people["left_out"] = pd.Series(index=people.index, dtype="str")
    for reason, applies in (exclusions | by_where | losses).items():
        people.loc[people["left_out"].isna() & applies, "left_out"] = reason
    members = people["left_out"].isna()
    if n := n_against_their_wish(level, entries[members]):
        doubt = (
            f"ivra01 shows {counted(n, 'patient')} assigned a strategy flagged as not acceptable. "
            "They are kept."
        )
        remedy = "If there are many, check that 1 means acceptable in this download."
        remarks.warnings.append(Caution("download", doubt, remedy))
    decisions = [_decision(people, 0, propensities[members], keys.propensity)]

    named, population = dict(arms), design.population(level, arms)
    if second := keys.second_stage:
        next_level, next_arms = design.comparison(second.level or "3", second.arms)
        named |= next_arms
        population += design.population(next_level, next_arms)
        later = levels[next_level].reindex(people.index)
        later = later.where(members & later["day"].notna())
        people[[f"second_{name}" for name in ENTRY]] = later[ENTRY]
        arm, propensities = _arms_and_propensities(next_level, next_arms, later)
        options = options_after(people["arm"], arm, list(next_arms))
        is_option = pd.DataFrame(
            {
                each: people["arm"].isin([a for a in options if each in options[a]])
                for each in next_arms
            }
        )
        people["second_arm"] = arm.where((propensities.notna() | ~is_option).all(axis=1))
        propensities = propensities.where(is_option)
        propensities = propensities.div(propensities.sum(axis=1), axis=0)
        reached = people["second_arm"].notna()
        decisions.append(_decision(people, 1, propensities[reached], second.propensity))
        remarks.notes.append(
            f"{counted(int(reached.sum()), 'patient')} reached the second decision. Another "
            f"{int((later['day'].notna() & ~reached).sum())} entered Level {next_level} outside "
            "its comparison: they count for the first only, with their outcome at that level."
        )

    synthetic, source = tables.account.synthetic, f"STAR*D, Level {level}"
    account = CohortAccount(
        source=f"Synthetic archive in the layout of {source}" if synthetic else source,
        synthetic=synthetic or keys.synthetic,
        id_column="subjectkey",
        n_source=len(people),
        source_label="People screened",
        decisions=decisions,
        first_treatment=Treatment(
            name=f"level{level.lower()}_treatment",
            label=f"Treatment at Level {level}",
            codes={code: arm for arm, codes in arms.items() for code in codes},
        ),
        level=level,
        treatments=arms,
        glossary=design.glossary(named),
        flow=flow_of(people, list(exclusions), list(losses), list(by_where)),
        population=population,
        notes=remarks.notes,
        warnings=remarks.warnings,
    )
    return Part(people, account)


def _arms_and_propensities(
    level: str, arms: dict[str, list[str]], entries: pd.DataFrame
) -> tuple[pd.Series, pd.DataFrame]:
    """Each acceptable treatment was equally likely. A probability is blank where it was nil."""
    arm_of = {code: arm for arm, codes in arms.items() for code in codes}
    options = open_treatments(level, entries.dropna(subset="treatment"))
    counts = pd.DataFrame({arm: options[codes].sum(axis=1) for arm, codes in arms.items()})
    propensities = counts.where(counts > 0).div(counts.sum(axis=1), axis=0)
    return entries["treatment"].map(arm_of).astype("str"), propensities.reindex(entries.index)


def _decision(
    people: pd.DataFrame, index: int, propensities: pd.DataFrame, wanted: Propensity
) -> Decision:
    """Describe a decision, and add its propensities to ``people`` unless the shares will do."""
    arms = list(propensities.columns)
    kind: PropensityKind = "given" if isinstance(wanted, dict) else wanted
    if isinstance(wanted, dict):
        given = {
            arm: pd.Series(probability, propensities.index) for arm, probability in wanted.items()
        }
        meanings, own = {label_key(arm): arm for arm in arms}, people.loc[propensities.index]
        if index == 0:
            propensities = given_propensities(given, meanings)
        else:
            propensities = second_propensities(given, meanings, own["arm"], own["second_arm"])
    elif wanted == "share" and _differ_among_like_options(propensities):
        kind = "acceptability"
    if kind in ("given", "acceptability"):
        for arm in arms:
            people[propensity_column(index, arm)] = propensities[arm]
    return Decision(arms=arms, propensity=kind)


def _differ_among_like_options(propensities: pd.DataFrame) -> bool:
    kinds = propensities.round(9).drop_duplicates()
    return bool(kinds.isna().duplicated().any())


def _far_from_published(n_enrolled: int, level: str, entries: pd.DataFrame) -> list[Caution]:
    counts = {"enrolled": (n_enrolled, design.ENROLLED)}
    for arm, published in design.PUBLISHED[level].items():
        found = int(entries["treatment"].isin(design.ADDED.get(arm, [arm])).sum())
        counts[f"assigned {arm} at Level {level}"] = (found, published)
    far = [
        f"{found:,} {what} (published: {published:,})"
        for what, (found, published) in counts.items()
        if abs(found - published) > max(5, FAR_FROM_PUBLISHED * published)
    ]
    doubt = f"Counts are far from the published ones: {'; '.join(far)}."
    return [Caution("download", doubt, "Check that the download is whole.")] if far else []


def entries_of(cohort: Part[CohortAccount], decision: int) -> pd.DataFrame:
    """Return the level and day of a decision for the cohort's members who had one."""
    names = [f"second_{name}" for name in ENTRY] if decision else ENTRY
    entries = members_of(cohort)[names].set_axis(ENTRY, axis=1)
    return entries.dropna(subset="day")


def last_entries(cohort: Part[CohortAccount]) -> pd.DataFrame:
    """Return the same of the last level that each member reached."""
    first = entries_of(cohort, 0)
    return entries_of(cohort, 1).combine_first(first) if cohort.account.has_two_decisions else first
