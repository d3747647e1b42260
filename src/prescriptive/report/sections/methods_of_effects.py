"""What a paper's methods must say of each outcome's average effects, and of the harms."""

from dataclasses import dataclass

from prescriptive.describe.records import Description
from prescriptive.effects.records import COLUMN_MEAN, OutcomeEffects
from prescriptive.errors import listing
from prescriptive.report.phrasing import Phrasing, labels_listed
from prescriptive.report.sections.methods_of_visits import add_mixed_model
from prescriptive.report.topic import Topic
from prescriptive.report.wording.entries import multiplicity_in_words, quoted
from prescriptive.report.wording.margin import margin_in_words
from prescriptive.report.wording.sample import outcome_in_words
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.sequences import distinct
from prescriptive.stats.estimate import Method

FDA = (
    "US Food and Drug Administration (2023). Adjusting for Covariates in Randomized Clinical "
    "Trials for Drugs and Biological Products: Guidance for Industry."
)
FARRINGTON = (
    "Farrington CP, Manning G (1990). Test statistics and sample size formulae for comparative "
    "binomial trials with null hypothesis of non-zero risk difference or non-unity relative risk. "
    "Statistics in Medicine 9:1447\u20131454."
)
HOLM = (
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics 6:65\u201370."
)
NEWCOMBE = (
    "Newcombe RG (1998). Interval estimation for the difference between independent proportions: "
    "comparison of eleven methods. Statistics in Medicine 17:873\u2013890."
)


def average_methods(findings: Findings) -> Topic:
    comparator = findings.trial.arm_name(findings.trial.first_decision.arms[0])
    topic = Topic("Average effect", [f"The comparator was {comparator}."])
    _add_estimators(topic, findings)
    topic.sentences += _other_measures(findings)
    return topic


def _add_estimators(topic: Topic, findings: AverageFindings) -> None:
    trial, effects = findings.trial, findings.average
    made = _Methods.of(effects)
    topic.add(trial.outcome.effects_text)
    distributions = {method.distribution for method in made.every}
    if "negative binomial" in distributions:
        topic.add("The regression was negative binomial.")
    if "Poisson" in distributions:
        topic.add("Where nothing was overdispersed, the regression was Poisson's.")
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
    if any(each.main.estimates["difference"].few_events for each in effects.effects.values()):
        topic.add(
            "Since an arm had few events, each end of a difference's interval was taken out to "
            "that of a score interval, if that was further, and its p-value follows."
        )
    if trial.main.is_skewed and any(effect.shift for effect in effects.effects.values()):
        topic.add(
            "Since the outcome was skewed, we also give Hodges and Lehmann's shift, with Moses's "
            "interval. Wilcoxon's rank-sum test allowed for ties."
        )
    if least := effects.worthwhile:
        topic.add(
            f"The least worthwhile difference was {Phrasing.of(findings.trial).as_given(least)}."
        )


@dataclass(frozen=True)
class _Methods:
    """How each of an outcome's average effects was estimated."""

    differences: list[Method]
    ratios: list[tuple[str, Method]]  # with the ratio's name

    @classmethod
    def of(cls, effects: OutcomeEffects) -> "_Methods":
        found = [c for each in effects.effects.values() for c in (each, each.adjusted) if c]
        made = [
            (name, e.method) for each in found for name, e in each.estimates.items() if e.method
        ]
        return cls(
            [method for name, method in made if name == "difference"],
            [(name, method) for name, method in made if name != "difference"],
        )

    @property
    def every(self) -> list[Method]:
        return self.differences + [method for _, method in self.ratios]


def _standard_errors(trial: Description, made: _Methods) -> list[str]:
    sentences, is_weighted = [], any(method.is_weighted for method in made.every)
    of_means = any(m.estimator == "means" and m.errors == "robust" for m in made.differences)
    if trial.weighs_losses and of_means:
        sentences.append(
            "Patients were weighted by inverse probabilities. The standard error of an arm's mean "
            "allowed for the fitting of those of being observed, and all others took them as known."
        )
    elif is_weighted:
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
    regressed = [each for each in regressed if each[0] not in trial.outcome.scale.ratios]
    for name, errors in distinct(regressed):
        whose = "the model's own" if errors == "model" else "robust"
        sentences.append(
            f"The regressions' {trial.outcome.ratio_title(name)}s had Wald intervals, with {whose} "
            "standard errors."
        )
    if any(method.distribution and method.errors == "model" for method in made.every):
        sentences.append(
            "Those were scaled to the residual degrees of freedom, and had t quantiles."
        )
    return sentences


