"""A table's patients, clusters and visits."""

import re

import pandas as pd

from prescriptive.config.outcome_keys import MOST_VISITS, visit_in
from prescriptive.drafting.baseline import Patients, is_an_id
from prescriptive.drafting.survey import Column, Kind, Survey
from prescriptive.drafting.timing import NAMED_LATER, by_name
from prescriptive.drafting.writing import Choice, Given
from prescriptive.tables.checks.repeats import PATIENT, are_few_repeats
from prescriptive.tables.checks.times import in_order_of_time
from prescriptive.tables.clusters import CLUSTER, seems_a_crossover, unnamed_clusters
from prescriptive.tables.values import BASELINE, VISIT, as_text

ID = re.compile(r".*id|who|no|nr|pidnum|.*[ _.](no|nr|number)", re.IGNORECASE)
BASELINE_PREFIX = "baseline_"


class Design:
    """``choices`` holds the keys that describe the design, once it is made."""

    def __init__(self, survey: Survey, given: Given) -> None:
        self._survey, self._given = survey, given
        self._arm = given.treatment.values.dropna()
        self._others = [
            column
            for column in survey.columns
            if column is not given.treatment and column is not given.outcome
        ]
        self.choices: list[Choice] = []
        self.has_baseline_rows = False
        self.patients = self._patients()

    def _patients(self) -> Patients:
        rows, roles, varying, cluster = self._arm.index, [], [], None
        if who := self._id():
            ids = who.values.loc[rows]
            roles.append(who)
            if ids.dropna().is_unique:
                self.choices.append(Choice("id", who.name, "Each row has its own value of it."))
            elif are_few_repeats(ids):
                reason = "A few of its values are repeated. Once they are corrected, unmark this."
                self.choices.append(Choice("id", who.name, reason, False))
            elif seems_a_crossover(self._survey.table, who.name, self._arm, ids):
                reason = "Most of its subjects had several arms, as in a crossover."
                self.choices.append(Choice("cluster", who.name, reason))
                cluster = who
            else:
                self.choices.append(Choice("id", who.name, "Each patient has several rows."))
                changes = [c for c in self._others if c.values.groupby(ids).nunique().max() > 1]
                conditions, observed = self._observed(rows)
                if visit := self._visit_column(changes, ids[observed]):
                    roles.append(visit)
                    self._follow_rows(who, visit, conditions)
                rows, varying = ids.dropna().drop_duplicates(keep="last").index, changes
        cluster = cluster or self._cluster(rows)
        return Patients(rows, self._given.treatment, self._given.outcome, cluster, roles, varying)

    def _id(self) -> Column | None:
        rows = self._arm.index
        named = [column for column in self._others if PATIENT.fullmatch(column.name)]
        for column in named:
            ids = column.values.loc[rows]
            if ids.count() > 0.9 * len(ids) and ids.nunique() > 2:
                has_one_arm = self._arm.groupby(ids).nunique().max() == 1
                if (
                    has_one_arm
                    or are_few_repeats(ids)
                    or seems_a_crossover(self._survey.table, column.name, self._arm, ids)
                ):
                    return column
        likely = [c for c in self._others if ID.fullmatch(c.name) and not CLUSTER.search(c.name)]
        return next((column for column in likely if is_an_id(column, rows)), None)

    def _cluster(self, rows: pd.Index) -> Column | None:
        for warning in unnamed_clusters(self._survey.table, self._arm.loc[rows]):
            column = self._survey.column(warning.columns[0], "cluster")
            reason = "Patients with the same value of it had the same arm, as in a cluster trial."
            is_whole = not column.values.loc[rows].hasnans
            self.choices.append(Choice("cluster", column.name, reason, is_whole))
            return column if is_whole else None
        return None

    def _observed(self, rows: pd.Index) -> tuple[list[str], pd.Index]:
        """Return the conditions that keep an ADaM file's observed rows, and those rows."""
        conditions = []
        for column in self._others if _is_an_amount(self._given) else []:
            if column.name.upper() == "DTYPE" and column.values.count():
                conditions.append(f"is_blank({column.name})")
                rows = rows[column.values[rows].isna()]
            elif column.name.upper() == "ANL01FL" and column.values.hasnans:
                conditions.append(f"{column.name} == 'Y'")
                rows = rows[column.values[rows].notna()]
        return conditions, rows

    def _visit_column(self, columns: list[Column], ids: pd.Series) -> Column | None:
        for column in columns:
            pairs = pd.DataFrame({"id": ids, "visit": column.values}).dropna()
            is_few = pairs["visit"].nunique() <= MOST_VISITS
            if VISIT.search(column.name) and is_few and not pairs.duplicated().any():
                return column
        return None

    def _follow_rows(self, who: Column, visit: Column, conditions: list[str]) -> None:
        events = as_text(visit.values[self._given.outcome.values.notna()]).dropna()
        visits = events.map(visit_in)
        measured = in_order_of_time(self._survey.table, visits, who.values[visits.index])
        later = [label for label in measured if not BASELINE.search(label)]

        def named(label: str) -> str | list[str]:
            every = list(events[visits == label].unique())
            return every if len(every) > 1 else every[0]

        if at_entry := [label for label in measured if label not in later]:
            where = {visit.name: named(at_entry[-1])}
            join = {"by": who.name, "where": where, "prefix": BASELINE_PREFIX}
            reason = "This brings in each patient's row of baseline, under a prefix."
            self.choices.append(Choice("join", [join], reason))
            self.has_baseline_rows = True
        if len(later) > 1 and _is_an_amount(self._given):
            reason = "The last visit counts. If the first was before treatment, take it out."
            self.choices.append(Choice("visits", {"column": visit.name, "values": later}, reason))
            if conditions:
                reason = "This keeps the observed rows that ADaM marks for analysis."
                self.choices.append(Choice("where", " and ".join(conditions), reason))
        elif later:
            reason = "The outcome is taken at the last visit."
            self.choices.append(Choice("where", {visit.name: named(later[-1])}, reason))


