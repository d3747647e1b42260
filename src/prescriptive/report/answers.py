"""The four answers of the first screen, cut to what a reader takes in at once."""

from dataclasses import dataclass, field, replace

from prescriptive.errors import counted, listing
from prescriptive.report.average_in_words import (
    against_worthwhile,
    each_outcome,
    leading_arm,
    verdict_on_average,
)
from prescriptive.report.document import Answer, Answers, Tone
from prescriptive.report.gain_in_words import gain
from prescriptive.report.phrasing import ORDINALS, Phrasing, capitalized, labels_listed, ratio_cell
from prescriptive.report.rule_in_words import fixed_rule_in_words, rule_in_words
from prescriptive.report.text import plain, sentences
from prescriptive.report.variation_in_words import (
    by_risk,
    extremes,
    p_in_brackets,
    smallest_subgroup_test,
    with_what,
)
from prescriptive.results.findings import Findings
from prescriptive.sequences import distinct

MOST_WORDS = 149


@dataclass(frozen=True)
class Draft:
    """An answer's sentences, in the order in which they are read and in which they get room."""

    question: str
    lead: str
    needed: list[str] = field(default_factory=list)
    wanted: str = ""
    optional: list[str] = field(default_factory=list)
    points: list[str] = field(default_factory=list)  # if they all fit, they replace `wanted`


def answers(findings: Findings) -> Answers:
    drafts = [_on_average(findings), _variation(findings), _who(findings), _missed(findings)]
    shortest = [Answer(d.question, d.lead, plain(sentences(*d.needed))) for d in drafts]
    found = Answers(headline(findings), shortest, tone(findings))

    def if_it_fits(place: int, longer: Answer) -> Answers:
        every = [longer if k == place else each for k, each in enumerate(found.answers)]
        tried = replace(found, answers=every)
        return tried if tried.n_words <= MOST_WORDS else found

    def adding(place: int, sentence: str) -> Answers:
        answer = found.answers[place]
        return if_it_fits(
            place, replace(answer, details=plain(sentences(answer.details, sentence)))
        )

    for place, draft in enumerate(drafts):
        found = adding(place, draft.wanted)
    for place, draft in enumerate(drafts):
        if draft.points:
            found = if_it_fits(place, replace(shortest[place], points=draft.points))
    for place in (3, 1, 0, 2):  # what was ruled out matters most
        for sentence in drafts[place].optional:
            found = adding(place, sentence)
    return found


def tone(findings: Findings) -> Tone:
    if findings.finding == "rule_helps":
        return "positive"
    is_notable = findings.effects.ranking.beaten or findings.suggests_variation
    return "notable" if is_notable else "neutral"


def headline(findings: Findings) -> str:
    has_news = findings.fixed_primary or findings.finding == "rule_helps"
    return f"{verdict_on_average(findings)} {verdict_on_rule(findings) if has_news else ''}".strip()


def verdict_on_rule(findings: Findings) -> str:
    if findings.seems_in_sample:
        return "The rule seems to come from these same patients, so they cannot confirm it."
    if findings.fixed_primary:
        return {
            "rule_helps": "If it was fixed beforehand, the rule beats giving everyone the same.",
            "too_small": "This trial is too small to confirm the rule.",
        }.get(findings.finding, "These data do not confirm the rule.")
    return {
        "rule_helps": "Choosing for each patient beats giving everyone the same.",
        "too_small": "This trial is too small to learn a rule from.",
    }.get(findings.finding, "No rule is shown to beat giving everyone the same.")


def _on_average(findings: Findings) -> Draft:
    account, ranking, arm = findings.trial.account, findings.effects.ranking, leading_arm(findings)
    effect, has_two_arms = findings.effects.effects[arm], len(ranking.leads) == 1
    lead = "Neither clearly." if has_two_arms else "None clearly."
    if ranking.better_arm:
        lead = f"{_opening(findings, ranking.best)}."
    figures = Phrasing.of(findings.trial).effect(effect.main.difference)
    ratios = [
        f"The {account.outcome.ratio_title(name)} is {ratio_cell(ratio).text}."
        for name, ratio in effect.main.ratios.items()
    ]
    adjusted = "adjusted " if effect.adjusted else ""
    optional = []
    if not has_two_arms:
        optional.append("Intervals are not widened for the number of arms.")
    if account.has_two_decisions:
        second = findings.variation.decisions[1]
        best = account.arm_name(second.best_arm) if second.lead.excludes(0) else "no arm clearly"
        optional.append(f"At the second decision, {best} did best.")
    return Draft(
        "Which treatment is better, and by how much?",
        lead,
        [each_outcome(findings, arm), f"The {adjusted}difference is {figures}."],
        wanted=ratios[0] if ratios else "",
        optional=optional,
    )


