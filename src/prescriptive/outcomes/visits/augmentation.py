"""One number a patient from their visits, by augmented weighting (Bang & Robins 2005).

The number is m(0) + the sum over k of w(k) (m(k) - m(k - 1)). m(k) is the expected outcome at the
visit that counts, given the covariates, the arm and the first k visits. w(k) is 1 over the
probability of still being in the trial at visit k, and 0 for a patient who has left. The number's
mean is right if either model is, and it is the outcome itself if nobody left.
"""

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.config.outcome_keys import MOST_VISITS, CovarianceKind
from prescriptive.effects.records import Schedule
from prescriptive.errors import InputError, Problems, listing, suggestion
from prescriptive.stats.mixed.model import FEWEST_FOR_A_MEAN
from prescriptive.stats.regression import LOGIT, working_model
from prescriptive.stats.ridge import coded, loo_predictions, standardized
from prescriptive.stats.scales import AMOUNT, PROBABILITY
from prescriptive.stats.units import Units
from prescriptive.trial.arguments import Numbers, OutcomeArgument

LARGEST_WEIGHT = 10
MOST_COMPONENTS = 40  # of the covariates, in the model of staying
# Ridge penalties. In a regression of standardized columns, 1 has the weight of one patient.
ON_A_GROUP, ON_THE_LATEST, ON_EARLIER_VISITS = 0.01, 1, 5
# Uneven weights cost much power, so the data must show that they are needed.
ON_STAYING = 100
# A yes or no cannot make them very uneven, and weights that are too even understate the variance.
ON_STAYING_BY_AN_EVENT = 3


@dataclass(frozen=True)
class _Baseline:
    arms: Floats  # a flag for each: (n_patients, n_arms)
    groups: Ints  # by arm and study
    covariates: Floats  # standardized

    @property
    def group_flags(self) -> Floats:
        return np.eye(self.groups.max() + 1)[self.groups]

    def with_interactions(self, columns: Floats) -> Floats:
        centred = self.arms - self.arms.mean(axis=0)
        if centred.shape[1] == 2:  # the two say the same
            centred = centred[:, :1]
        return np.hstack([columns, *(columns * arm[:, None] for arm in centred.T)])


def augmented(y: Floats, arm: Ints, covariates: pd.DataFrame, studies: Ints | None) -> Floats:
    """``y`` has a column for each visit, with blanks, and its last is the one that counts."""
    seen = ~np.isnan(y)
    if seen[:, -1].all():
        return y[:, -1].copy()
    is_in = np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]  # seen then, or later
    groups = pd.factorize(arm if studies is None else arm + (arm.max() + 1) * studies)[0]
    baseline = _Baseline(np.eye(arm.max() + 1)[arm], groups, standardized(coded(covariates)))
    with threadpool_limits(1):
        history = _without_gaps(standardized(y), seen, is_in, baseline)
        expected = [np.nan_to_num(y[:, -1])]
        for k in reversed(range(y.shape[1])):
            expected.insert(0, _expected(expected[0], is_in[:, k], history[:, :k], baseline))
        on_latest = ON_STAYING_BY_AN_EVENT if are_events(y) else ON_STAYING
        weights = _weights(history, seen, is_in, baseline, on_latest)
    return np.asarray(expected[0] + (weights * np.diff(expected, axis=0).T).sum(axis=1))


def _without_gaps(z: Floats, seen: Flags, is_in: Flags, baseline: _Baseline) -> Floats:
    """Fill in a visit that was missed before a later one, from the earlier ones."""
    history = np.where(is_in, z, np.nan)
    for k in range(z.shape[1]):
        if (gap := is_in[:, k] & ~seen[:, k]).any():
            history[gap, k] = _expected(z[:, k], seen[:, k], history[:, :k], baseline)[gap]
    return history