def _other_measures(findings: Findings) -> list[str]:
    """Describe the figures that the report gives of the main outcome alone."""
    effects, sentences = findings.average.effects.values(), []
    if any(effect.standardized for effect in effects) and not findings.trial.main.is_skewed:
        sentences.append(
            "Standardized differences are over the two arms' pooled standard deviation."
        )
    if any(effect.log_rank_p_value is not None for effect in effects):
        stratified = ", stratified by the study," if findings.trial.studies else ""
        sentences.append(f"The log-rank test{stratified} was of follow-up to the horizon.")
    return sentences


def margin_methods(findings: Findings) -> Topic:
    topic = Topic("Non-inferiority")
    if margin := findings.average.margin:
        topic.add(f"The margin was {margin_in_words(findings, margin)}.")
    tested = [each for each in (findings, *findings.entries.values()) if each.average.margin]
    if tested:
        topic.add(
            "Non-inferiority was taken as shown if the whole two-sided 95% interval lay on the "
            "good side of the margin, which is a one-sided test at 2.5%. The adjusted effect was "
            "used where there was one."
        )
        if any(each.trial.outcome.has_two_values for each in tested):
            topic.add(
                "For a binary outcome, the score test had to show it too (Farrington & Manning "
                "1990), and we give the larger p-value.",
                FARRINGTON,
            )
        if findings.effects.uses_holm:
            topic.add("Holm's method was not applied to these tests.")
    return topic


def entries_methods(findings: Findings) -> list[Topic]:
    """Return a paragraph for each set of outcomes that were analysed alike."""
    if not findings.trial.entries:
        return []
    opening = Topic("Other outcomes")
    if co_primary := findings.effects.co_primary:
        opening.add(f"Co-primary with the main outcome: {quoted(findings, co_primary)}.")
    opening.add(
        "Each further outcome was analysed on its own patients, none of whom was lost to a missing "
        "covariate. Subgroups and treatment rules are of the main outcome alone."
    )
    of_main, alike = _analysis_of(findings).sentences, dict[tuple[str, ...], list[str]]()
    for name, entry in findings.entries.items():
        own = _analysis_of(entry)
        opening.references += own.references
        alike.setdefault(tuple(own.sentences), []).append(name)
    same = "The methods were those of the main outcome."
    return [opening] + [
        Topic(quoted(findings, names), [same] if list(text) == of_main else list(text))
        for text, names in alike.items()
    ]


def _analysis_of(findings: AverageFindings) -> Topic:
    topic = Topic("", outcome_in_words(findings.trial) + findings.trial.outcome.methods_text)
    _add_estimators(topic, findings)
    return topic


def multiplicity_methods(findings: Findings) -> Topic:
    topic = Topic("Multiplicity")
    if sentence := multiplicity_in_words(findings):
        topic.add(sentence)
    if findings.effects.uses_holm:
        topic.add("It took each adjusted p-value where there was one (Holm 1979).", HOLM)
    return topic


def harms_methods(findings: Findings) -> Topic:
    topic, harms = Topic("Harms"), findings.trial.harms
    if harms:
        topic.add(
            f"From {harms.source}, we counted the patients with at least one harm, among "
            f"{harms.population}."
        )
        if harms.counts.any.differences:
            topic.add("Differences in their shares have score intervals (Newcombe 1998).", NEWCOMBE)
            if harms.weighted_for:
                topic.add(
                    f"To allow for {harms.weighted_for}, each patient was weighted by the inverse "
                    "of their probability of their arm."
                )
            if harms.weighted_for or findings.trial.clustering:
                why = f", given the {findings.trial.unit_name}s" * bool(findings.trial.clustering)
                topic.add(f"The intervals took each arm's effective number of patients{why}.")
        topic.add("No harm was tested.")
    return topic
