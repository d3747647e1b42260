"""The first screen: the finding, and the four questions that a clinician asks."""

from prescriptive.errors import counted, listing
from prescriptive.report.document import Answer, Answers, Block, Heading, Paragraph, Tone
from prescriptive.report.numbers import p_text
from prescriptive.report.phrasing import ORDINALS, Phrasing
from prescriptive.report.rule_in_words import rule_in_words
from prescriptive.report.text import Strong, Text, sentences
from prescriptive.results.estimates import Interval
from prescriptive.results.findings import SIGNIFICANT, Findings
from prescriptive.results.heterogeneity import DecisionVariation
from prescriptive.results.summary import Finding
from prescriptive.trial.table import Trial

HEADLINES: dict[Finding, str] = {
    "rule_helps": "Choosing the treatment for each patient beats giving everyone the same.",
    "effect_varies": "The effect varies between patients, but no rule is yet shown to help.",
    "nothing_shown": "These data do not show that the effect varies, or that personalizing helps.",
    "too_small": "This trial is too small to tell who should get what.",
}
OF_A_FIXED_RULE: dict[Finding, str] = {
    "rule_helps": "If it was fixed beforehand, the rule beats giving everyone the same.",
    "effect_varies": "The effect varies between patients, but the rule is not confirmed.",
    "nothing_shown": "These data do not confirm the rule, or show that the effect varies.",
    "too_small": "This trial is too small to confirm the rule.",
}
TONES: dict[Finding, Tone] = {"rule_helps": "positive", "effect_varies": "notable"}


def summary(findings: Findings) -> list[Block]:
    account = findings.trial.account
    blocks: list[Block] = [
        Heading(title(findings.trial), level=1),
        Paragraph(_subtitle(findings.trial), "aside"),
        Answers(headline(findings), answers(findings), tone(findings)),
        # The remedies name keys of the config, and are in the note for the analyst.
        *(Paragraph(warning.doubt, "warning") for warning in findings.warnings),
    ]
    if account.synthetic:
        nor = ", or a reproduction of the paper's STAR*D figures" if account.level else ""
        made_up = (
            f"These patients are made up. Nothing here is a finding about real treatments{nor}."
        )
        blocks.insert(0, Paragraph(sentences(Strong("Synthetic data."), made_up), "banner"))
    if account.glossary:
        blocks.append(Paragraph(account.glossary, "aside"))
    return blocks


def _subtitle(trial: Trial) -> Text:
    account, outcome = trial.account, trial.account.outcome
    sizes = [counted(account.n, "patient"), counted(trial.known_before(0).shape[1], "covariate")]
    parts = [
        " \u00b7 ".join([account.source, *sizes, f"Outcome: {outcome.label}."]),
        f"{outcome.better.capitalize()} is better.",
    ]
    if outcome.event and outcome.event != outcome.label:
        parts.append(f"The event is \u201c{outcome.event}\u201d.")
    if account.clustering:
        parts.append(f"All intervals and tests allow for the {account.clustering.n:,} clusters.")
    if account.disclosure.is_limited:
        parts.append(
            f"Counts below {account.smallest_count}, and others that would give them away, are "
            "withheld."
        )
    return sentences(*parts)


def tone(findings: Findings) -> Tone:
    return "neutral" if findings.seems_in_sample else TONES.get(findings.finding, "neutral")


def headline(findings: Findings) -> str:
    if findings.seems_in_sample:
        return "The rule seems to come from these same patients, so they cannot confirm it."
    return (OF_A_FIXED_RULE if findings.fixed_primary else HEADLINES)[findings.finding]


def fixed_rule_in_words(findings: Findings, name: str) -> list[str]:
    rule = findings.confirmation.rules[name]
    return rule_in_words(rule, findings.trial, findings.values_used_by(name), rule.outcome.sign)


