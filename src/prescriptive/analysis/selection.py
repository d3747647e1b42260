"""Fit each method to the whole trial, and compute the paper's in-sample estimate."""

import numpy as np

from prescriptive.analysis.numeric import learners_of, on_own_scale, trial_data, true_value
from prescriptive.config.schema import Analysis
from prescriptive.evaluation.data import TrialData, of_arm
from prescriptive.evaluation.in_sample import ipw_value
from prescriptive.evaluation.nuisance import dropout_weights, propensities
from prescriptive.evaluation.regime import StageRule, learn_regime, policy_of
from prescriptive.files import Record
from prescriptive.learners.coding import Coding
from prescriptive.trial import Trial

EXTREME_WEIGHT = 20
DETAILS = ("advantages", "path", "cutoff", "n_nonzero", "penalty")


def select(trial: Trial, analysis: Analysis, seed: int) -> Record:
    data, codings = trial_data(trial)
    methods = {}
    for name, learner in learners_of(analysis, seed).items():
        regime = learn_regime(learner, data, data.everyone)
        policy, stages = policy_of(regime, data), []
        for index, stage in enumerate(data.stages):
            counts = np.bincount(policy[index][stage.reached], minlength=len(stage.arms))
            details = regime[index].rule.details
            stages.append(
                {
                    "rule": _written_out(regime[index], codings[index], trial, index),
                    "assigned": dict(zip(stage.arms, counts.tolist(), strict=True)),
                    **{key: np.asarray(details[key]).tolist() for key in DETAILS if key in details},
                }
            )
        methods[name] = {
            "title": learner.title,
            "summary": learner.summary,
            "stages": stages,
            "in_sample": on_own_scale(ipw_value(data, policy, seed, analysis.bootstrap), trial),
            "true_value": true_value(trial, policy[0], data.everyone),
        }
    return {"methods": methods, "weights": [_weights(data, k) for k in range(len(data.stages))]}


def _written_out(learned: StageRule, coding: Coding, trial: Trial, stage: int) -> Record:
    """Return a rule with all that applying it needs, on the outcome's own scale."""
    rule, arms = learned.rule, trial.account["stages"][stage]["arms"]
    used, values = coding.subset(rule.selected), trial.known_before(stage)
    described, starts = {c.name: c for c in trial.covariates}, used.starts
    covariates = []
    for k, name in enumerate(used.names):
        own, covariate = slice(starts[k], starts[k + 1]), described[str(name)]
        slopes, imputed = (trial.sign * rule.slopes[:, own] + 0.0), learned.imputed[own].tolist()
        entry: Record = {"name": name, "label": covariate.label, "kind": covariate.kind}
        if name in used.levels:
            levels = used.levels[name]
            entry |= {"categories": levels, "codes": covariate.codes}
            entry["imputed"] = dict(zip(levels[1:], imputed, strict=False))
            by_arm = [dict(zip(levels[1:], row, strict=False)) for row in slopes.tolist()]
        else:
            entry["range"] = [float(values[name].min()), float(values[name].max())]
            entry["imputed"], by_arm = imputed[0], slopes[:, 0].tolist()
        entry["missing_values"] = trial.account["missing_values"].get(name, [])
        covariates.append(entry | {"slopes": dict(zip(arms, by_arm, strict=True))})
    intercepts = dict(zip(arms, (trial.sign * rule.intercepts + 0.0).tolist(), strict=True))
    return {"intercepts": intercepts, "covariates": covariates, "tie": rule.tolerance}


def _weights(data: TrialData, index: int) -> Record:
    """Describe a stage's weights, and the overlap of the arms where chances are estimated."""
    stage = data.stages[index]
    x, _ = stage.imputed(stage.reached)
    chances = propensities(stage, x, data.y, stage.reached)
    weights = dropout_weights(data, index, x, stage.reached) / of_arm(chances, stage.arm)
    weights = weights[stage.reached & data.observed]
    record: Record = {
        "largest": float(weights.max()),
        "extreme_from": EXTREME_WEIGHT,
        "n_extreme": int((weights > EXTREME_WEIGHT + 1e-9).sum()),
    }
    if stage.observational:
        record["overlap"] = {
            arm: {
                received: np.histogram(chance[stage.arm == a], 20, (0, 1))[0].tolist()
                for a, received in enumerate(stage.arms)
            }
            for arm, chance in zip(stage.arms, chances, strict=True)
        }
    return record
