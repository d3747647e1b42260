"""The methods, in paragraphs that can go into a paper."""

from dataclasses import dataclass

from prescriptive.describe.records import Description
from prescriptive.effects.records import COLUMN_MEAN, OutcomeEffects
from prescriptive.errors import listing
from prescriptive.inference.estimate import Method
from prescriptive.learning.records import Stopping
from prescriptive.report.document import Block, Bullets, Paragraph
from prescriptive.report.phrasing import Phrasing, labels_listed
from prescriptive.report.sections.methods_of_visits import (
    add_mixed_model,
    dropout_methods,
    numbers_methods,
)
from prescriptive.report.sections.subgroups import choice_of_subgroups
from prescriptive.report.text import Strong, sentences
from prescriptive.report.topic import Topic
from prescriptive.report.wording.sample import sample_in_words
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance
from prescriptive.sequences import distinct
from prescriptive.trial.account import NOT_RANDOMIZED

PROPENSITIES = {
    "share": "The probability of assignment to each arm was taken to be its share of the patients.",
    "given": "The probability of assignment to each arm was known by design.",
    "acceptability": (
        "The probability of assignment to each arm was that of the patient's acceptability "
        "stratum, in which every acceptable treatment was equally likely."
    ),
    "within_study": (
        "The probability of assignment to each arm was taken to be its share of the patients in "
        "the same study."
    ),
    "estimated": NOT_RANDOMIZED,
}
FDA = (
    "US Food and Drug Administration (2023). Adjusting for Covariates in Randomized Clinical "
    "Trials for Drugs and Biological Products: Guidance for Industry."
)
KENT = (
    "Kent DM, Paulus JK, van Klaveren D, et al. (2020). The Predictive Approaches to Treatment "
    "effect Heterogeneity (PATH) Statement. Annals of Internal Medicine 172:35\u201345."
)
PEDRERA = "Pedrera Gomez M, Gravestock I, Wolbers M (2026). bonsaiforest2. arXiv:2603.21967."
FAN = (
    "Fan, Lu & Song. Sequential Advantage Selection for Optimal Treatment Regimes. arXiv:1405.5239."
)
LU = "Lu, Zhang & Zeng (2013). Statistical Methods in Medical Research 22:493."
LI = (
    "Li Z, Brunskill E (2026). A Statistical Test for the Benefits of Personalizing Interventions. "
    "arXiv:2607.08951."
)
SHI = (
    "Shi, Lu & Song (2020). Breaking the curse of nonregularity with subagging. Journal of Machine "
    "Learning Research."
)


def methods(findings: Findings, provenance: Provenance) -> tuple[list[Block], list[Block]]:
    """Return the paragraphs, and the references that they cite."""
    version = provenance.versions["prescriptive"]
    topics = [
        Topic("Patients", sample_in_words(findings)),
        _censoring(findings),
        _design(findings),
        _average(findings),
        dropout_methods(findings),
        numbers_methods(findings),
        _subgroups(findings),
        _variation(findings),
        _rules(findings),
        _validation(findings),
        _in_sample(findings),
        Topic("Software", [f"We used prescriptive {version} with seed {provenance.seed}."]),
    ]
    paragraphs: list[Block] = [
        Paragraph(sentences(Strong(f"{topic.title}."), *topic.sentences))
        for topic in topics
        if topic.sentences
    ]
    cited = sorted({reference for topic in topics for reference in topic.references})
    return paragraphs, [Bullets(cited)] if cited else []


def _censoring(findings: Findings) -> Topic:
    topic = Topic("Censoring", findings.trial.outcome.methods_text)
    if topic.sentences and findings.trial.studies:
        topic.add("All this was done within each study.")
    return topic


def _design(findings: Findings) -> Topic:
    trial, topic = findings.trial, Topic("Design")
    topic.add(
        f"The analyst states that the analysis was planned before the data were seen, in: "
        f"{findings.planned.rstrip('.')}."
        if findings.planned
        else "All analyses are exploratory."
    )
    topic.sentences += distinct(PROPENSITIES[each.propensity] for each in trial.decisions)
    if trial.studies:
        topic.add(
            "Every model allowed for the study. Covariates were centred within their "
            "study before they met the arm, and each study kept its own average effect in the "
            "tests of interaction. A rule had the pooled effect and the slopes within studies, and "
            "had to help even with the studies' average effects made equal."
        )
    if trial.is_crossover:
        topic.add(
            "The trial was a crossover, and we assumed no carry-over. Each subject's periods "
            "stayed together in all resampling, and standard errors were clustered by subject."
        )
    elif clustering := trial.clustering:
        assigned = "to whole clusters" if clustering.randomized else "within them"
        topic.add(
            f"Patients were in {clustering.n:,} clusters, and arms were assigned {assigned}. "
            "Clusters stayed whole in all resampling, and standard errors were cluster-robust, "
            "with a correction for their number."
        )
    if trial.has_two_decisions:
        topic.add("Average effects and subgroups are those of the first of two decisions.")
    return topic