def title(trial: Trial) -> str:
    choices = []
    for decision in trial.account.decisions:
        *others, last = map(trial.account.arm_name, decision.arms)
        choices.append(f"{', '.join(others)} or {last}")
    return f"Who should get {', and then '.join(choices)}?"


def answers(findings: Findings) -> list[Answer]:
    return [_on_average(findings), _variation(findings), _who(findings), _gain(findings)]


def _benefit(difference: Interval, trial: Trial) -> Interval:
    return difference if trial.sign > 0 else difference.negated()


def _on_average(findings: Findings) -> Answer:
    question = "Which treatment is better on average?"
    found = [_average_at(findings.trial, effects) for effects in findings.variation.decisions]
    if len(found) == 1:
        return Answer(question, *found[0])
    points = [f"At the {ORDINALS[k]} decision: {' '.join(texts)}" for k, texts in enumerate(found)]
    return Answer(question, "Each decision has its own answer.", points=points)


def _average_at(trial: Trial, effects: DecisionVariation) -> tuple[str, str]:
    name, phrase, lead = trial.account.arm_name, Phrasing.of(trial), _benefit(effects.lead, trial)
    best, runner_up = name(effects.best_arm), name(effects.runner_up)
    means = effects.everyone.means or {}
    levels = listing((f"{phrase.level(m.mean)} with {name(arm)}" for arm, m in means.items()), 20)
    short = f"The better is {best}." if len(means) == 2 else f"The best is {best}."
    if lead.low <= 0:
        short = "Neither clearly." if len(means) == 2 else "No one treatment stands out."
    return short, (
        f"The {trial.account.outcome.mean_text} was {levels}. "
        f"That puts {best} ahead of {runner_up} by "
        f"{phrase.size(lead.estimate)} ({phrase.limits(lead)})."
    )


def _variation(findings: Findings) -> Answer:
    question = "Does the effect vary between patients, and with what?"
    test, trial = findings.variation.test, findings.trial
    if test is None:
        return Answer(question, "It cannot be tested.", findings.validation.obstacle or "")
    overall = f"{p_text(test.p_value)}, allowing for all {len(test.covariates):,} covariates tried"
    if len(test.covariates) == 1:
        overall = p_text(test.p_value)
    if test.p_value > SIGNIFICANT:
        if findings.finding == "rule_helps" and not findings.seems_in_sample:
            lead = "The rule's gain suggests so, but the overall test does not confirm it"
            return Answer(question, f"{lead} ({overall}).")
        details = (
            "That does not prove it equal for all: trials are seldom large enough to see this."
        )
        return Answer(question, f"Not that these data show ({overall}).", details)
    labels = trial.labels
    strong = [c for c in test.covariates if c.p_value <= SIGNIFICANT]
    named = [f"{labels[str(c.name)]} ({p_text(c.p_value)})" for c in strong]
    if named:
        details = f"It varies with {listing(named, 5)}. {_extremes(findings, str(strong[0].name))}"
    elif test.risk_p_value <= SIGNIFICANT:
        details = "It follows the patient's overall prognosis more than any single covariate."
    else:
        likeliest = listing(labels[str(c.name)] for c in test.covariates[:3])
        details = (
            f"No single covariate can be named with confidence. The likeliest are {likeliest}."
        )
    return Answer(question, f"Yes ({overall}).", details)


def _extremes(findings: Findings, covariate: str) -> str:
    """Give the effect in the two groups of a covariate that differ most, if there are two arms."""
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    arms = trial.account.first_decision.arms
    groups = [
        g for g in findings.variation.decisions[0].by_covariate.get(covariate, []) if g.effects
    ]
    if trial.account.has_two_decisions or len(arms) > 2 or len(groups) < 2:
        return ""
    label = trial.labels[covariate]
    is_number = next(c.kind == "number" for c in trial.covariates if c.name == covariate)
    if not is_number:
        groups = sorted(groups, key=lambda group: group.effects[arms[1]].estimate)
    phrases = []
    for group in (groups[0], groups[-1]):
        benefit = _benefit(group.effects[arms[1]], trial).estimate
        better = trial.account.arm_name(arms[1] if benefit >= 0 else arms[0])
        phrases.append(f"{group.label}, {better} did better by {phrase.size(benefit)}")
    return f"Where \u201c{label}\u201d was {phrases[0]}; where it was {phrases[1]}."


