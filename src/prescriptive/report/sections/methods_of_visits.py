"""What a paper's methods must say of the mixed model, of dropout, and of the patients' numbers."""

from prescriptive.errors import listing
from prescriptive.report.phrasing import labels_listed
from prescriptive.report.topic import Topic
from prescriptive.report.wording.dropout import NAMES, WITHOUT_IMPUTATION, dropout_of
from prescriptive.results.findings import AverageFindings, Findings
from prescriptive.sequences import distinct
from prescriptive.stats.estimate import Method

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


def add_mixed_model(topic: Topic, findings: AverageFindings) -> None:
    trial, course = findings.trial, findings.average.course
    assert course
    if course.numbers:
        names = labels_listed((trial.labels[name] for name in course.numbers), 100)
        topic.add(f"There was a slope at each visit for {names}.")
    if course.categories:
        names = labels_listed((trial.labels[name] for name in course.categories), 100)
        topic.add(f"There was one effect for all visits for {names}.")
    if trial.studies:
        topic.add("Each study had its own effect at each visit.")
    if course.numbers or course.categories or trial.studies:
        topic.add("An arm's mean is at the analysed patients' average of those columns.")
    effect = next(iter(findings.average.effects.values()))
    plain, main = (each.estimates["difference"].method for each in (effect, effect.main))
    assert plain
    assert main
    if main.is_weighted:
        topic.add("Patients were weighted by the inverse of their probability of assignment.")
    topic.add("The model was fitted by restricted maximum likelihood.")
    if _covariance_and_errors(plain) == _covariance_and_errors(main):
        topic.add(f"The {_covariance_and_errors(main)}.")
    else:
        topic.add(f"Without adjustment, the {_covariance_and_errors(plain)}.")
        topic.add(f"With it, the {_covariance_and_errors(main)}.")
    if course.had_to_pool:
        topic.add("An arm had too few patients at the visits for a covariance of its own.")
    if "kenward_roger" in (plain.errors, main.errors):
        topic.references.append(KENWARD)
    if dropout_of(findings) or trial.main.flow.seen_at_other_visits:
        topic.add("This assumes that outcomes were missing at random.")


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
    if not (method := dropout.method):
        topic.sentences += dropout.remarks
        return topic
    used = distinct(name for each in dropout.effects.values() for name in each.by_assumption)
    names = listing(NAMES[name].lower() for name in used if name not in WITHOUT_IMPUTATION)
    columns = " and the adjusting columns" if findings.average.ranking.is_adjusted else ""
    topic.add(
        "We also replaced each missing outcome at that visit by its conditional mean under the "
        f"mixed model, and regressed that visit on the arm{', the study' if trial.studies else ''}"
        f"{columns} (Wolbers et al. 2022). The assumptions were {names}, with "
        f"{trial.arm_name(trial.first_decision.arms[0])} as the reference. A visit that was missed "
        "before a later one was always missing at random.",
        WOLBERS,
    )
    if dropout.has_patients_without_visits:
        topic.add("Patients with no visit were included.")
    main = next(iter(findings.average.effects.values())).main.estimates["difference"].method
    if main and _covariance(method) != _covariance(main):
        topic.add(f"So that every refit converged, the {_covariance(method)}.")
    if method.is_by_arm:
        topic.add(
            "Under the reference-based assumptions, those who left took on the reference's "
            "covariance."
        )
    n_units = trial.clustering.n if trial.clustering else method.n
    left_out = f"each {trial.unit_name}"
    if method.n_refits and method.n_refits < n_units:
        left_out = f"each of {method.n_refits:,} random groups of {trial.unit_name}s"
    topic.add(
        f"Standard errors were from a jackknife of the whole procedure, which left out {left_out} "
        f"in turn, and intervals used {'t' if trial.clustering else 'normal'} quantiles. Under the "
        "reference-based assumptions, Rubin's rules usually give wider intervals."
    )
    if any(each.tipping_point is not None for each in dropout.effects.values()):
        topic.add(
            "A tipping point is the shift of the better arm's imputed outcomes, from missing at "
            "random, at which the 95% interval reaches 0."
        )
    return topic


def numbers_methods(findings: Findings) -> Topic:
    topic, when = Topic("Earlier visits"), findings.trial.outcome.when
    if findings.trial.main.flow.seen_at_other_visits:
        topic.add(
            "Subgroups, the test of variation and treatment rules took one number for each "
            f"analysed patient: an augmented inverse-probability-weighted outcome"
            f"{when} (Bang & Robins 2005). It used ridge regressions on the arm, the "
            "covariates and the earlier visits, and a penalized logistic model of staying. It "
            "assumes that leaving depended on nothing else that bears on the outcome, and that "
            "one of the two models is right. The numbers were made once, before any validation.",
            BANG,
        )
    return topic