def _average(findings: Findings) -> Topic:
    trial, effects = findings.trial, findings.average
    made = _Methods.of(effects)
    comparator = trial.arm_name(trial.first_decision.arms[0])
    topic = Topic(
        "Average effect", [f"The comparator was {comparator}.", trial.outcome.effects_text]
    )
    if trial.studies:
        topic.add(f"All were adjusted for the study, {trial.outcome.adjustment_text}.")
    if any(method.is_stratified for method in made.every):
        topic.add("Every Cox regression was stratified by the study.")
    if effects.ranking.is_adjusted:
        names = labels_listed((findings.trial.labels[name] for name in effects.adjusted_for), 100)
        topic.add(f"We adjusted for {names} {trial.outcome.adjustment_text} (FDA 2023).", FDA)
        if any(COLUMN_MEAN in method.stand_ins for method in made.every):
            topic.add("A blank in those columns was replaced by the column's mean.")
    if effects.course:
        add_mixed_model(topic, findings)
    else:
        topic.sentences += _standard_errors(findings.trial, made)
    if least := findings.worthwhile:
        topic.add(
            f"The least worthwhile difference was {Phrasing.of(findings.trial).as_given(least)}."
        )
    return topic


@dataclass(frozen=True)
class _Methods:
    """How each of an outcome's average effects was estimated."""

    differences: list[Method]
    ratios: list[tuple[str, Method]]  # with the ratio's name

    @classmethod
    def of(cls, effects: OutcomeEffects) -> "_Methods":
        found = [c for each in effects.estimates.values() for c in (each.plain, each.adjusted) if c]
        return cls(
            [each.difference.method for each in found if each.difference.method],
            [(name, r.method) for each in found for name, r in each.ratios.items() if r.method],
        )

    @property
    def every(self) -> list[Method]:
        return self.differences + [method for _, method in self.ratios]


def _standard_errors(trial: Description, made: _Methods) -> list[str]:
    sentences, is_weighted = [], any(method.is_weighted for method in made.every)
    if is_weighted:
        sentences.append(
            "Patients were weighted by inverse probabilities, which were taken as known."
        )
    if all(method.errors == "clustered" for method in made.every):
        return [
            *sentences,
            "All standard errors were cluster-robust (CR2), and intervals used t quantiles with "
            f"degrees of freedom from the numbers of {trial.unit_name}s.",
        ]
    if any(method.estimator == "means" for method in made.differences):
        sentences.append(
            "Unadjusted differences had robust standard errors and t quantiles."
            if is_weighted
            else "Unadjusted differences had Welch's intervals."
        )
    if by_delta := distinct(name for name, method in made.ratios if method.estimator == "delta"):
        sentences.append(
            f"Unadjusted {listing(by_delta)} ratios had intervals by the delta method."
        )
    if any(method.estimator != "means" for method in made.differences):
        sentences.append("Adjusted differences had robust (HC2) standard errors.")
    regressed = [(name, m.errors) for name, m in made.ratios if m.estimator == "regression"]
    for name, errors in distinct(regressed):
        whose = "the model's own" if errors == "model" else "robust"
        sentences.append(
            f"The regressions' {trial.outcome.ratio_title(name)}s had Wald intervals, with {whose} "
            "standard errors."
        )
    return sentences


def _subgroups(findings: Findings) -> Topic:
    topic, subgroups = Topic("Subgroups"), findings.effects.subgroups
    if subgroups:
        topic.add(choice_of_subgroups(findings))
        topic.add(
            "Each subgroup variable had a Wald test that its levels' effects are equal, with no "
            "allowance for the number of variables."
        )
    if any(e.shrunken for s in subgroups for level in s.levels for e in level.effects.values()):
        topic.add(
            "Shrunken effects are from one Bayesian regression on all those variables, with a "
            "grouped horseshoe prior on the interactions (after Pedrera Gomez et al. 2026). Their "
            "intervals are credible intervals.",
            PEDRERA,
        )
    if findings.heterogeneity.decisions[0].risk_groups:
        topic.add(
            "Effects by risk are in quarters of a cross-fitted ridge score, ranked within each "
            "fold (Kent et al. 2020).",
            KENT,
        )
    return topic


