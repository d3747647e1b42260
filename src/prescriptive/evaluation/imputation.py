"""Fill in blank covariates, from some patients only."""

from dataclasses import replace

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.trial.arrays import TrialArrays


def column_means(decision: TrialArrays, fitting: Flags) -> Floats:
    """Return each column's mean among the ``fitting`` patients, or 0 if all are blank."""
    x = decision.x
    if not decision.has_blanks:
        return x @ (fitting / fitting.sum())
    counted = ~np.isnan(x) & fitting
    # Averaging departures from one known value keeps a constant column exactly constant.
    origin = np.nan_to_num(x[np.arange(len(x)), counted.argmax(axis=1)])
    departures = np.where(counted, x - origin[:, None], 0).sum(axis=1)
    return np.where(counted.any(axis=1), origin + departures / counted.sum(axis=1).clip(1), 0)


def filled(x: Floats, means: Floats) -> Floats:
    return np.where(np.isnan(x), means[:, None], x)


def imputed(decision: TrialArrays, fitting: Flags) -> TrialArrays:
    if not decision.has_blanks:
        return decision
    return replace(decision, x=filled(decision.x, column_means(decision, fitting)))
