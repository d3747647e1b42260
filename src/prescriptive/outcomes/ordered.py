"""An outcome in ordered categories, such as the modified Rankin scale."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.errors import InputError, counted, listing
from prescriptive.stats.regression import Fit, newton
from prescriptive.stats.response import Response
from prescriptive.stats.scales import Scale
from prescriptive.tables.conditions import holds
from prescriptive.tables.outcome import OutcomeColumn
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.outcome import Observations, Outcome, Ratio
from prescriptive.trial.parts import Part


@dataclass(frozen=True)
class Rank(Scale):
    """A patient's mid-rank among all the patients, as a share."""

    bounds = (0, 1)
    factor = 100

    @property
    def after_a_difference(self) -> str:
        return " percentile points"

    @property
    def units_note(self) -> str:
        return "Outcomes are mean percentile ranks on the scale, and differences are of those."

    def decimals(self, spread: float) -> int:
        return 1

    def chance_of_doing_better(self, benefit: float) -> float:
        return min(max(0.5 + benefit, 0), 1)

    def bounds_of_mean(self, y: Floats) -> tuple[float, float]:
        return (0, 1) if y.mean() > 0 else (-1, 0)


class Ranks(Response):
    ratio = "odds"

    @property
    def has_true_model(self) -> bool:
        return False  # the odds are seldom quite proportional

    def n_informative(self, patients: Flags) -> int:
        _, counts = np.unique(self.y[patients], return_counts=True)
        return int(counts.sum() - counts.max(initial=0))

    def fit_ratio(self, design: Floats, weights: Floats, patients: Flags) -> Fit:
        return proportional_odds(design, self.y[patients], weights)


