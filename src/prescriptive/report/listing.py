"""An analysis in a few sentences, for the index and for the end of a run."""

from prescriptive.report.answers import verdict_on_main_question, verdict_on_rule
from prescriptive.report.listing_record import Listing
from prescriptive.report.phrasing import Phrasing
from prescriptive.report.sections.summary import as_measured, better_in_words, title
from prescriptive.results.findings import Findings


def listing_of(findings: Findings) -> Listing:
    spoken = as_measured(findings)
    trial, rule = spoken.trial, verdict_on_rule(spoken)
    test = findings.heterogeneity.test
    if test and test.suggests_variation and findings.finding != "rule_helps":
        rule = f"There is {test.evidence} evidence that the effect varies. {rule}"
    return Listing(
        title=title(spoken),
        synthetic=trial.synthetic,
        facts=f"{trial.size_text}. Outcome: {trial.outcome.label}. {better_in_words(trial)}",
        verdict=verdict_on_main_question(spoken),
        effects=[_effect(spoken, arm) for arm in trial.first_decision.arms[1:]],
        rule=rule,
        doubts=[warning.doubt for warning in findings.warnings if warning.bears_on_answers],
    )


def _effect(findings: Findings, arm: str) -> str:
    trial, effect = findings.trial, findings.average.effects[arm]
    other, difference = trial.first_decision.arms[0], effect.main.difference
    if len(findings.average.effects) == 1:  # speak of the arm that did better, as the report does
        arm = findings.average.ranking.best
        ((other, difference),) = findings.average.ranking.leads.items()
    size, interval = Phrasing.of(trial).unsigned(difference, trial.outcome.comparatives)
    quantity = f"{'adjusted ' if effect.adjusted else ''}{trial.outcome.mean_text}"
    arms = f"{trial.arm_name(arm)} than with {trial.arm_name(other)}"
    return f"The {quantity} was {size} with {arms} {interval}."
