"""Ridge regression, with the penalty that best predicts each patient from the others."""

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats

PENALTIES = np.geomspace(1e-3, 1e2, 21)  # for each patient
FURTHEST = 4  # standard deviations; an outlier would otherwise decide a slope alone


class RidgePath:
    """The regressions at all the penalties, which are the first axis of each result."""

    def __init__(self, design: Floats, response: Floats, n_patients: int) -> None:
        """``design`` has a row for each term."""
        self._design = design
        self._strengths, self._directions = _principal_directions(design)
        self._inverses = 1 / (self._strengths + n_patients * PENALTIES[:, None])
        self._loadings = self._inverses * (self._directions @ response)

    @property
    def fitted(self) -> Floats:
        return self._loadings * self._strengths @ self._directions

    @property
    def leverages(self) -> Floats:
        return self._inverses * self._strengths @ self._directions**2

    @property
    def slopes(self) -> Floats:
        return self._loadings @ self._directions @ self._design.T


def _principal_directions(design: Floats) -> tuple[Floats, Floats]:
    """Return squared singular values and directions among patients, by the smaller Gram matrix."""
    is_wide = design.shape[0] >= design.shape[1]
    strengths, vectors = np.linalg.eigh(design.T @ design if is_wide else design @ design.T)
    kept = strengths > 1e-10 * strengths.max(initial=0)
    strengths, vectors = strengths[kept], vectors[:, kept].T
    return strengths, vectors if is_wide else vectors @ design / np.sqrt(strengths)[:, None]


def loo_predictions(
    y: Floats, known: Flags, columns: Floats, penalties: Floats, others: Floats
) -> Floats:
    """Predict everyone from the ``known`` patients, and each of those from the rest of them.

    ``columns`` have the given ``penalties``, and ``others`` share one that is tuned.
    """
    n = int(known.sum())
    # A penalty is a further row, whose outcome is 0.
    fixed = np.vstack([columns[known], np.diag(np.sqrt(penalties))])
    tuned = np.vstack([others[known], np.zeros((len(penalties), others.shape[1]))])
    response = np.append(y[known], np.zeros(len(penalties)))
    basis, triangle = np.linalg.qr(fixed)
    rest, residuals = tuned - basis @ (basis.T @ tuned), response - basis @ (basis.T @ response)

    path = RidgePath(rest.T, residuals, n)
    leverages = (basis**2).sum(axis=1) + path.leverages
    errors = (residuals - path.fitted)[:, :n] / (1 - leverages[:, :n])
    best = np.argmin((errors**2).sum(axis=1))

    slopes = path.slopes[best]
    coefficients = np.linalg.solve(triangle, basis.T @ (response - tuned @ slopes))
    predictions = columns @ coefficients + others @ slopes
    predictions[known] = y[known] - errors[best]
    return np.asarray(predictions)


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
