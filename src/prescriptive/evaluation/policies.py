"""Choices of arm for every patient, whatever made them."""

from collections.abc import Hashable
from itertools import product

import numpy as np

from prescriptive.array_types import Flags, Ints
from prescriptive.trial.arrays import TrialArrays

Policy = list[Ints]  # for each decision, the arm chosen for every patient


def fixed_policies(trial: TrialArrays) -> dict[Hashable, Policy]:
    """Return "everyone gets this arm", or with two decisions "this sequence", by label."""
    decisions = trial.decisions
    policies: dict[Hashable, Policy] = {}
    for sequence in product(*(range(decision.n_arms) for decision in decisions)):
        labels = [decision.arms[a] for decision, a in zip(decisions, sequence, strict=True)]
        label = labels[0] if len(labels) == 1 else " then ".join(map(str, labels))
        policies[label] = [np.full(len(trial.y), a) for a in sequence]
    return policies


def followers(trial: TrialArrays, policy: Policy) -> Flags:
    """Mark the patients who got the policy's arm at every decision that they reached."""
    followed = trial.everyone
    for decision, chosen in zip(trial.decisions, policy, strict=True):
        followed &= ~decision.reached | (decision.arm == chosen)
    return followed
