"""How often each covariate is selected across the validation splits."""

from collections import Counter

from prescriptive.evaluation.validated import Validation


def selection_shares(validation: Validation, decision: int) -> dict[int, float]:
    """Return the share of splits that selected each covariate, the most frequent first."""
    counts = Counter(j for regime in validation.regimes for j in regime[decision].rule.selected)
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return {j: count / len(validation.regimes) for j, count in ranked}