def _who(findings: Findings) -> Answer:
    question = "Who should get what?"
    if findings.finding == "too_small":
        return Answer(question, "This trial cannot say.")
    if findings.finding == "nothing_shown":
        lead = "These data give no ground for choosing by a patient's characteristics."
        return Answer(question, lead)
    if findings.fixed_primary:
        points = fixed_rule_in_words(findings, findings.primary)
        if findings.fixed_primary.is_confirmed:
            return Answer(question, "As this rule says.", points=points)
        details = "The rule that was put to the test remains a hypothesis, and is not advice."
        return Answer(question, "That is not settled.", details, points)
    trial = findings.trial
    fitted, points = findings.selection.methods[findings.primary].decisions, []
    for k, rule in enumerate(fitted):
        prefix = f"{ORDINALS[k].capitalize()} decision. " if len(fitted) > 1 else ""
        lines = rule_in_words(rule, trial, trial.known_before(k), trial.sign)
        points += [prefix + line for line in lines]
    has_several = any(len(each.rule.covariates) > 1 for each in fitted)
    weighing = " The score below weighs these against each other." if has_several else ""
    if findings.finding == "rule_helps":
        lead = "This rule, if a second trial bears it out."
        return Answer(question, lead, weighing.strip(), points)
    if not any(each.rule.covariates for each in fitted):
        details = "An effect can vary in size without changing which treatment is better."
        return Answer(question, "No rule was found that departs from a single choice.", details)
    details = f"The best guess is a hypothesis for a new trial, and not advice.{weighing}"
    return Answer(question, "That is not settled.", details, points)


def _gain(findings: Findings) -> Answer:
    question = "How much would a rule gain, and what gain do the data exclude?"
    if findings.evaluation is None:
        details = "The in-sample figures further down are too optimistic to stand in for it."
        return Answer(question, "No honest estimate is possible.", details)
    if findings.seems_in_sample:
        return Answer(question, "No honest estimate is possible.", "That takes other patients.")
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    benefits = {arm: _benefit(d, trial) for arm, d in findings.evaluation.versus.items()}
    unbeaten = [arm for arm, benefit in benefits.items() if benefit.low <= 0]
    closest = min(unbeaten or benefits, key=lambda arm: benefits[arm].estimate)
    gain, rival = benefits[closest], trial.account.arm_name(closest)
    caveat = (
        "This is about rules learned from part of this trial and tested on the rest. It says "
        "little of what a better rule, from more patients or other measurements, could gain."
    )
    subject, these, each = "The rules", "these rules", "every rule that was learned"
    if findings.fixed_primary:
        subject, these, each = "The rule", "this rule", "the rule"
        caveat = (
            "That holds only if it was fixed before these data were seen, which is the analyst's "
            "claim and cannot be checked here."
        )
    if gain.low == gain.high == 0:
        return Answer(question, f"Nothing: {each} gave everyone {rival}.", caveat)
    figure = f"{phrase.size(gain.estimate)} {'better' if gain.estimate >= 0 else 'worse'}"
    if phrase.number(gain.estimate) == phrase.number(0):
        figure = "neither better nor worse"
    lead = (
        f"{subject} did {figure} than {rival} for everyone "
        f"({phrase.limits(gain, ' for the gain')})."
    )
    if gain.low > 0:
        excluded = f"a gain below {phrase.size(gain.low)} or above {phrase.size(gain.high)}"
    elif gain.high > 0:
        excluded = f"a gain above {phrase.size(gain.high)}, and leave open that there is none"
    else:
        excluded = "any gain"
    return Answer(question, lead, f"For {these}, the data exclude {excluded}. {caveat}")