def visits_in_columns(survey: Survey, given: Given, baseline: Column | None) -> Choice | None:
    """Find the outcome's other visits, in columns whose names differ from its by a number."""
    outcome = given.outcome
    pattern = re.sub(r"\d+", "0", outcome.name)
    alike = [c for c in survey.columns if re.sub(r"\d+", "0", c.name) == pattern]
    names = [c.name for c in alike if c is not baseline and c.kind is Kind.NUMBER and not c.codes]
    numbered = re.fullmatch(r"(.+?)(0+|1)", baseline.name) if baseline else None
    start = numbered[1] if numbered else ""  # so that beside cd40, cd420 is at 20
    names = [name for name in names if name.startswith(start)]
    are_times = baseline or by_name(outcome) == NAMED_LATER
    if not (are_times and _is_an_amount(given) and outcome.name in names):
        return None
    numbers = {name: re.findall(r"\d+", name.removeprefix(start)) for name in names}
    if not all(len(found) == 1 for found in numbers.values()):
        return None
    visits = dict(sorted((int(found[0]), name) for name, found in numbers.items()))
    if not 2 <= len(visits) == len(names) <= MOST_VISITS or 0 in visits:
        return None
    seen = pd.concat([survey.column(name, "visits").values for name in names], axis=1)
    if (outcome.values.isna() & seen.notna().any(axis=1)).any():
        reason = (
            "Some patients without the outcome were seen at other visits, and so can count. "
            "If the numbers are weeks or months, say so: add 'name: week' beside 'columns'."
        )
        return Choice("visits", {"columns": visits}, reason)
    return Choice("visits", {"columns": visits}, "This would show the outcome's course.", False)


def _is_an_amount(given: Given) -> bool:
    return given.outcome.is_number and given.event is None