def _opening(findings: Findings, arm: str) -> str:
    """Return an arm's name at the start of a sentence. One such as "rTMS" keeps its letters."""
    name = findings.trial.account.arm_name(arm)
    return capitalized(name) if name.split(" ")[0].islower() else name


def _variation(findings: Findings) -> Draft:
    question, test = "Does that differ between patients?", findings.variation.test
    if test is None:
        lead = "This trial is too small for the overall test."
        return Draft(question, lead, optional=[smallest_subgroup_test(findings)])
    risk, p_value = by_risk(findings), p_in_brackets(test)
    if test.suggests_variation:
        lead = f"There is {test.evidence} evidence that it does {p_value}."
        return Draft(question, lead, [risk], with_what(findings, test), [extremes(findings, test)])
    direct = f"A direct test gives {test.evidence} evidence {p_value}."
    optional = [smallest_subgroup_test(findings)]
    if risk:
        return Draft(
            question, "Probably, since their risks differ.", [risk, direct], optional=optional
        )
    if findings.finding == "rule_helps":
        return Draft(question, "The rule's gain suggests so.", [direct], optional=optional)
    lead = f"There is {test.evidence} evidence that it does {p_value}."
    return Draft(question, lead, optional=optional)


def _who(findings: Findings) -> Draft:
    question = "Who should get what?"
    if findings.finding == "rule_helps":
        lead = "As the rule says" + (
            "." if findings.fixed_primary else ", if a second trial agrees."
        )
        in_short = f"It rests on {_basis(findings)}."
        return Draft(question, lead, [gain(findings)], in_short, points=_rule_in_words(findings))

    ranking, name = findings.effects.ranking, findings.trial.account.arm_name
    if findings.trial.account.has_two_decisions:
        lead = f"{_opening(findings, ranking.best)} first." if ranking.better_arm else "It is open."
    elif ranking.better_arm:
        lead = f"{_opening(findings, ranking.best)}, as far as this outcome goes."
    elif ranking.beaten:
        others = listing(map(name, ranking.unbeaten), 3).replace(" and ", " or ")
        lead = f"{_opening(findings, ranking.best)}, or else {others}."
    else:
        survival = findings.trial.account.outcome.survival
        scope = "leaving the competing event aside" if survival and survival.competing else None
        lead = f"{'Either' if len(ranking.leads) == 1 else 'Any'}, {scope or 'on this evidence'}."
    if findings.fixed_primary:
        can_be_valued = findings.evaluation and not findings.seems_in_sample
        return Draft(question, lead, [gain(findings)] if can_be_valued else [])
    if findings.offers_learned_rule:
        hypothesis = f"A rule on {_basis(findings)} might do better, but that is not shown."
        return Draft(question, lead, [hypothesis], optional=[gain(findings)])
    return Draft(question, lead, [verdict_on_rule(findings)])


def _basis(findings: Findings) -> str:
    """Name the primary rule's covariates, or count them."""
    rules = findings.saved_rule(findings.primary).decisions
    names = distinct(name for rule in rules for name in rule.names)
    labels = [findings.trial.labels.get(name, name) for name in names]
    return labels_listed(labels, 2) if len(labels) <= 2 else counted(len(labels), "covariate")


def _rule_in_words(findings: Findings) -> list[str]:
    if findings.fixed_primary:
        return fixed_rule_in_words(findings, findings.primary)
    trial, fitted, lines = (
        findings.trial,
        findings.selection.methods[findings.primary].decisions,
        [],
    )
    for k, rule in enumerate(fitted):
        prefix = f"{ORDINALS[k].capitalize()} decision. " if len(fitted) > 1 else ""
        lines += [
            prefix + line for line in rule_in_words(rule, trial, trial.known_before(k), trial.sign)
        ]
    return lines


def _missed(findings: Findings) -> Draft:
    question, phrase = "What could this trial have missed?", Phrasing.of(findings.trial)
    arm = leading_arm(findings)
    lead = "Almost any variation between patients."
    if gap := findings.variation.decisions[0].detectable_interaction:
        lead = (
            f"Effects that differ by under {phrase.size(gap)} between two halves of the patients."
        )
    benefit = findings.effects.effects[arm].main.difference.times(findings.trial.sign)
    optional = [against_worthwhile(findings, arm)]
    if not benefit.excludes(0):
        account = findings.trial.account
        name, comparator = map(account.arm_name, (arm, account.first_decision.arms[0]))
        optional.append(
            f"On average, an advantage of up to {phrase.size(benefit.high)} for {name}, or "
            f"{phrase.number(-benefit.low)} for {comparator}."
        )
    return Draft(question, lead, optional=optional)