def _expected(y: Floats, known: Flags, history: Floats, baseline: _Baseline) -> Floats:
    """Regress on the earlier visits and the baseline. No patient's own ``y`` predicts itself."""
    columns, penalties = baseline.group_flags, [ON_A_GROUP] * (baseline.groups.max() + 1)
    if history.shape[1]:
        # The latest score's rank lets the line bend, as it does near a scale's floor.
        rank = pd.Series(history[:, -1]).rank(pct=True).to_numpy()[:, None] - 0.5
        shape = standardized(np.hstack([rank**2, baseline.with_interactions(rank)]))
        columns = np.hstack([columns, shape, np.nan_to_num(history)])
        penalties += [ON_EARLIER_VISITS] * (shape.shape[1] + history.shape[1] - 1) + [ON_THE_LATEST]
    mean, others = y[known].mean(), baseline.with_interactions(baseline.covariates)
    return np.asarray(mean + loo_predictions(y - mean, known, columns, np.array(penalties), others))


def _weights(
    history: Floats, seen: Flags, is_in: Flags, baseline: _Baseline, on_latest: float
) -> Floats:
    """Return w(k) for each patient and visit, with a mean of 1 in each arm and study."""
    staying = np.ones(seen.shape)
    # A patient who missed a visit and came back was in no danger of leaving after it.
    patient, visit = np.nonzero(seen[:, :-1])
    stayed = is_in[patient, visit + 1]
    cells = baseline.groups[patient] * seen.shape[1] + visit
    is_open = np.isin(cells, cells[~stayed])
    if is_open.any():
        patient, visit, cells = patient[is_open], visit[is_open], pd.factorize(cells[is_open])[0]
        latest = baseline.arms[patient] * history[patient, visit][:, None]
        covariates = baseline.with_interactions(_components(baseline.covariates))[patient]
        design = np.hstack([np.eye(cells.max() + 1)[cells], latest, covariates])
        n_terms = [cells.max() + 1, latest.shape[1], covariates.shape[1]]
        ridge = np.repeat([ON_A_GROUP, on_latest, ON_STAYING], n_terms)
        response = stayed[is_open].astype(np.float64)
        slopes = working_model(design, response, np.ones(len(design)), LOGIT, ridge=ridge)
        staying[patient, visit + 1] = LOGIT.mean(design @ slopes)
    weights = is_in * (1 / staying.cumprod(axis=1)).clip(max=LARGEST_WEIGHT)
    return np.asarray(weights / pd.DataFrame(weights).groupby(baseline.groups).transform("mean"))


def _components(columns: Floats) -> Floats:
    """A ridge regression leans on the leading principal components, so the rest can go."""
    if columns.shape[1] <= MOST_COMPONENTS:
        return columns
    left, strengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray((left * strengths)[:, :MOST_COMPONENTS])


class Visits(OutcomeArgument):
    """An outcome that was measured at several visits, to be passed wherever an outcome goes.

    A higher score counts as better. If a lower one is, negate it like any other outcome:
    ``-Visits(...)``. Those who left are assumed to have gone on like similar patients who stayed
    in their arm.

    Parameters
    ----------
    frame : data frame or array of shape (n_patients, n_visits)
        A column for each visit after baseline, in order of time. A missed visit is blank.
        An outcome that holds only 0 and 1 is binary, and 1 is the event.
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

    def inputs(self) -> dict[str, object]:
        return {"outcome": self.frame}

    def first_column(self) -> Floats:
        return np.nan_to_num(scores_of(self)[0][:, 0])

    def numbers(
        self, arm: Ints, arms: Sequence[Hashable], covariates: pd.DataFrame, clusters: Ints | None
    ) -> Numbers:
        scores, schedule = scores_of(self)
        check_attendance(scores, schedule, arm, arms, clusters)
        numbers = augmented(scores[:, : schedule.at + 1], arm, covariates, None)
        return Numbers(numbers, PROBABILITY if are_events(scores) else AMOUNT, [])


def are_events(y: Floats) -> bool:
    """Say whether an outcome is 0 or 1 at every visit. It may have been negated."""
    return set(np.unique(y[~np.isnan(y)])) in ({0}, {1}, {0, 1}, {-1, 0})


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
    """Refuse visits from which nothing could be estimated."""
    seen, problems = ~np.isnan(y), Problems()
    for title, own in zip(schedule.titles, y.T, strict=True):
        if (n := np.isfinite(own).sum()) < 2:
            who = "only one patient" if n else "nobody"
            problems.add(InputError(f"{who} has an outcome at {title}. Take it out of 'visits'."))
        elif np.nanmin(own) == np.nanmax(own) and not are_events(y):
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
