"""Each method's validated value, and how steadily it selects each covariate."""

import numpy as np

from prescriptive.analysis.numeric import learners_of, on_own_scale, trial_data, true_value
from prescriptive.config.schema import Analysis
from prescriptive.evaluation.regime import policy_of
from prescriptive.evaluation.stability import selection_shares
from prescriptive.evaluation.validated import obstacle_to_validation, training_share, validate
from prescriptive.files import Record
from prescriptive.trial import Trial


def validate_methods(trial: Trial, analysis: Analysis, seed: int) -> Record:
    data, codings = trial_data(trial)
    if obstacle := obstacle_to_validation(data):
        return {"obstacle": obstacle, "methods": {}}
    progress, methods = f"{analysis.name}: validation splits", {}
    found = validate(learners_of(analysis, seed), data, seed, analysis.splits, progress)
    for name, validation in found.items():
        splits = zip(validation.regimes, validation.held_out, strict=True)
        truths = [true_value(trial, policy_of(regime, data)[0], out) for regime, out in splits]
        methods[name] = {
            "validated": on_own_scale(validation.evaluation, trial),
            "beats_every_arm": validation.evaluation.beats_every_arm(),
            "stability": [
                {coding.names[j]: share for j, share in selection_shares(validation, k).items()}
                for k, coding in enumerate(codings)
            ],
            "true_value": None if None in truths else float(np.mean(np.array(truths))),
        }
    return {"obstacle": None, "training_share": training_share(len(data.y)), "methods": methods}
