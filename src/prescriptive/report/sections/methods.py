"""A paragraph on the methods, to be pasted into a paper."""

from prescriptive.config.schema import Analysis
from prescriptive.errors import counted, listing
from prescriptive.report.document import Block, Bullets, Heading, Paragraph
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance
from prescriptive.sequences import distinct
from prescriptive.trial.assembly import NOT_RANDOMIZED

PROPENSITIES = {
    "share": "The probability of assignment to each arm was taken to be its share of the patients.",
    "given": "The probability of assignment to each arm was known by design.",
    "acceptability": (
        "The probability of assignment to each arm was that of the patient's acceptability "
        "stratum, in which every acceptable treatment was equally likely."
    ),
    "estimated": NOT_RANDOMIZED,
}
REFERENCES = (
    "Fan, Lu & Song. Sequential Advantage Selection for Optimal Treatment Regimes. "
    "arXiv:1405.5239.",
    "Lu, Zhang & Zeng (2013). Statistical Methods in Medical Research 22:493.",
    "Shi, Lu & Song (2020). Breaking the curse of nonregularity with subagging. Journal of Machine "
    "Learning Research.",
)
FIXED_RULES = (
    "Rules that the analyst states were fixed beforehand were valued on all patients by doubly "
    "robust scores, with the outcome model cross-fitted in ten folds, three times over."
)
HETEROGENEITY = (
    "Variation of the treatment effect, on the additive scale, was tested with a global score "
    "test of all treatment-by-covariate interactions and of the interaction with an out-of-sample "
    "ridge risk score, against 999 random sign flips; p-values for single covariates were "
    "adjusted for multiplicity by the distribution of the largest statistic."
)


def methods(findings: Findings, analysis: Analysis, provenance: Provenance) -> list[Block]:
    return [
        Heading("Methods, for a paper", 2, "methods", "Methods"),
        Paragraph(_paragraph(findings, analysis, provenance)),
        Bullets(REFERENCES, "aside"),
    ]


def _paragraph(findings: Findings, analysis: Analysis, provenance: Provenance) -> str:
    account, methods = findings.trial.account, findings.selection.methods
    outcome, results = account.outcome, findings.results()
    arms = listing((f"{arm.n:,} in {account.arm_name(arm.label)}" for arm in results.arms), 20)
    parts = ["The data are synthetic."] if account.synthetic else []
    parts.append(
        f"We analysed {counted(results.n, 'patient')} ({arms}) with "
        f"{counted(results.n_covariates, 'pretreatment covariate')}. The outcome was "
        f"\u201c{outcome.label}\u201d, on which {outcome.better} is better."
    )
    parts.append(
        "Missing covariates were replaced by their means, recomputed in each training sample."
        if account.imputed
        else "Patients with a missing covariate were excluded."
    )
    parts.append(
        "Observed outcomes were weighted by the inverse of their estimated probability of "
        "being observed, assuming that outcomes are missing at random."
        if account.weighted
        else "Patients without an outcome were excluded."
    )
    parts += distinct(PROPENSITIES[decision.propensity] for decision in account.decisions)
    parts += outcome.methods_text
    if clustering := account.clustering:
        assigned = "to whole clusters" if clustering.randomized else "within them"
        parts.append(
            f"Patients were in {clustering.n:,} clusters, and arms were assigned {assigned}. "
            "Clusters stayed whole in every split, fold, bootstrap sample and sign flip, and "
            "standard errors were cluster-robust."
        )
    if account.has_two_decisions:
        parts.append(
            "The two rules were learned by backward induction, and patients who did not reach the "
            "second decision counted for the first with their observed outcome. Tests at the two "
            "decisions were combined by Bonferroni's rule."
        )
    if findings.variation.test:
        parts.append(HETEROGENEITY)
    parts += [method.summary for method in methods.values()]
    if {"sas", "s_score", "hybrid"} & methods.keys():
        parts.append(_stopping(analysis))
    if findings.confirmation.rules:
        parts.append(FIXED_RULES)
    if findings.fixed_primary:
        parts.append(f"The primary analysis was of the fixed rule \u201c{findings.primary}\u201d.")
    else:
        parts.append(f"The primary method was {methods[findings.primary].title}.")
    if not findings.validation.obstacle:
        whom = "clusters" if account.clustering else "patients"
        parts.append(
            "Learned rules were valued by subsample aggregation of doubly robust scores (Shi, Lu & "
            f"Song 2020): in each of {analysis.splits:,} random splits, the whole method was rerun "
            f"on {findings.validation.training_share:.0%} of the {whom} and scored on the "
            "others. Standard errors also included the variance along the first principal "
            "component of the splits' disagreement. A rule was taken to help if its 95% interval "
            "showed a benefit over every single treatment. Effects were described by quarters of "
            "a cross-fitted risk score, ranked within each fold, and of the predicted benefit, "
            "ranked within one split that held the patient out. Ties were broken at random."
        )
    parts.append(
        "In-sample values, which are optimistic, were estimated by inverse probability weighting, "
        f"with percentile intervals from {analysis.bootstrap:,} bootstrap samples and the rule "
        "held fixed."
    )
    if shuffled := findings.chance.method:
        parts.append(
            f"For one method, {methods[shuffled].title}, the in-sample gain was compared with "
            f"{analysis.permutations:,} permutations of the arms that kept each arm's mean."
        )
    version = provenance.versions["prescriptive"]
    return " ".join([*parts, f"We used prescriptive {version} with seed {provenance.seed}."])


def _stopping(analysis: Analysis) -> str:
    limit = f"after at most {analysis.max_steps} steps" if analysis.max_steps is not None else ""
    share = "a cross-validated share" if analysis.cutoff == "tuned" else analysis.cutoff
    when = {
        "proportion": f"when a step added less than {share} of the cumulative advantage",
        "bic": "at the least Bayesian information criterion",
        "none": "" if limit else "when no covariate could be added",
    }[analysis.stop]
    return f"Sequential advantage selection stopped {', or '.join(filter(None, [when, limit]))}."
