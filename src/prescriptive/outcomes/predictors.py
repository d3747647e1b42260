"""Covariates as the columns of a ridge regression that helps to make a patient's number."""

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats

FURTHEST = 4  # standard deviations; an outlier would otherwise decide a slope alone


def coded(covariates: pd.DataFrame) -> Floats:
    """Return each number, and a flag for each category."""
    columns = [np.empty((len(covariates), 0))]
    for _, values in covariates.infer_objects().items():
        own = values.to_frame() if values.dtype.kind in "fiub" else pd.get_dummies(values)
        columns.append(own.to_numpy(float, na_value=np.nan))
    return np.hstack(columns)


def standardized(columns: Floats) -> Floats:
    """Return columns of mean 0 and variance 1, with each blank at the mean."""
    frame = pd.DataFrame(columns)
    deviations = frame.std().where(frame.max() > frame.min())
    z = ((frame - frame.mean()) / deviations).fillna(0).clip(-FURTHEST, FURTHEST)
    return np.array(z, np.float64)
