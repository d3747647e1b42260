"""A method's in-sample gain, beside what shuffled arms give."""

from prescriptive.analysis.arrays import arrays_of, learner_of
from prescriptive.config.schema import Analysis
from prescriptive.evaluation.permutation import obstacle_to_permutation, permutation_test
from prescriptive.results.chance import Chance
from prescriptive.trial.table import Trial


def shuffle_arms(trial: Trial, analysis: Analysis, seed: int) -> Chance:
    if not analysis.permutations:
        return Chance(obstacle="No shuffles were asked for.")
    if (method := analysis.shuffled_method) is None:
        return Chance(obstacle="It checks sequential advantage selection, which was not run.")
    arrays = arrays_of(trial)
    if obstacle := obstacle_to_permutation(arrays):
        return Chance(obstacle=obstacle)
    learner = learner_of(method, analysis, seed)
    progress = f"{analysis.name}: permutations"
    return Chance(
        method=method,
        shuffles=permutation_test(learner, arrays, seed, analysis.permutations, progress),
    )
