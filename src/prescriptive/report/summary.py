"""The first screen, and the few sentences that the index and a run's end repeat."""

from dataclasses import replace

from prescriptive.report.all_outcomes import entries_in_words
from prescriptive.report.answers import answers, verdict_on_main_question
from prescriptive.report.average import side_by_side
from prescriptive.report.document import Block, Contents, Detail, Paragraph, Title
from prescriptive.report.harms import harm_in_words, leaving_in_words, overall
from prescriptive.report.index import Listing
from prescriptive.report.measured import as_measured
from prescriptive.report.outcome import beside_the_answers
from prescriptive.report.patients import allowance_in_words, unweighted_in_words
from prescriptive.report.phrasing import Phrasing, arms_listed, verdict_on_rule
from prescriptive.report.text import Link, Strong, Text, sentences
from prescriptive.report.visits import disagreements
from prescriptive.results.findings import Findings

FILES = (Link("Word file", "report.docx"), Link("All analyses", "../index.html"))


def summary(findings: Findings) -> list[Block]:
    trial = findings.trial
    blocks: list[Block] = [
        Title(title(findings)),
        Paragraph(_subtitle(findings), "aside"),
        _answers(findings),
        *_without_weights(findings),
        *_besides(findings),
        *_against_other_assumptions(findings),
        # The remedies name keys of the config, and are in the note for the analyst.
        *(Paragraph(w.doubt, "warning") for w in findings.warnings if w.bears_on_answers),
        Contents(FILES),
        *(Detail([Paragraph(each)]) for each in trial.population),  # the methods have them too
        *([Detail([Paragraph(trial.glossary, "aside")])] if trial.glossary else []),
        *beside_the_answers(trial.outcome, findings),
    ]
    if trial.synthetic:
        nor = ", or a reproduction of the paper's STAR*D figures" if trial.level else ""
        made_up = (
            f"These patients are made up. Nothing here is a finding about real treatments{nor}."
        )
        blocks.insert(0, Paragraph(sentences(Strong("Synthetic data."), made_up), "banner"))
    return blocks


def _answers(findings: Findings) -> Block:
    """A manuscript opens with all four only if they are its subject, or have news."""
    found = answers(findings)
    if findings.leads_with_rules or findings.suggests_variation:
        return found
    return Detail([found], [replace(found, answers=found.answers[:1])])


def _without_weights(findings: Findings) -> list[Block]:
    if not (found := unweighted_in_words(findings)):
        return []
    lead = "Censoring." if findings.trial.outcome.allows_for_censoring else "Missing outcomes."
    return [Paragraph(sentences(Strong(lead), allowance_in_words(findings.trial), found), "beside")]


def _besides(findings: Findings) -> list[Block]:
    """Return what the answers leave out: the harms, who left, and the other outcomes."""
    trial, blocks = findings.trial, list[Block]()
    if trial.harms:
        each = (harm_in_words(trial, title, harm) for title, harm in overall(trial.harms).items())
        blocks.append(Paragraph(sentences(Strong("Harms."), *each), "beside"))
    if trial.leaving:
        blocks.append(Paragraph(sentences(Strong("Leaving."), leaving_in_words(trial)), "beside"))
    if others := entries_in_words(findings):
        allowance = "That is by Holm's method." if findings.effects.uses_holm else ""
        if not findings.effects.n_in_families:
            allowance = "No allowance is made for their number."
        if any(each.outcome for each in findings.warnings):
            allowance += " See the warnings under their table."
        text = sentences(Strong("Other outcomes."), *others, allowance.strip())
        blocks.append(Paragraph(text, "beside"))
    return blocks


def _against_other_assumptions(findings: Findings) -> list[Block]:
    if not (found := disagreements(findings)):
        return []
    lead = Strong("The answer depends on what is assumed about those who left.")
    return [Paragraph(sentences(lead, *found), "warning")]


def reservations(findings: Findings) -> list[Block]:
    """Return the lesser warnings, and what a reader must know to read on."""
    trial = findings.trial
    blocks: list[Block] = [
        Paragraph(w.doubt, "warning")
        for w in findings.warnings
        if not w.bears_on_answers and not w.outcome
    ]
    notes = []
    if trial.is_crossover:
        notes.append(
            "This is a crossover, analysed on the assumption that no treatment carries over into "
            "a later period. All intervals and tests allow for the subjects, and what tables and "
            "figures count are periods."
        )
    elif trial.clustering:
        notes.append(f"All intervals and tests allow for the {trial.clustering.n:,} clusters.")
    if trial.smallest_count:
        notes.append(
            f"Counts below {trial.smallest_count}, and others that would give them away, are "
            "withheld."
        )
    if any(notes):
        blocks.append(Paragraph(sentences(*notes), "aside"))
    return blocks


def _subtitle(findings: Findings) -> Text:
    trial, outcome = findings.trial, findings.trial.outcome
    standing = "Planned analysis" if findings.planned else "Exploratory analysis"
    facts = [standing, trial.source, trial.size_text, f"Outcome: {outcome.label}."]
    parts = [" \u00b7 ".join(facts), outcome.direction_text]
    if outcome.event and outcome.event != outcome.label:
        parts.append(f"The event is \u201c{outcome.event}\u201d.")
    parts.append(outcome.model_text)
    if trial.is_crossover:
        parts.append("A crossover, which assumes no carry-over.")
    return sentences(*parts)


def title(findings: Findings) -> str:
    trial = findings.trial
    name = findings.name
    if trial.level:
        name = f"{'Synthetic ' if trial.synthetic else ''}STAR*D Level {trial.level}"
    arms = [arms_listed(list(map(trial.arm_name, each.arms))) for each in trial.decisions]
    if trial.first_decision.options:
        arms[1:] = ["the options after each"]
    return f"{name}: {', then '.join(arms)}, compared on {trial.outcome.label}"


def listing_of(findings: Findings) -> Listing:
    spoken = as_measured(findings)
    trial, rule = spoken.trial, verdict_on_rule(spoken)
    test = findings.heterogeneity.test
    if test and test.suggests_variation and findings.finding != "rule_helps":
        rule = f"There is {test.evidence} evidence that the effect varies. {rule}".strip()
    return Listing(
        title=title(spoken),
        synthetic=trial.synthetic,
        facts=f"{trial.size_text}. Outcome: {trial.outcome.label}. {trial.outcome.direction_text}",
        verdict=verdict_on_main_question(spoken),
        effects=[_effect(spoken, arm) for arm in trial.first_decision.arms[1:]],
        rule=rule,
        doubts=[warning.doubt for warning in findings.warnings if warning.bears_on_answers],
    )


def _effect(findings: Findings, arm: str) -> str:
    trial, effect = findings.trial, findings.average.effects[arm]
    other, difference = trial.first_decision.arms[0], effect.main.difference
    if not difference.excludes(0):
        return side_by_side(findings, arm)
    if len(findings.average.effects) == 1:  # speak of the arm that did better, as the report does
        arm = findings.average.ranking.best
        ((other, difference),) = findings.average.ranking.leads.items()
    size, interval = Phrasing.of(trial).unsigned(difference, trial.outcome.comparatives)
    quantity = f"{'adjusted ' if effect.adjusted else ''}{trial.outcome.mean_text}"
    arms = f"{trial.arm_name(arm)} than with {trial.arm_name(other)}"
    return f"The {quantity} was {size} with {arms} {interval}."
