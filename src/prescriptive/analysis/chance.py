"""The primary method's in-sample gain, beside what shuffled arms give."""

from dataclasses import asdict

from prescriptive.analysis.numeric import learners_of, trial_data
from prescriptive.config.schema import Analysis
from prescriptive.evaluation.permutation import obstacle_to_permutation, permutation_test
from prescriptive.files import Record
from prescriptive.trial import Trial


def shuffle_arms(trial: Trial, analysis: Analysis, seed: int) -> Record:
    data, _ = trial_data(trial)
    if not analysis.permutations:
        return {"obstacle": "The config asks for no permutations."}
    if obstacle := obstacle_to_permutation(data):
        return {"obstacle": obstacle}
    learner = learners_of(analysis, seed)[analysis.primary_method]
    progress = f"{analysis.name}: permutations"
    chance = permutation_test(learner, data, seed, analysis.permutations, progress)
    return {"obstacle": None, **asdict(chance)}
