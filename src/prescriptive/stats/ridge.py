"""Ridge regression, with the penalty that best predicts each patient from the others."""

import numpy as np

from prescriptive.array_types import Flags, Floats

PENALTIES = np.geomspace(1e-3, 1e2, 21)  # for each patient


def left_out_predictions(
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

    strengths, directions = principal_directions(rest.T)
    shrinkage = strengths / (strengths + n * PENALTIES[:, None])
    projections = directions @ residuals
    leverages = (basis**2).sum(axis=1) + shrinkage @ directions**2
    errors = (residuals - shrinkage * projections @ directions)[:, :n] / (1 - leverages[:, :n])
    best = np.argmin((errors**2).sum(axis=1))

    slopes = projections / (strengths + n * PENALTIES[best]) @ directions @ rest
    coefficients = np.linalg.solve(triangle, basis.T @ (response - tuned @ slopes))
    predictions = columns @ coefficients + others @ slopes
    predictions[known] = y[known] - errors[best]
    return np.asarray(predictions)


def principal_directions(design: Floats) -> tuple[Floats, Floats]:
    """Return squared singular values and directions among patients, by the smaller Gram matrix."""
    is_wide = design.shape[0] >= design.shape[1]
    strengths, vectors = np.linalg.eigh(design.T @ design if is_wide else design @ design.T)
    kept = strengths > 1e-10 * strengths.max(initial=0)
    strengths, vectors = strengths[kept], vectors[:, kept].T
    return strengths, vectors if is_wide else vectors @ design / np.sqrt(strengths)[:, None]
