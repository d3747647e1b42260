"""Put an analysis's report together, and save its figures and tables beside it."""

from itertools import chain, zip_longest
from pathlib import Path

import yaml
from matplotlib.figure import Figure

from prescriptive.analysis.results import BEATS, Findings
from prescriptive.config.schema import Analysis
from prescriptive.files import Record
from prescriptive.report import diagrams, method_figures, patient_figures, tabulations, wording
from prescriptive.report.canvas import arm_name
from prescriptive.report.exhibits import Exhibits, exhibits_beside
from prescriptive.report.html import write_page
from prescriptive.report.paper import beside_the_paper
from prescriptive.report.tabulation import Tabulation, fixed
from prescriptive.trial import truth_column

LEADING, MOST_STABLE, SHORT_BASELINE = 6, 15, 30  # covariates in each display


def write_report(findings: Findings, analysis: Analysis, provenance: Record, path: Path) -> None:
    trial, results = findings.trial, findings.results()
    account, stages = trial.account, range(len(trial.account["stages"]))
    arms = [results["arms"], *([results["second_stage"]["arms"]] if len(stages) > 1 else [])]
    analysed = [{arm["label"]: arm["n"] for arm in stage} for stage in arms]
    known = [c for c in trial.covariates if c.stage == 1]
    headline, explanation = wording.answer(findings)
    paper, shuffled = beside_the_paper(findings), not findings.chance["obstacle"]
    with exhibits_beside(path, "synthetic" if account["synthetic"] else None) as keep:
        keep.table("flow", tabulations.flow(trial))
        chosen = results["methods"][findings.primary]["selected"]
        leading = sorted(known, key=lambda c: c.name not in chosen[:LEADING])[: SHORT_BASELINE // 2]
        context = {
            "question": wording.question(trial),
            "headline": headline,
            "explanation": explanation,
            "beats": findings.verdict == BEATS,
            "flow": keep.figure("flow", diagrams.participant_flow(account, analysed)),
            "baseline": keep.table("baseline", tabulations.baseline(trial, known)),
            "short_baseline": len(known) > SHORT_BASELINE and tabulations.baseline(trial, leading),
            "covariate_account": keep.table("covariates", tabulations.covariate_account(trial)),
            "outcomes": keep.table("outcome", tabulations.outcomes(trial)),
            "outcome_figure": keep.figure("outcome", patient_figures.outcome_by_arm(trial)),
            "forest": keep.figure("values", method_figures.forest(findings)),
            "values": keep.table("values", tabulations.values(findings)),
            "truth": _truth(findings, keep),
            "paper": paper and keep.table("paper", paper),
            "chance_figure": shuffled
            and keep.figure("chance", method_figures.chance(findings.chance)),
            "stages": [_stage(findings, stage, keep) for stage in stages],
            "overview": keep.table("overview", _overview(findings)),
            "methods_paragraph": wording.methods_paragraph(findings, analysis, provenance),
            "files": _files(provenance["stages"]),
            "graph": keep.figure("stages", diagrams.stage_graph(provenance["stages"])),
            "config": yaml.safe_dump(
                provenance["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
            ),
        }
    shared = {
        "findings": findings,
        "account": account,
        "provenance": provenance,
        "results": results,
    }
    write_page(
        path,
        "report.html",
        decimals=tabulations.decimals_of(trial),
        fixed=fixed,
        arm_name=arm_name,
        **shared,
        **context,
    )


def _files(stages: Record) -> list[tuple[str, str, str]]:
    """Return each file once, with the stage that made it and its checksum."""
    files: dict[str, tuple[str, str, str]] = {}
    for name, stage in stages.items():
        files |= {
            f: (f, "input", digest) for f, digest in stage["inputs"].items() if f not in files
        }
        files |= {f: (f, name, digest) for f, digest in stage["outputs"].items()}
    return list(files.values())


def _overview(findings: Findings) -> Tabulation:
    """Return each rule's size, and how many patients it sends to each arm."""
    stages, table = findings.trial.account["stages"], Tabulation(["Method"], [])
    for index, stage in enumerate(stages):
        prefix = f"Stage {index + 1}: " if len(stages) > 1 else ""
        table.headers += [
            f"{prefix}Covariates",
            *(f"{prefix}Sent to {arm_name(a)}" for a in stage["arms"]),
        ]
    for method in findings.selection["methods"].values():
        counts = [[len(s["rule"]["covariates"]), *s["assigned"].values()] for s in method["stages"]]
        table.rows.append([method["title"], *(n for stage in counts for n in stage)])
    return table


def _truth(findings: Findings, keep: Exhibits) -> Record | None:
    trial, arms = findings.trial, tabulations.true_arm_values(findings.trial)
    if not arms:
        return None
    labels = {c["name"]: c["label"] for c in trial.account["covariates"]}
    expected = sum(trial.analysed[truth_column(a)] * (trial.patients["arm"] == a) for a in arms)
    return {
        "luck": float((trial.patients["outcome"] - expected).mean()),
        "covariates": [labels.get(name, name) for name in trial.account["true_covariates"]],
        "arms": arms,
        "best": float(trial.analysed[list(map(truth_column, arms))].max(axis=1).mean()),
        "table": keep.table("truth", tabulations.truth(findings)),
    }


def _stage(findings: Findings, stage: int, keep: Exhibits) -> Record:
    """Return what the report shows of one decision."""
    trial, methods, suffix = findings.trial, findings.selection["methods"], "_stage2" * stage
    described, rules = {c.name: c for c in trial.covariates}, []
    for name, method in methods.items():
        fitted = method["stages"][stage]
        reading, scores = wording.formula(fitted["rule"], trial.sign)
        keep.table(f"coefficients_{name}{suffix}", tabulations.coefficients(fitted["rule"]))
        table = keep.table(f"selected_{name}{suffix}", tabulations.selected(findings, name, stage))
        shown = {"name": name, "title": method["title"], "reading": reading, "scores": scores}
        rules.append(fitted | shown | {"table": table, "path_figure": None})
        if "path" in fitted:
            path = method_figures.advantage_path(fitted)
            rules[-1]["path_figure"] = keep.figure(f"advantage_path_{name}{suffix}", path)

    shares = {
        methods[n]["title"]: v["stability"][stage]
        for n, v in findings.validation["methods"].items()
    }
    # Each method's commonest, then each one's second, and so on.
    stable = list(dict.fromkeys(filter(None, chain(*zip_longest(*shares.values())))))
    by_primacy = sorted(rules, key=lambda rule: rule["name"] != findings.primary)
    selected = [c["name"] for rule in by_primacy for c in rule["rule"]["covariates"]]
    leading = [described[name] for name in dict.fromkeys([*selected, *stable])][:LEADING]
    noted = [described[name] for name in dict.fromkeys([*stable[:MOST_STABLE], *selected])]
    weights = findings.selection["weights"][stage]
    shown = {
        "rules": rules,
        "weights": weights,
        "propensity": wording.PROPENSITIES[trial.account["stages"][stage]["propensity"]],
        "rare": keep.table(f"rare_flags{suffix}", tabulations.rare_flags(trial, noted, stage)),
    }
    drawn = {
        "interactions": leading and patient_figures.interactions(trial, leading, stage),
        "overlap": "overlap" in weights and patient_figures.overlap(weights["overlap"]),
        "stability": stable
        and method_figures.stability({n: described[n].label for n in stable[:MOST_STABLE]}, shares),
    }
    if shares:
        rows = [[name, *(s.get(name, 0.0) for s in shares.values())] for name in stable]
        keep.table(f"stability{suffix}", Tabulation(["Covariate", *shares], rows))
    return shown | {
        n: isinstance(f, Figure) and keep.figure(n + suffix, f) for n, f in drawn.items()
    }