class OnAScale(Outcome):
    """It is read as each patient's place among the categories, counted from 0."""

    categories: list[str]

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({"category": frame["outcome"]})

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        return {
            name: int((recorded["category"] == k).sum()) for k, name in enumerate(self.categories)
        }

    @property
    def is_in_categories(self) -> bool:
        return True

    def what_happened(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded["category"]


class Ordered(OnAScale):
    kind: Literal["ordered"] = "ordered"

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        return column.keys.scale is not None

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        categories = list(column.keys.scale or [])
        outcome = cls(
            label=column.label, better=column.better, source=column.source, categories=categories
        )
        return column.as_part(_places(column, categories), outcome)

    @property
    def scale(self) -> Scale:
        return Rank()

    @property
    def mean_text(self) -> str:
        return "mean percentile rank"

    @property
    def mean_heading(self) -> str:
        return "mean rank"

    @property
    def ratio(self) -> Ratio:
        return Ratio("odds", self.sign)

    @property
    def ratio_notes(self) -> list[str]:
        return [
            f"The odds ratio is of a higher category, towards \u201c{self.categories[-1]}\u201d. "
            "If the odds are not proportional, it is an average over the cuts of the scale."
        ]

    @property
    def effects_text(self) -> str:
        return (
            "Each category was replaced by its mid-rank among all analysed patients, as a "
            "percentile. Effects are differences in its mean, and odds ratios of a higher "
            "category from proportional-odds regression."
        )

    @property
    def adjustment_text(self) -> str:
        return (
            "on main effects: the odds ratio by proportional-odds regression, which makes it "
            "conditional, and the difference by linear regression of the ranks"
        )

    def numbers(self, patients: Observations) -> pd.Series:
        places = super().numbers(patients)
        return (places.rank() - 0.5) / len(places)

    def response(self, recorded: pd.DataFrame) -> Response:
        return Ranks(recorded["outcome"].to_numpy(float))


class Valued(OnAScale):
    """Each category has a utility, and from there on the outcome is an amount."""

    kind: Literal["valued"] = "valued"
    utilities: list[float]

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        return isinstance(column.keys.scale, dict)

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        worths = column.keys.scale
        assert isinstance(worths, dict)
        outcome = cls(
            label=column.label,
            better=column.better,
            source=column.source,
            categories=list(worths),
            utilities=list(worths.values()),
        )
        return column.as_part(_places(column, list(worths)), outcome)

    @property
    def mean_text(self) -> str:
        return "mean worth"

    @property
    def effects_text(self) -> str:
        utilities = zip(self.categories, self.utilities, strict=True)
        given = ", ".join(f"{name} = {worth:g}" for name, worth in utilities)
        return f"Each category was given a worth ({given}). {super().effects_text}"

    def numbers(self, patients: Observations) -> pd.Series:
        y = patients.recorded["outcome"].map(dict(enumerate(self.utilities)))
        if y.nunique() < 2:
            raise InputError("every patient's category has the same worth. Check 'scale'.")
        return y


def _places(column: OutcomeColumn, categories: list[str]) -> pd.DataFrame:
    """Return each patient's place on the scale. A category that nobody has is no mistake."""
    columns, place, where = column.columns, column.place, column.source
    labels = columns.labels(place)
    places = pd.Series(float("nan"), labels.index)
    for k, category in enumerate(categories):
        rows = holds(columns, place, [category])
        if len(earlier := places[rows].dropna()):
            raise InputError(
                f"'scale' has both '{categories[int(earlier.iloc[0])]}' and '{category}', which "
                f"are one value of {where}. Remove one."
            )
        places[rows] = k
    if len(others := labels[labels.notna() & places.isna()]):
        values = sorted(others.unique())
        quoted = listing(map(repr, values)) if len(values) <= 8 else f"{len(values)} values"
        raise InputError(
            f"the outcome, {where}, holds {quoted} in {counted(len(others), 'row')} "
            f"({listing(others.index, 5)}), and 'scale' does not. Add each in its place, or "
            "declare what means missing under 'missing_values'."
        )
    return places.to_frame("outcome")


class _Likelihood:
    """P(category > k) = expit(level[k] + x slopes). The parameters are the levels, then slopes."""

    def __init__(self, category: Ints, x: Floats, weights: Floats, parameters: Floats) -> None:
        self.parameters, n_levels = parameters, len(parameters) - x.shape[1]
        levels = np.concatenate([[np.inf], parameters[:n_levels], [-np.inf]])
        linear = (x @ parameters[n_levels:]).clip(-25, 25)
        upper, lower = expit(levels[category] + linear), expit(levels[category + 1] + linear)
        probability = (upper - lower).clip(1e-300)
        is_in_order = (np.diff(levels) < 0).all()
        self.value = float(weights @ np.log(probability)) if is_in_order else -np.inf
        # The slopes of the two linear predictors that bound a patient's category.
        flags = np.eye(n_levels + 2)[:, 1:-1]
        of_upper, of_lower = (np.hstack([flags[k], x]) for k in (category, category + 1))
        rises = [bound * (1 - bound) / probability.clip(1e-30) for bound in (upper, lower)]
        gradients = rises[0][:, None] * of_upper - rises[1][:, None] * of_lower
        self.scores = weights[:, None] * gradients
        self.gradient = self.scores.sum(axis=0)
        self.information = (
            gradients.T @ self.scores
            - of_upper.T * (weights * rises[0] * (1 - 2 * upper)) @ of_upper
            + of_lower.T * (weights * rises[1] * (1 - 2 * lower)) @ of_lower
        )
        self.of_linear = weights * (upper * (1 - upper) + lower * (1 - lower))


def _maximum(category: Ints, x: Floats, weights: Floats) -> _Likelihood:
    above = 1 - np.cumsum(np.bincount(category, weights))[:-1] / weights.sum()
    likelihood = partial(_Likelihood, category, x, weights)
    start = np.append(logit(above), np.zeros(x.shape[1]))
    return likelihood(newton(likelihood, start, lambda step: step / 3))


def proportional_odds(design: Floats, y: Floats, weights: Floats) -> Fit:
    """Fit an ordinal regression. That of statsmodels takes no weights.

    ``y`` orders the categories. The first coefficient is a shift of all the levels together.
    """
    values, category = np.unique(y, return_inverse=True)
    found, k = _maximum(category, design[:, 1:], weights), len(values) - 1
    # In terms of that shift and the slopes, and then the gaps between the levels.
    turned = np.eye(len(found.parameters))
    turned[:k, 0] = 1
    turned = turned[:, [0, *range(k, len(turned)), *range(1, k)]]
    information, scores = turned.T @ found.information @ turned, found.scores @ turned
    own, gaps = slice(design.shape[1]), slice(design.shape[1], None)
    follows = np.linalg.pinv(information[gaps, gaps]) @ information[gaps, own]

    def predict(linear: Floats) -> Floats:
        return values[0] + expit(np.add.outer(linear, found.parameters[:k])) @ np.diff(values)

    return Fit(
        coefficients=np.append(0, found.parameters[k:]),
        information=information[own, own] - information[own, gaps] @ follows,
        scores=scores[:, own] - scores[:, gaps] @ follows,
        weighted_design=design * np.sqrt(found.of_linear)[:, None],
        predict=predict,
    )
