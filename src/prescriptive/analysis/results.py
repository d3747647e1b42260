"""results.json, and a saved rule for each method. Later releases must keep their fields."""

from dataclasses import dataclass
from pathlib import Path

from prescriptive.config.schema import Analysis
from prescriptive.files import Record, read_record
from prescriptive.trial import ARM_COLUMNS, Trial

BEATS, NOT_SHOWN = "beats_every_arm", "not_shown"


@dataclass(frozen=True)
class Findings:
    """What the stages after the trial found."""

    name: str
    primary: str
    trial: Trial
    selection: Record
    validation: Record
    chance: Record

    @classmethod
    def load(cls, analysis: Analysis, folder: Path) -> "Findings":
        found = [read_record(folder / f"{n}.json") for n in ("selection", "validation", "chance")]
        trial = Trial.load(folder / "trial.parquet")
        return cls(analysis.name, analysis.primary_method, trial, *found)

    @property
    def verdict(self) -> str:
        validated = self.validation["methods"].get(self.primary, {})
        return BEATS if validated.get("beats_every_arm") else NOT_SHOWN

    def results(self) -> Record:
        trial = self.trial
        results = {
            "name": self.name,
            "synthetic": trial.account["synthetic"],
            "n": len(trial.patients),
            "n_covariates": trial.known_before(0).shape[1],
            "better": trial.account["outcome"]["better"],
            "primary": self.primary,
            "verdict": self.verdict,
            "arms": self._arms(0),
            "methods": {method: self._method(method) for method in self.selection["methods"]},
            "chance": None,
        }
        if len(trial.account["stages"]) > 1:
            results["second_stage"] = {"arms": self._arms(1)}
        if not self.chance["obstacle"]:
            results["chance"] = {key: self.chance[key] for key in ("gain", "p_value")}
        return results

    def saved_rule(self, method: str) -> Record:
        account = self.trial.account
        return {
            "analysis": self.name,
            "method": method,
            "primary": self.primary,
            "verdict": self.verdict,
            "synthetic": account["synthetic"],
            "outcome": {key: account["outcome"][key] for key in ("label", "better", "binary")},
            "id_column": account["id_column"],
            "imputes": account["imputed"],
            "stages": [stage["rule"] for stage in self.selection["methods"][method]["stages"]],
        }

    def _arms(self, stage: int) -> list[Record]:
        groups = self.trial.patients["outcome"].groupby(self.trial.analysed[ARM_COLUMNS[stage]])
        sizes, means = groups.size(), groups.mean()
        return [
            {"label": arm, "n": int(sizes[arm]), "outcome_mean": float(means[arm])}
            for arm in self.trial.account["stages"][stage]["arms"]
        ]

    def _method(self, method: str) -> Record:
        fitted, validated = (
            self.selection["methods"][method],
            self.validation["methods"].get(method),
        )
        stages = [
            {
                "selected": [covariate["name"] for covariate in stage["rule"]["covariates"]],
                "assigned": stage["assigned"],
                "stability": validated and validated["stability"][index],
            }
            for index, stage in enumerate(fitted["stages"])
        ]
        values = {
            "in_sample": fitted["in_sample"],
            "validated": validated and validated["validated"],
        }
        return stages[0] | values | ({"second_stage": stages[1]} if len(stages) > 1 else {})
