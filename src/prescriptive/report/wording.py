"""The report's sentences: the question, the answer, each rule, and the methods paragraph."""

from dataclasses import astuple

from prescriptive.config.schema import Analysis
from prescriptive.errors import counted, listing
from prescriptive.report.canvas import arm_name
from prescriptive.report.method_tables import slopes_by_term
from prescriptive.report.numbers import MINUS, brief, decimals_of, fixed
from prescriptive.results.estimates import Interval
from prescriptive.results.findings import Findings
from prescriptive.results.provenance import Provenance
from prescriptive.results.rules import DecisionRule
from prescriptive.sequences import distinct
from prescriptive.trial.table import Trial

PROPENSITIES = {
    "share": "The chance of each arm was taken to be its share of the patients.",
    "given": "The chance of each arm was given in the config.",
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


def question(trial: Trial) -> str:
    choices = [_either(decision.arms) for decision in trial.account.decisions]
    same = "sequence" if len(choices) > 1 else "arm"
    return (
        f"Does choosing {', and then '.join(choices)} from a patient's covariates give a better "
        f"outcome than giving everyone the same {same}?"
    )


def _either(arms: list[str]) -> str:
    names = map(arm_name, arms)
    return f"{'between' if len(arms) == 2 else 'among'} {listing(names, 20)}"


def answer(findings: Findings) -> tuple[str, list[str]]:
    """Return a headline and its explanation, from the primary method's validated intervals."""
    if obstacle := findings.validation.obstacle:
        caution = "The in-sample figures below are too optimistic to take the place of validation."
        return "This trial is too small to tell.", [obstacle, caution]
    trial, fitted = findings.trial, findings.selection.methods[findings.primary]
    decimals, binary = decimals_of(trial), trial.account.outcome.binary
    versus = findings.validation.methods[findings.primary].validated.versus
    benefits = {arm: _benefit(difference, trial.sign) for arm, difference in versus.items()}
    unbeaten = [arm for arm, benefit in benefits.items() if benefit.low <= 0]
    rival = min(unbeaten or benefits, key=lambda arm: benefits[arm].estimate)
    estimate, low, high = astuple(benefits[rival])
    name = arm_name(str(rival))

    unit = " points" if trial.account.level else ""
    if binary:
        unit = " percentage points"

    def number(value: float) -> str:
        return fixed(100 * value, 1) if binary else fixed(value, decimals)

    def size(value: float) -> str:
        return number(abs(value)) + unit

    def direction(value: float) -> str:
        return f"{size(value)} {'better' if value >= 0 else 'worse'}"

    sentences = [
        f"Rules were learned by the primary method, {fitted.title}, and tested on patients they "
        f"had not seen. Their outcome was {direction(estimate)} than with {name} for everyone, the "
        f"closest rival (95% interval for the benefit: {number(low)} to {number(high)})."
    ]
    if findings.verdict == "beats_every_arm":
        headline = "Yes: the personalized rule beats every single choice."
        sentences.append(f"The benefit is likely to lie between {size(low)} and {size(high)}.")
    else:
        headline = "These data do not show that personalizing helps."
        if high > 0:
            sentences.append(
                f"For these rules, the data cannot exclude a benefit as large as {size(high)}, "
                f"nor a harm as large as {size(low)}."
            )
        elif low == 0:
            sentences.append(f"Every one of those rules gave everyone {name}.")
        else:
            sentences.append(f"The data exclude any benefit of these rules over {name}.")
        sentences[-1] += " A rule from more patients, or from another method, could do better."
    flattering = _benefit(fitted.in_sample.versus[rival], trial.sign).estimate
    sentences.append(
        f"Scored on the patients it was fitted to, as Fan, Lu & Song score it, the rule appears "
        f"{direction(flattering)} than {name}. That in-sample figure is too optimistic to "
        "conclude from."
    )
    return headline, sentences


def _benefit(difference: Interval, sign: int) -> Interval:
    return difference if sign > 0 else difference.negated()


def formula(rule: DecisionRule, sign: int) -> tuple[str, dict[str, list[str]]]:
    """Return how to read a rule, and the terms of each arm's predicted benefit over the first."""
    first, *others = map(arm_name, rule.arms)
    intercepts, scores = list(rule.intercepts.values()), {}
    for a, arm in enumerate(others, 1):
        scores[arm] = [brief(sign * (intercepts[a] - intercepts[0]), 4)]
        for label, slopes in slopes_by_term(rule):
            slope = sign * (slopes[a] - slopes[0])
            operator = "+" if slope >= 0 else MINUS
            scores[arm].append(f"{operator} {brief(abs(slope), 4)} \u00d7 [{label}]")
    if len(others) == 1:
        return f"Give {others[0]} if its score is 0 or more, and otherwise {first}.", scores
    return f"Give the arm with the highest score, where {first} scores 0.", scores


def methods_paragraph(findings: Findings, analysis: Analysis, provenance: Provenance) -> str:
    account, methods = findings.trial.account, findings.selection.methods
    outcome, results = account.outcome, findings.results()
    arms = listing((f"{arm.n:,} in {arm_name(arm.label)}" for arm in results.arms), 20)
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
    if account.has_two_decisions:
        parts.append(
            "The two rules were learned by backward induction, and patients who did not reach the "
            "second decision counted for the first with their observed outcome."
        )
    parts += [method.summary for method in methods.values()]
    if {"sas", "s_score", "hybrid"} & methods.keys():
        parts.append(_stopping(analysis))
    parts.append(f"The primary method was {methods[findings.primary].title}.")
    if not findings.validation.obstacle:
        parts.append(
            "Values were estimated by subsample aggregation of doubly robust scores (Shi, Lu & "
            f"Song 2020): in each of {analysis.splits:,} random splits, the whole method was rerun "
            f"on {findings.validation.training_share:.0%} of the patients and scored on the "
            "others. Standard errors also included the variance along the first principal "
            "component of the splits' disagreement."
        )
    parts.append(
        "In-sample values, which are optimistic, were estimated by inverse probability weighting, "
        f"with percentile intervals from {analysis.bootstrap:,} bootstrap samples and the rule "
        "held fixed."
    )
    if not findings.chance.obstacle:
        parts.append(
            f"The primary method's in-sample gain was compared with {analysis.permutations:,} "
            "permutations of the arms that kept each arm's mean."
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
