"""The stages of each analysis, with the config keys and the user's files that each depends on."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prescriptive.config.schema import SYNTHETIC, Analysis, Config, Reading
from prescriptive.files import Record, fingerprint
from prescriptive.stard.locate import locate
from prescriptive.workflow import layout
from prescriptive.workflow.code import code_fingerprint
from prescriptive.workflow.job import download_of

COHORT = ("arms", "propensity", "second_stage", "synthetic")
COVARIATES = ("covariates", "exclude", "labels")
TABLE = ("table", "id", "treatment", "outcome", "better", "event", *Reading.model_fields)
LEARNING = ("methods", "stop", "cutoff", "max_steps", "baseline")


@dataclass(frozen=True)
class Step:
    owner: str  # the folder under data/derived
    stage: str
    values: Record
    sources: list[Path] = field(default_factory=list)

    @property
    def settings(self) -> Record:
        sources, code = list(map(str, self.sources)), code_fingerprint(self.stage)
        return {"stage": self.stage, **self.values, "sources": sources, "code": code}


def analysis_steps(analysis: Analysis, seed: int) -> list[Step]:
    """Return an analysis's steps, each after those that it needs."""

    def step(stage: str, *keys: str, sources: Any = (), stard: Any = (), **values: Any) -> Step:
        include: Any = dict.fromkeys(("name", *keys), True) | {"stard": {"archive", *stard}}
        if not stard:
            del include["stard"]
        chosen = analysis.model_dump(mode="json", include=include)
        files = [Path(source) for source in sources if source]
        return Step(analysis.name, stage, {"analysis": chosen, **values}, files)

    if stard := analysis.stard:
        download, extra = download_files(analysis), (stard.codebook, stard.sites)
        steps = [
            step("cohort", *COHORT, sources=download, stard=["level"]),
            step(
                "covariates", *COVARIATES, sources=[*download, *extra], stard=["codebook", "sites"]
            ),
            step("outcome", "outcome", sources=download, stard=["week"]),
        ]
    else:
        steps = [
            step("read", *TABLE, *COHORT, *COVARIATES, sources=[analysis.table, analysis.catalog])
        ]
    permute = step("permute", *LEARNING, "permutations", seed=seed)
    permute.values["analysis"]["methods"] = [analysis.primary_method]
    return [
        *steps,
        step("trial", "missing_covariates", "missing_outcomes"),
        step("select", *LEARNING, "bootstrap", seed=seed),
        step("validate", *LEARNING, "splits", seed=seed),
        permute,
        step("results", "methods", "primary"),
        Step(analysis.name, "report", {"analysis": analysis.model_dump(mode="json"), "seed": seed}),
    ]


def is_made_here(analysis: Analysis) -> bool:
    return analysis.stard is not None and analysis.stard.archive == SYNTHETIC


def download_files(analysis: Analysis) -> list[Path]:
    if is_made_here(analysis):
        return [layout.SYNTHETIC_ARCHIVE]
    return sorted({file.path for files in locate(download_of(analysis)).values() for file in files})


def simulation_steps(config: Config) -> tuple[Step, Step]:
    """Return the batches' step and the report's. The batches' settings name their folder."""
    study = config.simulation.model_dump(include={"n", "p", "methods"}) | {"seed": config.seed}
    key = fingerprint([study, code_fingerprint("simulate")])[:12]
    values = {"simulation": config.simulation.model_dump(), "seed": config.seed, "batches": key}
    batches = Step(f"{layout.SIMULATIONS}/{key}", "simulate", {"study": study})
    return batches, Step(layout.SIMULATIONS, "compare", values)
