"""A paragraph on the methods, to be pasted into a paper."""

from prescriptive.config.schema import Analysis
from prescriptive.errors import counted, listing
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance
from prescriptive.sequences import distinct

PROPENSITIES = {
    "share": "The chance of each arm was taken to be its share of the patients.",
    "given": "The chance of each arm was known by design.",
    "acceptability": (
        "The chance of each arm was that of the patient's acceptability stratum, in which every "
        "acceptable treatment was equally likely."
    ),
    "estimated": (
        "Arms were not randomized. Their chances were estimated from the covariates by penalized "
        "logistic regression, so every estimate assumes no unmeasured confounding: that nothing "
        "else influenced both the choice of treatment and the outcome."
    ),
}
CENSORING = (
    "Each patient's time and status were replaced by an augmented inverse-probability-of-censoring "
    "weighted outcome, whose mean in each arm equals the Kaplan-Meier estimate. This assumes that, "
    "within an arm, censoring was independent of the covariates and of the time to the event. Any "
    "competing event that was not counted as the event was treated as censoring."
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


def methods_paragraph(findings: Findings, analysis: Analysis, provenance: Provenance) -> str:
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
        "Observed outcomes were weighted by the inverse of their estimated chance of being "
        "observed, assuming that outcomes are missing at random."
        if account.weighted
        else "Patients without an outcome were excluded."
    )
    parts += distinct(PROPENSITIES[decision.propensity] for decision in account.decisions)
    if outcome.survival:
        parts.append(CENSORING)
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
    if findings.effects.test:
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
        units = "clusters" if account.clustering else "patients"
        parts.append(
            "Learned rules were valued by subsample aggregation of doubly robust scores (Shi, Lu & "
            f"Song 2020): in each of {analysis.splits:,} random splits, the whole method was rerun "
            f"on {findings.validation.training_share:.0%} of the {units} and scored on the "
            "others. Standard errors also included the variance along the first principal "
            "component of the splits' disagreement. A rule was taken to help if its 95% interval "
            "showed a benefit over every single treatment. Effects were described by quarters of "
            "the risk score, and of the benefit predicted in the splits that held each patient out."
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
