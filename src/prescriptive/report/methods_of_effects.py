"""What a paper's methods must say of average effects, harms, visits and dropout."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from prescriptive.effects.descriptions import Description
from prescriptive.effects.records import COLUMN_MEAN, OutcomeEffects
from prescriptive.errors import listing
from prescriptive.report.all_outcomes import multiplicity_in_words, said_once
from prescriptive.report.document import Block, Paragraph
from prescriptive.report.margin import margin_in_words
from prescriptive.report.outcome import shows_ranks
from prescriptive.report.patients import outcome_in_words
from prescriptive.report.phrasing import Phrasing, adjusters_in_words, quoted
from prescriptive.report.text import Strong, sentences
from prescriptive.report.visits import NAMES, WITHOUT_IMPUTATION, dropout_of, tipping_points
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
KENWARD = (
    "Kenward MG, Roger JH (1997). Small sample inference for fixed effects from restricted maximum "
    "likelihood. Biometrics 53:983\u2013997."
)
WOLBERS = (
    "Wolbers M, Noci A, Delmar P, Gower-Page C, Yiu S, Bartlett JW (2022). Standard and "
    "reference-based conditional mean imputation. Pharmaceutical Statistics 21:1246\u20131257."
)
BANG = (
    "Bang H, Robins JM (2005). Doubly robust estimation in missing data and causal inference "
    "models. Biometrics 61:962\u2013973."
)
ERRORS = {
    "kenward_roger": (
        "intervals followed Kenward & Roger (1997), with the covariance's own entries as its "
        "parameters"
    ),
    "robust": "standard errors were robust (CR2), with Satterthwaite's degrees of freedom",
    "clustered": (
        "standard errors were cluster-robust (CR2), with Satterthwaite's degrees of freedom"
    ),
}


@dataclass
class Topic:
    """A paragraph of the methods. A manuscript leaves its details to the supplement."""

    title: str
    sentences: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    further_references: list[str] = field(default_factory=list)  # that the details cite

    def add(self, sentence: str, *references: str) -> None:
        self.sentences.append(sentence)
        self.references += references

    def detail(self, sentence: str, *references: str) -> None:
        self.details.append(sentence)
        self.further_references += references

    def as_detail(self) -> "Topic":
        references = self.references + self.further_references
        return Topic(self.title, [], self.sentences + self.details, [], references)


def paragraphs_of(topics: Iterable[tuple[str, list[str]]]) -> list[Block]:
    return [Paragraph(sentences(Strong(f"{title}."), *own)) for title, own in topics if own]


def average_methods(findings: Findings) -> Topic:
    comparator = findings.trial.arm_name(findings.trial.first_decision.arms[0])
    topic = Topic("Average effect", [f"The comparator was {comparator}."])
    _add_estimators(topic, findings)
    topic.details += _other_measures(findings)
    if findings.average.ranking.overall_p_value is not None:
        topic.add("That all arms are alike was tested by Wald's test, with the same errors.")
    return topic


def _add_estimators(topic: Topic, findings: AverageFindings, is_main: bool = True) -> None:
    """A further outcome's adjusting columns and visits are named under the table of outcomes."""
    trial, effects = findings.trial, findings.average
    made = _Methods.of(effects)
    first, _, rest = trial.outcome.effects_text.partition(". ")
    topic.add(first.rstrip(".") + ".", *[BANG] * ("Bang & Robins" in first))
    topic.details += filter(None, [rest])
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
        how, _, rest = trial.outcome.adjustment_text.partition(". ")
        if is_main:
            topic.add(f"We adjusted for {adjusters_in_words(findings, 100)} {how} (FDA 2023).", FDA)
        else:
            topic.add(f"Adjustment was {how}.")
        topic.details += [f"{rest}."] * bool(rest)
        if any(COLUMN_MEAN in method.stand_ins for method in made.every):
            topic.detail("A blank in an adjusting column was replaced by the column's mean.")
    if any(method.estimator == "mixed_model" for method in made.differences):
        _add_mixed_model(topic, findings)
    else:
        topic.details += _standard_errors(findings.trial, made)
    if dropout_of(findings) or trial.main.flow.seen_at_other_visits:
        topic.add("Outcomes were assumed to be missing at random.")
    if any(each.main.estimates["difference"].few_events for each in effects.effects.values()):
        topic.detail(
            "Since an arm had few events, each end of a difference's interval was taken out to "
            "that of a score interval, if that was further, and its p-value follows."
        )
    shows_medians = trial.main.is_skewed and (is_main or shows_ranks(findings))
    if shows_medians and any(effect.shift for effect in effects.effects.values()):
        topic.detail(
            "Since the outcome was skewed, we also give Hodges and Lehmann's shift, with Moses's "
            "interval, and Wilcoxon's rank-sum test, which allowed for ties."
        )
    if any(own.change for own in trial.main.arms[0].values()):
        topic.detail(
            "An arm's change from baseline is of those with both values, with a t interval."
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
            topic.detail(
                "For a binary outcome, the score test had to show it too (Farrington & Manning "
                "1990), and we give the larger p-value.",
                FARRINGTON,
            )
        if findings.effects.uses_holm:
            topic.add("Holm's method was not applied to these tests.")
    return topic


def entries_methods(findings: Findings) -> Topic:
    """Say each thing once, of all the further outcomes that it holds for."""
    topic = Topic("Other outcomes")
    if not findings.trial.entries:
        return topic
    if co_primary := findings.effects.co_primary:
        topic.add(f"Co-primary with the main outcome: {quoted(findings, co_primary)}.")
    topic.detail(
        "Each further outcome was analysed on its own patients, none of whom was lost to a missing "
        "covariate. Subgroups and any rules are of the main outcome alone."
    )
    analyses = {name: _analysis_of(entry) for name, entry in findings.entries.items()}
    topic.sentences += said_once(findings, {name: own.sentences for name, own in analyses.items()})
    topic.details += said_once(findings, {name: own.details for name, own in analyses.items()})
    for own in analyses.values():
        topic.references += own.references
        topic.further_references += own.further_references
    return topic


def _analysis_of(findings: AverageFindings) -> Topic:
    topic = Topic("")
    _add_estimators(topic, findings, is_main=False)
    topic.details[:0] = outcome_in_words(findings.trial) + findings.trial.outcome.methods_text
    return topic


def multiplicity_methods(findings: Findings) -> Topic:
    topic = Topic("Multiplicity")
    if sentence := multiplicity_in_words(findings):
        topic.add(sentence)
    if findings.effects.uses_holm:
        topic.detail("It took each adjusted p-value where there was one (Holm 1979).", HOLM)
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
                topic.detail(
                    f"To allow for {harms.weighted_for}, each patient was weighted by the inverse "
                    "of their probability of their arm."
                )
            if harms.weighted_for or findings.trial.clustering:
                why = f", given the {findings.trial.unit_name}s" * bool(findings.trial.clustering)
                topic.detail(f"The intervals took each arm's effective number of patients{why}.")
        topic.add("No harm was tested.")
    return topic


def _add_mixed_model(topic: Topic, findings: AverageFindings) -> None:
    trial, course = findings.trial, findings.average.course
    assert course
    if course.numbers:
        names = adjusters_in_words(findings, 100, course.numbers)
        topic.detail(f"There was a slope at each visit for {names}.")
    if course.categories:
        names = adjusters_in_words(findings, 100, course.categories)
        topic.detail(f"There was one effect for all visits for {names}.")
    if trial.studies:
        topic.detail("Each study had its own effect at each visit.")
    if course.numbers or course.categories or trial.studies:
        topic.detail("An arm's mean is at the analysed patients' average of those columns.")
    effect = next(iter(findings.average.effects.values()))
    plain, main = (each.estimates["difference"].method for each in (effect, effect.main))
    assert plain
    assert main
    if main.is_weighted:
        topic.detail("Patients were weighted by the inverse of their probability of assignment.")
    topic.detail("The model was fitted by restricted maximum likelihood.")
    if _covariance_and_errors(plain) == _covariance_and_errors(main):
        topic.detail(f"The {_covariance_and_errors(main)}.")
    else:
        topic.detail(f"Without adjustment, the {_covariance_and_errors(plain)}.")
        topic.detail(f"With it, the {_covariance_and_errors(main)}.")
    if course.had_to_pool:
        topic.detail("An arm had too few patients at the visits for a covariance of its own.")
    if "kenward_roger" in (plain.errors, main.errors):
        topic.further_references.append(KENWARD)


def _covariance(method: Method) -> str:
    whose = "separate for each arm" if method.is_by_arm else "common to the arms"
    why = "" if method.covariance == "unstructured" else ", as no freer one converged"
    return f"covariance of the visits was {whose} and {method.covariance}{why}"


def _covariance_and_errors(method: Method) -> str:
    return f"{_covariance(method)}, and {ERRORS[method.errors]}"


def dropout_methods(findings: Findings) -> Topic:
    trial, topic = findings.trial, Topic("Dropout")
    if not (dropout := dropout_of(findings)):
        return topic
    topic.add(f"We repeated the comparison among those who were seen{trial.outcome.when}.")
    if any(each.as_failures for each in dropout.effects.values()):
        topic.add("We also counted every missing outcome as a failure.")
    if tipping_points(findings, dropout):
        topic.detail(
            "A tipping point is the shift of the better arm's missing outcomes, from missing at "
            "random, at which the 95% interval reaches 0."
        )
    if not (method := dropout.method):
        topic.sentences += dropout.remarks
        return topic
    used = distinct(name for each in dropout.effects.values() for name in each.by_assumption)
    names = listing(NAMES[name].lower() for name in used if name not in WITHOUT_IMPUTATION)
    study = ", the study" if trial.studies else ""
    columns = " and the adjusting columns" if findings.average.ranking.is_adjusted else ""
    topic.add("We also imputed the missing outcomes under several assumptions.")
    topic.details.insert(
        0,
        "We replaced each missing outcome at the visit that counts by its conditional mean under "
        f"the mixed model, and regressed that visit on the arm{study}"
        f"{columns} (Wolbers et al. 2022). The assumptions were {names}, with "
        f"{trial.arm_name(trial.first_decision.arms[0])} as the reference. A visit that was missed "
        "before a later one was always missing at random.",
    )
    topic.further_references.append(WOLBERS)
    if dropout.has_patients_without_visits:
        topic.detail("Patients with no visit were included.")
    main = next(iter(findings.average.effects.values())).main.estimates["difference"].method
    if main and _covariance(method) != _covariance(main):
        topic.detail(f"So that every refit converged, the {_covariance(method)}.")
    if method.is_by_arm:
        topic.detail(
            "Under the reference-based assumptions, those who left took on the reference's "
            "covariance."
        )
    n_units = trial.clustering.n if trial.clustering else method.n
    left_out = f"each {trial.unit_name}"
    if method.n_refits and method.n_refits < n_units:
        left_out = f"each of {method.n_refits:,} random groups of {trial.unit_name}s"
    topic.detail(
        f"Standard errors were from a jackknife of the whole procedure, which left out {left_out} "
        f"in turn, and intervals used {'t' if trial.clustering else 'normal'} quantiles. Under the "
        "reference-based assumptions, Rubin's rules usually give wider intervals."
    )
    return topic


def numbers_methods(findings: Findings) -> Topic:
    topic, when = Topic("Earlier visits"), findings.trial.outcome.when
    if findings.trial.main.flow.seen_at_other_visits:
        topic.detail(
            "Subgroups, the test of variation and any rules took one number for each "
            f"analysed patient: an augmented inverse-probability-weighted outcome"
            f"{when} (Bang & Robins 2005). It used ridge regressions on the arm, the "
            "covariates and the earlier visits, and a penalized logistic model of staying. It "
            "assumes that leaving depended on nothing else that bears on the outcome, and that "
            "one of the two models is right. The numbers were made once, before any validation.",
            BANG,
        )
    return topic
