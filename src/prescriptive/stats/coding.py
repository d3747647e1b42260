"""Covariates as numbers: one column for a number, indicators for a category."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.errors import InputError, listing


def as_frame(X: Any) -> pd.DataFrame:
    """Return covariates as a data frame. An array's columns are named by position."""
    if not isinstance(X, pd.DataFrame):
        if np.ndim(X) != 2:
            raise InputError("X must be a data frame or a 2-d array with one row a patient.")
        return pd.DataFrame(X, copy=False).infer_objects()
    if not X.columns.is_unique:
        repeated = listing(X.columns[X.columns.duplicated()].unique())
        raise InputError(f"X has more than one column named {repeated}. Rename or drop one.")
    return X


def as_fitted(X: Any, columns: pd.Index) -> pd.DataFrame:
    """Return new patients as a data frame. An array takes the names that a rule was fitted on."""
    frame = as_frame(X)
    if isinstance(X, pd.DataFrame):
        return frame
    if frame.shape[1] != len(columns):
        raise InputError(
            f"X has {frame.shape[1]} columns, but the rule was fitted on {len(columns)}. Pass "
            "them all, or a data frame with names."
        )
    return frame.set_axis(columns, axis=1)


@dataclass(frozen=True)
class Coding:
    """How named covariates map to the rows of a numeric matrix.

    ``levels`` lists each categorical covariate's categories. The first is the
    reference, and each other one has an indicator.
    """

    names: Sequence[Hashable]
    levels: dict[Hashable, list[Any]]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Coding":
        """Code a frame's columns, sorted by name so that their order decides no tie."""
        levels = {}
        columns = frame.columns.tolist()
        for name, dtype in zip(columns, frame.dtypes.tolist(), strict=True):
            if dtype.kind in "mMc":
                raise InputError(f"Covariate '{name}' holds {dtype} values. Convert it to numbers.")
            if dtype.kind not in "fiub":
                counts = frame[name].value_counts()
                if dtype.name == "object" and all(isinstance(v, float) for v in counts.index):
                    continue
                ranked = sorted(counts[counts > 0].items(), key=lambda c: (-c[1], str(c[0])))
                levels[name] = [level for level, _ in ranked]
        names = columns if frame.columns.dtype.kind == "i" else sorted(columns, key=str)
        return cls(names, levels)

    @property
    def starts(self) -> Ints:
        """Return the first row of each covariate, and then the number of rows."""
        if not self.levels:
            return np.arange(len(self.names) + 1)
        widths = [max(1, len(self.levels.get(name, ())) - 1) for name in self.names]
        return np.concatenate([[0], np.cumsum(widths)]).astype(np.int64)

    def subset(self, covariates: Sequence[int]) -> "Coding":
        names = [self.names[j] for j in covariates]
        return Coding(names, {name: self.levels[name] for name in names if name in self.levels})

    def encode(self, frame: pd.DataFrame, blanks: bool = False) -> Floats:
        """Return a matrix of shape (n_columns, n_patients), with NaN for blanks if allowed."""
        place = {name: j for j, name in enumerate(frame.columns.tolist())}
        absent = [name for name in self.names if name not in place]
        if absent:
            raise InputError(f"X lacks {listing(absent)}, which the rule uses. Add the column.")
        starts = self.starts
        if not self.levels and len(self.names) == frame.shape[1]:
            x = _numbers(frame).T[[place[name] for name in self.names]]
        else:
            x = np.zeros((starts[-1], len(frame)))
            numeric = [j for j, name in enumerate(self.names) if name not in self.levels]
            x[starts[numeric]] = _numbers(frame.iloc[:, [place[self.names[j]] for j in numeric]]).T
            for j, name in enumerate(self.names):
                if name in self.levels:
                    self._indicate(frame[name], x[starts[j] : starts[j + 1]])
        bad = (np.isinf(x) if blanks else ~np.isfinite(x)).any(axis=1)
        if bad.any():
            owners = np.unique(np.searchsorted(starts, np.flatnonzero(bad), side="right") - 1)
            raise InputError(
                f"X has missing or infinite values in {listing(self.names[j] for j in owners)}. "
                "Fill them in, or leave out those patients."
            )
        return np.ascontiguousarray(x)

    def _indicate(self, column: pd.Series, rows: Floats) -> None:
        levels = self.levels[column.name]
        codes = pd.Index(levels, dtype=object).get_indexer(column.astype(object))
        unknown = column[(codes < 0) & column.notna().to_numpy()]
        if len(unknown):
            raise InputError(
                f"Covariate '{column.name}' holds {listing(unknown.unique())}, but the rule was "
                f"learned on {listing(levels)}. Recode it to one of these."
            )
        rows[:] = codes == np.arange(1, len(rows) + 1)[:, None]
        rows[:, codes < 0] = np.nan


def _numbers(frame: pd.DataFrame) -> Floats:
    try:
        return np.asarray(frame.to_numpy(dtype=np.float64))
    except (TypeError, ValueError):
        numbers = frame.apply(pd.to_numeric, errors="coerce").astype(np.float64)
        text = frame.columns[(numbers.isna() & frame.notna()).any()]
        if len(text):
            raise InputError(f"X has text in {listing(text)}, where numbers belong.") from None
        return np.asarray(numbers)
