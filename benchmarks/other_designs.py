"""Compare joint selection with SAS on designs unlike the paper's."""

import pandas as pd
from studies.designs import DESIGNS, compare
from tqdm import tqdm

TRIALS, SEED = 500, 2014


def main() -> None:
    rows = [row for design in tqdm(DESIGNS) for row in compare(design, TRIALS, SEED)]
    groups = pd.DataFrame(rows).groupby(["design", "method"], sort=False)
    print(groups.mean().assign(regret_error=groups["regret"].sem()).round(3).to_string())


if __name__ == "__main__":
    main()
