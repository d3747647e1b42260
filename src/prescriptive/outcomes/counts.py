"""A count of events, over a time at risk that may differ between patients."""

import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy.special import digamma
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats
from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, example, listing
from prescriptive.outcomes.binary import few_events
from prescriptive.stats.regression import MOST_STEPS, Derivatives, Fit, newton
from prescriptive.stats.response import Response
from prescriptive.stats.ridge import coded, loo_predictions, standardized
from prescriptive.stats.scales import Burden, Scale
from prescriptive.tables.checks.amounts import MOST_OUTLIERS, OUTCOME_GAP, warn_of_outliers
from prescriptive.tables.checks.column_checks import far_values
from prescriptive.tables.checks.times import words_of
from prescriptive.tables.columns import Columns
from prescriptive.tables.outcome import OutcomeColumn
from prescriptive.tables.values import as_text, parse_numbers
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.outcome import Observations, Outcome, Ratio
from prescriptive.trial.parts import Part

SHORTEST_EXPECTED = 0.25  # exposure, as a share of the arm's mean
ON_A_MEAN = 0.01  # a ridge penalty, where 1 has the weight of one patient
LOGGED = {"log", "ln", "logged", "offset"}  # words in a name
LARGEST_LOG = 20
UNITS_APART = 5  # a factor that parts two units of time, of which the nearest are days and weeks
UNIT_OF_TIME = re.compile("hour|day|week|month|year", re.IGNORECASE)
LEAST_DISPERSION, GREATEST_DISPERSION = 1e-6, 1e4


@dataclass(frozen=True)
class Rate(Scale):
    """Events over exposure."""

    exposure: float | None = None  # of every patient, if all have the same
    mean_exposure: float = 1

    def burden(self, mean: float) -> Burden:
        return Burden(0, -1 if mean < 0 else 1, 1 / self.mean_exposure, None)

    def counts_behind(self, mean: float, n: int) -> list[int]:
        return [n, round(abs(mean) * n * self.exposure)] if self.exposure else [n]


def _linearized(events: Floats, exposure: Floats) -> Floats:
    """Return numbers whose mean is the events over the exposure, with that ratio's variance."""
    rate = events.sum() / exposure.sum()
    return np.asarray(rate + (events - rate * exposure) / exposure.mean())


@dataclass(frozen=True)
class Rates(Response):
    events: Floats
    exposure: Floats

    ratio = "rate"

    def among(self, patients: Flags) -> "Rates":
        return Rates(self.y[patients], self.events[patients], self.exposure[patients])

    def within(self, patients: Flags) -> Floats:
        return _linearized(self.events[patients], self.exposure[patients])

    def n_events(self, patients: Flags) -> int:
        return int(self.events[patients].sum())

    def n_informative(self, patients: Flags) -> int:
        return int((self.events[patients] > 0).sum())

    def fit_ratio(self, design: Floats, weights: Floats, patients: Flags) -> Fit:
        return negative_binomial(design, self.events[patients], self.exposure[patients], weights)


