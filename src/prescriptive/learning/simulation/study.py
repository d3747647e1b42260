"""A study's settings, split into batches of replicates that run as separate jobs."""

from dataclasses import dataclass
from itertools import product

from prescriptive.config.schema import Simulation


@dataclass(frozen=True)
class Batch:
    n_prescriptive: int
    design: str
    model: str
    rho: float
    first: int
    end: int  # one past the last replicate

    @property
    def name(self) -> str:
        return "_".join(map(str, vars(self).values()))

    @classmethod
    def named(cls, name: str) -> "Batch":
        n_prescriptive, design, model, rho, first, end = name.split("_")
        return cls(int(n_prescriptive), design, model, float(rho), int(first), int(end))


def batches_of(study: Simulation) -> list[Batch]:
    settings = product(study.n_prescriptive, study.designs, study.models, study.correlations)
    size, total = study.replicates_per_job, study.replicates
    return [
        Batch(*setting, first, min(first + size, total))
        for setting in settings
        for first in range(0, total, size)
    ]
