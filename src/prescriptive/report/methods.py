"""The methods, in paragraphs that can go into a paper."""

from prescriptive.errors import listing
from prescriptive.learning.records import Stopping
from prescriptive.report.document import Block, Bullets, Heading
from prescriptive.report.methods_of_effects import (
    Topic,
    average_methods,
    dropout_methods,
    entries_methods,
    harms_methods,
    margin_methods,
    multiplicity_methods,
    numbers_methods,
    paragraphs_of,
)
from prescriptive.report.patients import PROPENSITIES, sample_in_words
from prescriptive.report.subgroups import choice_of_subgroups
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance
from prescriptive.sequences import distinct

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


def methods(findings: Findings, provenance: Provenance) -> list[Topic]:
    version, has_news = provenance.versions["prescriptive"], findings.suggests_variation
    of_rules = [_rules(findings), _validation(findings), _in_sample(findings)]
    return [
        Topic("Patients", *sample_in_words(findings)),
        _censoring(findings).as_detail(),
        _design(findings),
        average_methods(findings),
        margin_methods(findings),
        dropout_methods(findings),
        numbers_methods(findings),
        entries_methods(findings),
        multiplicity_methods(findings),
        harms_methods(findings),
        _subgroups(findings),
        _variation(findings) if has_news else _variation(findings).as_detail(),
        *(topic if findings.leads_with_rules else topic.as_detail() for topic in of_rules),
        Topic("Software", [f"We used prescriptive {version} with seed {provenance.seed}."]),
    ]


def methods_in_full(topics: list[Topic]) -> list[Block]:
    """Return the paragraphs with their details, and the references that they cite."""
    whole = [topic.as_detail() for topic in topics]
    cited = sorted({reference for topic in whole for reference in topic.further_references})
    references: list[Block] = [Heading("References", level=3), Bullets(cited)] if cited else []
    return paragraphs_of((topic.title, topic.details) for topic in whole) + references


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
    for kind in distinct(each.propensity for each in trial.decisions):
        (topic.add if kind == "estimated" else topic.detail)(PROPENSITIES[kind])
    topic.sentences += distinct(each.as_run for each in findings.settled if each.as_run)
    if trial.studies:
        topic.add("Every model allowed for the study.")
        topic.detail(
            "Covariates were centred within their "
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
    if trial.main.intracluster_correlation:
        topic.detail(
            f"The correlation within {trial.unit_name}s was from an analysis of variance within "
            "arms, with Searle's interval, and was not allowed below 0."
        )
    if trial.has_two_decisions:
        topic.add("Average effects and subgroups are those of the first of two decisions.")
    return topic


def _subgroups(findings: Findings) -> Topic:
    topic, subgroups = Topic("Subgroups"), findings.effects.subgroups
    if subgroups:
        topic.add(choice_of_subgroups(findings))
        topic.add(
            "Each subgroup variable had a Wald test that its levels' effects are equal, with no "
            "allowance for the number of variables."
        )
    if any(e.shrunken for s in subgroups for level in s.levels for e in level.effects.values()):
        topic.detail(
            "Shrunken effects are from one Bayesian regression on all those variables, with a "
            "grouped horseshoe prior on the interactions (after Pedrera Gomez et al. 2026). Their "
            "intervals are credible intervals.",
            PEDRERA,
        )
    if findings.heterogeneity.decisions[0].risk_groups:
        topic.detail(
            "Effects by risk are in quarters of a cross-fitted ridge score, ranked within each "
            "fold (Kent et al. 2020).",
            KENT,
        )
    return topic if findings.effects.subgroups_were_named else topic.as_detail()


def _variation(findings: Findings) -> Topic:
    topic = Topic("Variation")
    if number := findings.trial.outcome.rules_text:
        topic.add(number)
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
            topic.add("The tests at the decisions were combined by Bonferroni's rule.")
    return topic


def _rules(findings: Findings) -> Topic:
    fitted, topic = findings.selection.methods, Topic("Treatment rules")
    if not findings.has_rules:
        return topic
    if findings.validation.obstacle and not findings.has_paper_methods:
        return Topic(topic.title, [findings.validation.obstacle])
    topic.sentences += [method.summary for method in fitted.values()]
    if {"sas", "s_score", "hybrid"} & fitted.keys() and findings.selection.stopping:
        topic.add(_stopping(findings.selection.stopping))
    if any(method.as_printed for method in fitted.values()):
        topic.add(
            "That sum started from the best arm's lead over the worst arm. It was also run from "
            "the lead over the overall mean, as Fan, Lu & Song print it, and valued in sample."
        )
    if findings.has_paper_methods:
        topic.references.append(FAN)
    if "lasso" in fitted:
        topic.references.append(LU)
    if findings.trial.has_two_decisions:
        topic.add(
            "The rules were learned by backward induction, and patients who did not reach the "
            "second decision counted for the first with their observed outcome."
        )
    if options := findings.trial.first_decision.options:
        name = findings.trial.arm_name
        each = (
            f"{listing(map(name, own), 20, 'or')} after {name(arm)}" for arm, own in options.items()
        )
        topic.add(
            "The second options were those that patients with the same first arm were given: "
            f"{'; '.join(each)}. Each set of two or more had a rule of its own, and only sequences "
            "of these options were valued."
        )
    if findings.fixed_primary:
        topic.add(f"The primary analysis was of the fixed rule \u201c{findings.primary}\u201d.")
    elif len(fitted) > 1:
        topic.add(f"The primary method was {fitted[findings.primary].title}.")
    return topic


def _validation(findings: Findings) -> Topic:
    topic = Topic("Validation")
    if findings.validation.obstacle or not findings.has_rules:
        return topic
    whom = f"{findings.trial.unit_name}s"
    if findings.leading and findings.validation.is_of_the_final_rule:
        topic.add(
            "Learned rules were valued by doubly robust scores in "
            f"{findings.validation.n_folds}-fold cross-validation of the {whom}, repeated three "
            "times, with the whole method rerun for each fold (after Li & Brunskill 2026). "
            "Standard errors also included a term for the disagreement between the folds' rules, "
            "whose support is simulation.",
            LI,
        )
    elif findings.leading:
        topic.add(
            "Learned rules were valued by subsample aggregation of doubly robust scores (Shi, Lu & "
            f"Song 2020): in each of {findings.validation.n_fits:,} random splits, the whole "
            f"method was rerun on {findings.validation.training_percentage} of the {whom} and "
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