class EventCount(Outcome):
    """Its ``unit`` is that of the exposure."""

    kind: Literal["event_count"] = "event_count"
    exposure: str  # in words
    per: str  # one of the exposure, unless ``unit`` says what that is
    common_exposure: float | None = None
    mean_exposure: float = 1

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        return column.keys.exposure is not None

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        return column.as_part(*_read_counts(column))

    @property
    def totals_text(self) -> str:
        return f"The exposure is {self.exposure}."

    @property
    def scale(self) -> Scale:
        unit = self.unit or self.per
        if " per " not in f" {unit}" and "/" not in unit:  # or else it is the rate's own unit
            unit = f"events per {unit.removesuffix('s')}"
        return Rate(unit, self.common_exposure, self.mean_exposure)

    @property
    def mean_text(self) -> str:
        return "rate"

    @property
    def mean_heading(self) -> str:
        return "rate"

    @property
    def ratio(self) -> Ratio:
        return Ratio("rate", self.sign, is_collapsible=True)

    @property
    def ratio_notes(self) -> list[str]:
        return [
            "The rate ratio is a regression's, which weighs patients more evenly than their "
            "exposure does, and so need not be the ratio of the two rates."
        ]

    @property
    def effects_text(self) -> str:
        return (
            f"The exposure was {self.exposure}, and an arm's rate is its events over its exposure. "
            "Effects are differences in rates, with variances by the delta method, and rate ratios "
            "from a regression of the counts with the log exposure as an offset."
        )

    @property
    def adjustment_text(self) -> str:
        return (
            "on main effects: the rate ratio in that regression, and the difference by linear "
            "regression of the patients' contributions to their arm's rate"
        )

    @property
    def rules_text(self) -> str:
        return (
            "The test of variation and treatment rules took one number for each patient: the rate "
            "that their covariates foretold, plus their excess of events over the exposure that "
            "their covariates and arm foretold. Both were from ridge regressions that left the "
            "patient out, and were made once, before any validation. This assumes that how long a "
            "patient was followed did not depend on their own rate."
        )

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.rename(columns={"outcome": "events"})[["events", "exposure"]]

    def as_observed(self, recorded: pd.DataFrame) -> pd.Series:
        y = pd.Series(np.nan, recorded.index)
        for _, own in recorded.dropna(subset="events").groupby("arm"):
            y[own.index] = _linearized(own["events"].to_numpy(), own["exposure"].to_numpy())
        return y

    def fitted_to(self, patients: Observations) -> tuple[Self, pd.DataFrame]:
        recorded = patients.recorded
        return self.model_copy(update={"mean_exposure": recorded["exposure"].mean()}), recorded[[]]

    def numbers(self, patients: Observations) -> pd.Series:
        """Return m + (events - m x exposure) / t, moved so that an arm's mean is its rate.

        The covariates foretell the rate m and the exposure t. A short exposure then neither
        looks like a low rate, nor makes one event a huge one.
        """
        recorded, plain = patients.recorded, self.as_observed(patients.recorded)
        if not plain.any():  # nobody had an event
            return plain
        if np.ptp(plain) < 1e-12:
            raise InputError("every patient has the same rate. Check 'outcome' and 'exposure'.")
        events, exposure = recorded["events"].to_numpy(), recorded["exposure"].to_numpy()
        if np.ptp(exposure) == 0 or patients.covariates.empty:
            return plain
        x, arm = standardized(coded(patients.covariates)), pd.factorize(patients.arm)[0]
        flags, expected = np.eye(arm.max() + 1)[arm], np.empty(len(arm))
        with threadpool_limits(1):
            rates = _expected(plain.to_numpy(), flags, x).clip(0)
            for own in flags.T > 0:
                found = _expected(exposure[own], np.ones((own.sum(), 1)), x[own])
                expected[own] = found.clip(SHORTEST_EXPECTED * exposure[own].mean())
        y = pd.Series(rates + (events - rates * exposure) / expected, recorded.index)
        return y + (plain - y).groupby(arm).transform("mean")

    def response(self, recorded: pd.DataFrame) -> Response:
        events, exposure = recorded["events"].to_numpy(float), recorded["exposure"].to_numpy(float)
        return Rates(self.as_observed(recorded).to_numpy(), events, exposure)

    def cautions(self, patients: Observations) -> list[Caution]:
        with_any = (patients.recorded["events"] > 0).groupby(patients.arm).sum()
        return [each for arm, n in with_any.items() for each in few_events(arm, n, "had an event")]

    def what_happened(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded["events"]

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        events = recorded["events"]
        return {"Had an event": int((events > 0).sum()), "Had none": int((events == 0).sum())}

    def totals(self, recorded: pd.DataFrame) -> dict[str, float]:
        return {"Events": recorded["events"].sum(), "Exposure": recorded["exposure"].sum()}


def _expected(y: Floats, groups: Floats, x: Floats) -> Floats:
    everyone, penalties = np.ones(len(y), np.bool_), np.full(groups.shape[1], ON_A_MEAN)
    return np.asarray(y.mean() + loo_predictions(y - y.mean(), everyone, groups, penalties, x))


def _read_counts(column: OutcomeColumn) -> tuple[pd.DataFrame, EventCount]:
    columns, place, where = column.columns, column.place, column.source
    events = columns.numbers(place)
    if len(faulty := events.index[(events < 0) | (events % 1 > 0)]):
        raise InputError(
            f"'exposure' makes the outcome a count, but {where} is negative or a fraction in "
            f"{counted(len(faulty), 'row')} ({listing(faulty, 5)}). Name the count itself and not "
            "a rate, and declare any code under 'missing_values'."
        )
    if isinstance(name := column.keys.exposure, str):
        exposure, in_words = _exposures(columns, name, events), f"each patient's {name}"
        unit = UNIT_OF_TIME.search(name)
        per = unit[0].lower() if unit else f"unit of {name}"
    else:
        exposure, in_words = pd.Series(name, events.index, float), f"{name:g} for every patient"
        per = "patient" if name == 1 else "unit of exposure"
    warn_of_outliers(columns, place, events, OUTCOME_GAP)
    frame = pd.DataFrame({"outcome": events, "exposure": exposure})
    outcome = EventCount(
        label=column.label, better=column.better, source=where, exposure=in_words, per=per
    )
    if exposure.nunique() == 1:
        outcome.common_exposure = float(exposure.max())
    return frame.dropna().reindex(frame.index), outcome


def _exposures(columns: Columns, name: str, events: pd.Series) -> pd.Series:
    place = columns.table.place(name, "exposure")
    exposure, where = columns.numbers(place), columns.table.describe(place)
    logged = _seems_logged(columns, place, exposure)
    if logged and (exposure <= 0).any():
        raise InputError(f"the 'exposure', {where}, {logged.text}")
    known = columns.undeclared(place, exposure.dropna())
    columns.warn(place, logged or _far_longer(known[~known.isin(far_values(known))]))
    if len(faulty := exposure.index[(exposure <= 0) & events.notna()]):
        raise InputError(
            f"the 'exposure', {where}, is 0 or less in {counted(len(faulty), 'row')} "
            f"({listing(faulty, 5)}), which leaves no rate. Correct it, or count those patients as "
            f"lost. {example('where', f'`{name}` > 0')}"
        )
    if n := int((exposure.isna() & events.notna()).sum()):
        columns.notes.append(f"A count is missing for its blank exposure in {counted(n, 'row')}.")
    return exposure


def _seems_logged(columns: Columns, place: int, exposure: pd.Series) -> Caution | None:
    """Notice a regression's ready-made offset, by its name or by the column that it is made of."""
    table, known = columns.table, exposure.dropna()
    name, origin = table.headers[place], None
    if known.nunique() > 2:
        first = known.drop_duplicates().index[:20]
        for other, cells in table.cells.loc[first].drop(columns=place).items():
            times = parse_numbers(as_text(cells), ".")
            is_wide = times.gt(0).all() and times.max() > 1.5 * times.min()  # or log is a line
            if is_wide and any(
                np.ptp(np.log(times) - base * known[first]) < 0.02 * np.ptp(base * known[first])
                for base in (1, np.log(10))
            ):
                origin = table.headers[other]
    is_named = LOGGED.intersection(words_of(name)) or re.match("(?i)(log|ln)(?!g)", name)
    if not (origin or is_named) or known.max() > LARGEST_LOG:
        return None
    doubt = "seems to be the logarithm of a time, but 'exposure' must be the time itself."
    remedy = f"Name that, or derive it with exp. {example('exposure', origin or 'THE COLUMN')}"
    return Caution("logged_exposure", doubt, remedy, "exposure")


def _far_longer(exposure: pd.Series) -> Caution | None:
    """Notice a minority who were all followed many times as long as any of the others."""
    longer = exposure[(exposure >= exposure.median()) & (exposure > 0)].sort_values(kind="stable")
    if not (is_past_a_gap := longer / longer.shift() >= UNITS_APART).any():
        return None
    rows = longer.index[is_past_a_gap.cummax()]
    doubt = (
        f"is at least {UNITS_APART} times as long for {counted(len(rows), 'patient')} as for any "
        "other, as if it were in another unit."
    )
    kind = "outlier" if len(rows) <= MOST_OUTLIERS else "mixed_units"
    remedy = "Correct a few values under 'recode', or convert many with if_else under 'derive'."
    return Caution(kind, doubt, remedy, "derive", private=f"See row {listing(rows, 5)}.")


def negative_binomial(design: Floats, events: Floats, exposure: Floats, weights: Floats) -> Fit:
    """Regress counts, with the log exposure as an offset. That of statsmodels takes no weights.

    A count's variance is mean + dispersion x mean^2, so with no dispersion this is Poisson's.
    """

    def at(coefficients: Floats) -> Derivatives:
        means = exposure * _rates(design @ coefficients)
        damped = weights / (1 + dispersion * means)
        curvature = damped * means * (1 + dispersion * events) / (1 + dispersion * means)
        return Derivatives((damped * (events - means)) @ design, design.T * curvature @ design)

    coefficients = np.zeros(design.shape[1])
    coefficients[0] = np.log(weights @ events / (weights @ exposure))
    dispersion = 0.0
    for _ in range(MOST_STEPS):
        coefficients = newton(at, coefficients, lambda step: step)
        means = exposure * _rates(design @ coefficients)
        earlier, dispersion = dispersion, _dispersion(events, means, weights)
        if abs(dispersion - earlier) <= 1e-7 * dispersion:
            break
    damped = weights / (1 + dispersion * means)
    weighted = design * np.sqrt(damped * means)[:, None]
    return Fit(
        coefficients,
        weighted.T @ weighted,
        design * (damped * (events - means))[:, None],
        weighted,
        _rates,
        df=max(1, len(events) - design.shape[1]),
        distribution="negative binomial" if dispersion else "Poisson",
    )


def _rates(log_rates: Floats) -> Floats:
    return np.exp(log_rates.clip(-50, 50))


def _dispersion(events: Floats, means: Floats, weights: Floats) -> float:
    """Return the likeliest for given means, by bisection of its logarithm."""
    if weights @ ((events - means) ** 2 - events) <= 0:  # the slope of the likelihood at 0
        return 0.0
    values, places = np.unique(events, return_inverse=True)
    shares = np.bincount(places, weights)
    low, high = np.log([LEAST_DISPERSION, GREATEST_DISPERSION])
    for _ in range(32):
        middle = (low + high) / 2
        size = np.exp(-middle)
        slope_in_size = shares @ (digamma(values + size) - digamma(size)) + weights @ (
            (means - events) / (size + means) - np.log1p(means / size)
        )
        low, high = (low, middle) if slope_in_size > 0 else (middle, high)
    return float(np.exp((low + high) / 2))
