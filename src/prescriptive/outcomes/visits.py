"""An amount that is measured at several visits, some of which patients miss."""

from collections.abc import Hashable, Sequence
from copy import copy
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.config.schema import MOST_VISITS, CovarianceKind
from prescriptive.errors import InputError, Problems, listing, suggestion
from prescriptive.outcomes.augmentation import augmented
from prescriptive.stats.mixed.model import FEWEST_FOR_A_MEAN
from prescriptive.stats.units import Units
from prescriptive.trial.outcome import Amount, Observations, Schedule

NOT_AN_AMOUNT = (
    "'visits' with a binary outcome is not supported: the mixed model is for an amount. Follow the "
    "score that it was made from, or analyse one visit."
)


class Visits:
    """An outcome that was measured at several visits, to be passed wherever an outcome goes.

    A higher score counts as better. If a lower one is, negate it like any other outcome:
    ``-Visits(...)``. Those who left are assumed to have gone on like similar patients who stayed
    in their arm.

    Parameters
    ----------
    frame : data frame or array of shape (n_patients, n_visits)
        A column for each visit after baseline, in order of time. A missed visit is blank.
    at : optional
        The label of the column that counts, or for an array its position. By default, the last.
    covariance : "by_arm" or "common"
        Whether the mixed model gives each arm its own covariance of the visits.
    """

    def __init__(
        self, frame: Any, at: Hashable | None = None, *, covariance: CovarianceKind = "by_arm"
    ) -> None:
        if covariance not in get_args(CovarianceKind):
            raise InputError(f"covariance must be 'by_arm' or 'common'; got {covariance!r}.")
        self.covariance: CovarianceKind = covariance
        self.frame: Any = frame
        self.at: Hashable | None = at
        self._sign: int = 1
        scores_of(self)

    def __neg__(self) -> "Visits":
        negated = copy(self)
        negated._sign = -self._sign
        return negated


def scores_of(visits: Visits) -> tuple[Floats, Schedule]:
    if np.ndim(visits.frame) != 2 or not 2 <= np.shape(visits.frame)[1] <= MOST_VISITS:
        raise InputError(
            f"Visits needs a row for each patient, and a column for each of 2 to {MOST_VISITS} "
            f"visits; got the shape {np.shape(visits.frame)}."
        )
    frame = pd.DataFrame(visits.frame)
    labels = frame.columns.tolist()
    if visits.at is not None and labels.count(visits.at) != 1:
        hint = suggestion(visits.at, labels)
        raise InputError(f"at is {visits.at!r}, which must be the label of one column. {hint}")
    try:
        y = frame.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("Visits holds text. Give numbers, and NaN for a missed visit.") from None
    if np.isinf(y).any():
        raise InputError("Visits holds infinite values. Give NaN for a missed visit.")
    at = len(labels) - 1 if visits.at is None else labels.index(visits.at)
    schedule = Schedule(labels=list(map(str, labels)), at=at, covariance=visits.covariance)
    return visits._sign * y + 0.0, schedule


def check_attendance(
    y: Floats, schedule: Schedule, arm: Ints, arms: Sequence[Hashable], clusters: Ints | None
) -> None:
    """Refuse visits from which the mixed model could estimate nothing."""
    seen, problems = ~np.isnan(y), Problems()
    if set(np.unique(y[seen])) in ({0, 1}, {-1, 0}):
        raise InputError(f"the outcome is 0 or 1 at every visit. {NOT_AN_AMOUNT}")
    for title, own in zip(schedule.titles, y.T, strict=True):
        if (n := np.isfinite(own).sum()) < 2:
            who = "only one patient" if n else "nobody"
            problems.add(InputError(f"{who} has an outcome at {title}. Take it out of 'visits'."))
        elif np.nanmin(own) == np.nanmax(own):
            problems.add(
                InputError(
                    f"everyone who was seen at {title} has the same outcome, as in a change at "
                    "baseline. Take it out of 'visits'."
                )
            )
    problems.raise_any()
    units = Units.of(clusters, len(y))
    counts = units.holding(seen[:, schedule.at] & (arm == np.arange(len(arms))[:, None])).sum(1)
    few = "only one cluster" if units.are_clusters else "only one patient"
    faults = [
        f"arm '{label}' has {few if n else 'nobody'}"
        for label, n in zip(arms, counts, strict=True)
        if n < FEWEST_FOR_A_MEAN
    ]
    if faults:
        raise InputError(
            f"{listing(faults)} with an outcome at {schedule.counting}, the visit that counts. "
            "Let an earlier visit count, or leave the arm out."
        )


class Longitudinal(Amount):
    kind: Literal["longitudinal"] = "longitudinal"
    visits: Schedule

    @property
    def schedule(self) -> Schedule:
        return self.visits

    @property
    def mean_text(self) -> str:
        return f"{super().mean_text} at {self.visits.counting}"

    @property
    def effects_text(self) -> str:
        effects = "ratios of geometric means" if self.is_logged else "differences in means"
        of_logs = " of the natural logarithm," if self.is_logged else ""
        return (
            f"Effects are {effects} at {self.visits.counting}, from a mixed model for repeated "
            f"measures{of_logs} in which each arm had its own mean at each visit."
        )

    @property
    def adjustment_text(self) -> str:
        return "in that model"

    @property
    def absence_text(self) -> str:
        return "No outcome at any visit"

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[self.visits.columns]

    def is_known(self, frame: pd.DataFrame) -> pd.Series:
        return frame[self.visits.columns].notna().any(axis=1)

    def as_observed(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded[self.visits.columns[self.visits.at]]

    def numbers(self, patients: Observations) -> pd.Series:
        recorded, (arm, arms) = patients.recorded, pd.factorize(patients.arm, sort=True)
        y = recorded[self.visits.columns].to_numpy(float)
        check_attendance(y, self.visits, arm, list(arms), patients.clusters)
        studies = pd.factorize(recorded["study"])[0] if "study" in recorded else None
        numbers = augmented(y[:, : self.visits.at + 1], arm, patients.covariates, studies)
        return pd.Series(numbers, recorded.index)