def _variation(findings: Findings) -> Topic:
    topic = Topic("Variation")
    if test := findings.heterogeneity.test:
        with_risk = "" if test.risk_p_value is None else " and with a risk score"
        topic.add(
            "Variation of the effect, on the additive scale, was tested by a global score test of "
            f"the interactions with all covariates{with_risk}, against "
            f"{test.flips:,} random sign flips. The p-values of single covariates were adjusted by "
            "the distribution of the largest statistic. We call the evidence strong up to "
            "p = 0.01, some up to 0.1, and little up to 0.2."
        )
        if findings.trial.has_two_decisions:
            topic.add("The tests at the two decisions were combined by Bonferroni's rule.")
    return topic


def _rules(findings: Findings) -> Topic:
    fitted, topic = findings.selection.methods, Topic("Treatment rules")
    if findings.validation.obstacle and not findings.has_paper_methods:
        return Topic(topic.title, [findings.validation.obstacle])
    topic.sentences += [method.summary for method in fitted.values()]
    if {"sas", "s_score", "hybrid"} & fitted.keys() and findings.selection.stopping:
        topic.add(_stopping(findings.selection.stopping))
    if findings.has_paper_methods:
        topic.references.append(FAN)
    if "lasso" in fitted:
        topic.references.append(LU)
    if findings.trial.has_two_decisions:
        topic.add(
            "The two rules were learned by backward induction, and patients who did not reach the "
            "second decision counted for the first with their observed outcome."
        )
    if findings.fixed_primary:
        topic.add(f"The primary analysis was of the fixed rule \u201c{findings.primary}\u201d.")
    elif len(fitted) > 1:
        topic.add(f"The primary method was {fitted[findings.primary].title}.")
    return topic


def _validation(findings: Findings) -> Topic:
    topic = Topic("Validation")
    if findings.validation.obstacle:
        return topic
    whom = f"{findings.trial.unit_name}s"
    if findings.validation.is_of_the_final_rule:
        topic.add(
            "Learned rules were valued by doubly robust scores in "
            f"{findings.validation.n_folds}-fold cross-validation of the {whom}, repeated three "
            "times, with the whole method rerun for each fold (after Li & Brunskill 2026). "
            "Standard errors also included a term for the disagreement between the folds' rules, "
            "whose support is simulation.",
            LI,
        )
    else:
        topic.add(
            "Learned rules were valued by subsample aggregation of doubly robust scores (Shi, Lu & "
            f"Song 2020): in each of {findings.validation.n_fits:,} random splits, the whole "
            f"method was rerun on {findings.validation.training_share:.0%} of the {whom} and "
            "scored on the others. Standard errors also included the variance along the first "
            "principal component of the splits' disagreement.",
            SHI,
        )
    if findings.confirmation.rules:
        topic.add(
            "Rules that the analyst states were fixed beforehand were valued on all patients by "
            "doubly robust scores, with the outcome model cross-fitted three times."
        )
    topic.add(
        "A rule was taken to help if its 95% intervals showed it to beat every single treatment."
    )
    return topic


def _in_sample(findings: Findings) -> Topic:
    topic = Topic("In-sample values")
    if not findings.has_paper_methods:
        return topic
    topic.add(
        "These tend to be optimistic. They were estimated by inverse probability weighting, with "
        f"percentile intervals from {findings.selection.n_bootstrap:,} bootstrap samples and the "
        "rule held fixed."
    )
    if (shuffled := findings.permutations.method) and (shuffles := findings.permutations.shuffles):
        topic.add(
            f"For one method, {findings.selection.methods[shuffled].title}, the in-sample gain was "
            f"compared with {len(shuffles.shuffled_gains):,} permutations of the arms that kept "
            "each arm's mean."
        )
    return topic


def _stopping(stopping: Stopping) -> str:
    limit = f"after at most {stopping.max_steps} steps" if stopping.max_steps is not None else ""
    share = "a cross-validated share" if stopping.cutoff == "tuned" else stopping.cutoff
    when = {
        "proportion": f"when a step added less than {share} of the cumulative advantage",
        "bic": "at the least Bayesian information criterion",
        "none": "" if limit else "when no covariate could be added",
    }[stopping.rule]
    return f"Sequential advantage selection stopped {', or '.join(filter(None, [when, limit]))}."
