"""Whether being lost or censored depends on a patient's covariates, by score tests."""

from dataclasses import dataclass

import numpy as np

from prescriptive.array_types import Flags, Floats, Ints


@dataclass(frozen=True)
class Losses:
    """Who was lost, against what chance alone would give in each group, such as an arm."""

    groups: list[Flags]
    excess: Floats  # 1 if lost and otherwise 0, less its expectation
    variances: Floats  # of that
    units: Ints

    def scores(self, x: Floats) -> tuple[Floats, Floats]:
        """Return each group's score and its variance, for each row of ``x``: (n_groups, n_rows)."""
        scores, variances = np.zeros((2, len(self.groups), len(x)))
        for g, own in enumerate(self.groups):
            expected = self.variances[own]
            centred = x[:, own] - np.average(x[:, own], axis=1, weights=expected)[:, None]
            parts = centred * self.excess[own]
            if self.units.max() + 1 < len(self.units):
                parts = np.array([np.bincount(self.units[own], row) for row in parts])
            # The larger of two variances, since either alone is too small for a rare flag.
            scores[g] = parts.sum(axis=1)
            variances[g] = np.maximum(centred**2 @ expected, (parts**2).sum(axis=1))
        return scores, variances

    def p_values(self, x: Floats) -> Floats:
        """Test each row of ``x`` in all the groups at once. Its slope may differ between them."""
        from scipy.special import chdtrc  # slow to import

        scores, variances = self.scores(x)
        varies = variances > 1e-12 * (x**2).mean(axis=1)
        chi_squares = np.divide(scores**2, variances, np.zeros_like(scores), where=varies)
        return np.asarray(chdtrc(varies.sum(axis=0).clip(1), chi_squares.sum(axis=0)))
