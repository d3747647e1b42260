"""An outcome in ordered categories, such as the modified Rankin scale."""

from typing import Literal

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats
from prescriptive.errors import InputError
from prescriptive.stats.regression import Fit
from prescriptive.stats.scales import RANK, Scale
from prescriptive.trial.outcome import Observations, Outcome, Ratio, Response


class Ranks(Response):
    ratio = "odds"

    @property
    def has_true_model(self) -> bool:
        return False  # the odds are seldom quite proportional

    def n_informative(self, patients: Flags) -> int:
        _, counts = np.unique(self.y[patients], return_counts=True)
        return int(counts.sum() - counts.max(initial=0))

    def fit_ratio(self, design: Floats, weights: Floats, patients: Flags) -> Fit:
        from prescriptive.stats.proportional_odds import proportional_odds  # loads scipy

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

    @property
    def scale(self) -> Scale:
        return RANK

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
