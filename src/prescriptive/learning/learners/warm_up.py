"""Tiny fits that compile the kernels: `python -m prescriptive.learning.learners.warm_up`."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from prescriptive.learning.learners.base import learn
from prescriptive.learning.learners.registry import make_learner
from prescriptive.stats.arrays import TrialArrays


def _fit_once(method: str) -> None:
    x, arm = np.random.default_rng(0).normal(size=(3, 40)), np.arange(40) % 2
    learn(make_learner(method), TrialArrays.of(x, arm, arm * x[0] + 0.1 * x[1]))


# Between them they call every kernel, and no two call the same.
WARM_UPS = [partial(_fit_once, method) for method in ("sas", "lasso", "average")]

if __name__ == "__main__":
    with ProcessPoolExecutor(len(WARM_UPS)) as pool:
        for done in [pool.submit(warm_up) for warm_up in WARM_UPS]:
            done.result()
