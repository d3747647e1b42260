"""The time to complete censored outcomes, beside that of sorting them."""

import timeit
from functools import partial

import numpy as np

from prescriptive.outcomes.time_to_event.censoring import Censored, completed


def main() -> None:
    rng, earlier = np.random.default_rng(0), None
    for n in (10_000, 100_000, 1_000_000):
        event, lost = rng.exponential(size=n), rng.exponential(2, size=n)  # no two are tied
        outcome = Censored(np.minimum(event, lost), event <= lost, horizon=2)
        works = partial(completed, outcome, np.arange(n) % 2, (0, 1)), partial(np.argsort, event)
        ours, sorting = (min(timeit.repeat(work, number=1, repeat=7)) for work in works)
        growth = f"; {ours / earlier:.1f} times a tenth of them" if earlier else ""
        print(f"{n:,} censored times: {1000 * ours:.1f} ms, {ours / sorting:.1f} sorts{growth}")
        earlier = ours


if __name__ == "__main__":
    main()
