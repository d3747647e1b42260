"""The four answers of the first screen, cut to what a reader takes in at once."""

from dataclasses import dataclass, field, replace

from prescriptive.errors import listing
from prescriptive.report.all_outcomes import co_primary_in_words
from prescriptive.report.average import (
    against_worthwhile,
    better_and_worse,
    comparison_on_average,
    holm_in_words,
    opening,
    side_by_side,
    verdict_on_average,
)
from prescriptive.report.document import Answer, Answers, Tone
from prescriptive.report.harms import arms_with_more_harms
from prescriptive.report.heterogeneity import (
    better_at_extremes,
    by_risk,
    extremes,
    p_in_brackets,
    sizes_at_extremes,
    smallest_subgroup_test,
    with_what,
)
from prescriptive.report.margin import (
    INFERIOR,
    NON_INFERIOR,
    NOT_SHOWN,
    arms_by_standing,
    at_worst,
    margin_in_words,
    standing,
    verdict_on_margin,
)
from prescriptive.report.phrasing import (
    Phrasing,
    arms_listed,
    capitalized,
    ratio_cell,
    verdict_on_rule,
)
from prescriptive.report.rules import MOST_IN_BRIEF, rule_in_brief, rule_in_words
from prescriptive.report.text import plain, sentences
from prescriptive.report.value import gain
from prescriptive.report.visits import robustness
from prescriptive.results.findings import Findings
from prescriptive.trial.margin import Margin

MOST_WORDS = 149
WHICH, WHO = "Which treatment is better, and by how much?", "Who should get what?"


@dataclass(frozen=True)
class Draft:
    """An answer's sentences, in the order in which they are read and in which they get room.

    The lead, the needed sentences and the points are shown however long they are.
    """

    question: str
    lead: str
    needed: list[str] = field(default_factory=list)
    wanted: str = ""
    optional: list[str] = field(default_factory=list)
    points: list[str] = field(default_factory=list)


def answers(findings: Findings) -> Answers:
    advice = _with_its_scope(_who(findings), findings)
    drafts = [_on_average(findings), _variation(findings), advice, _missed(findings)]
    shortest = [Answer(d.question, d.lead, plain(sentences(*d.needed)), d.points) for d in drafts]
    found = Answers(headline(findings), shortest, tone(findings))

    def adding(place: int, sentence: str) -> Answers:
        every = list(found.answers)
        details = plain(sentences(every[place].details, sentence))
        every[place] = replace(every[place], details=details)
        tried = replace(found, answers=every)
        return tried if tried.n_words <= MOST_WORDS else found

    for place in (2, 0, 1, 3):
        found = adding(place, drafts[place].wanted)
    for place in (3, 0, 1, 2):  # what was ruled out matters most
        for sentence in drafts[place].optional:
            found = adding(place, sentence)
    return found


def tone(findings: Findings) -> Tone:
    if findings.finding == "rule_helps":
        return "positive"
    if (margin := findings.average.margin) and NON_INFERIOR in arms_by_standing(findings, margin):
        return "notable"
    is_notable = findings.average.ranking.beaten or findings.suggests_variation
    return "notable" if is_notable else "neutral"


def headline(findings: Findings) -> str:
    has_news = findings.fixed_primary or findings.finding == "rule_helps"
    on_rule = verdict_on_rule(findings) if has_news else ""
    return " ".join(
        [verdict_on_main_question(findings), *co_primary_in_words(findings), on_rule]
    ).strip()


def verdict_on_main_question(findings: Findings) -> str:
    """Say which arm is better on average, or else which is non-inferior."""
    if not (margin := findings.average.margin):
        return verdict_on_average(findings)
    verdict = f"{opening(findings)}, {verdict_on_margin(findings, margin)}."
    if any(better_and_worse(findings)):
        verdict += f" {capitalized(comparison_on_average(findings))}."
    return verdict


def _on_average(findings: Findings) -> Draft:
    trial = findings.trial
    draft = _of_two_arms(findings) if len(findings.average.effects) == 1 else _of_several(findings)
    if margin := findings.average.margin:
        draft = _against_the_margin(draft, findings, margin)
    draft = replace(draft, needed=[*draft.needed, holm_in_words(findings)])
    later = []
    for k, found in enumerate(findings.heterogeneity.decisions[1:], 1):
        best = trial.arm_name(found.best_arm) if found.lead.excludes(0) else "no arm clearly"
        later.append(f"At the {trial.decision_name(k)}, {best} did best.")
    return replace(draft, optional=[*later, *draft.optional])


def _against_the_margin(draft: Draft, findings: Findings, margin: Margin) -> Draft:
    """Ask what the trial set out to, and keep the figures of the usual answer."""
    trial, (first, *others) = findings.trial, findings.trial.first_decision.arms
    standings = [standing(effect, margin) for effect in findings.average.effects.values()]
    if len(others) > 1:
        size = margin_in_words(findings, margin)
        lead = f"{standings.count(NON_INFERIOR)} of {len(others)}, against a margin of {size}."
        points = [f"{point}; {how}" for point, how in zip(draft.points, standings, strict=True)]
        return replace(
            draft,
            question=f"Which are non-inferior to {trial.arm_name(first)}?",
            lead=lead,
            points=points,
        )
    lead = {NON_INFERIOR: "Yes.", NOT_SHOWN: "That is not shown.", INFERIOR: "No."}[standings[0]]
    claim = [draft.lead] if findings.average.ranking.better_arm else []
    return replace(
        draft,
        question=f"Is {trial.arm_name(others[0])} non-inferior to {trial.arm_name(first)}?",
        lead=lead,
        needed=[at_worst(findings, margin, others[0]), *claim, *draft.needed],
    )


def _of_two_arms(findings: Findings) -> Draft:
    """Speak of the arm that did better, so that the difference needs no sign."""
    trial, ranking = findings.trial, findings.average.ranking
    outcome, name, phrase = trial.outcome, trial.arm_name, Phrasing.of(findings.trial)
    ((other, lead),) = ranking.leads.items()
    ((arm, effect),) = findings.average.effects.items()
    ratios = [
        f"The {outcome.ratio_title(kind)} with {name(arm)} is {ratio_cell(ratio).text}."
        for kind, ratio in effect.main.ratios.items()
        if kind not in outcome.scale.ratios or lead.excludes(0)
    ]
    if not lead.excludes(0):
        return Draft(WHICH, "Neither clearly.", [side_by_side(findings, str(arm))], "", ratios[:1])
    size, interval = phrase.unsigned(lead, outcome.comparatives)
    how = "adjusted" if ranking.is_adjusted else trial.adjustment_of_means
    claim = " ".join(filter(None, ["The", how, outcome.mean_text, "was", size]))
    claim += f" with {name(ranking.best)}"
    means = findings.average.everyone.means
    levels = f"{phrase.level(means[ranking.best].mean)} against {phrase.level(means[other].mean)}"
    details, own = f"{interval}: {levels}.", ""
    if ranking.is_adjusted:
        details, own = f"{interval}.", f"Before adjustment, it was {levels}."
    if ranking.better_arm:
        return Draft(WHICH, claim, [details], own, [*ratios[:1], robustness(findings)])
    return Draft(WHICH, "Neither clearly.", [claim, details], own, ratios[:1])


def _of_several(findings: Findings) -> Draft:
    """Give every arm against the comparator, in the order of the config."""
    trial, ranking = findings.trial, findings.average.ranking
    outcome, name, phrase = trial.outcome, trial.arm_name, Phrasing.of(findings.trial)
    first, (better, worse) = trial.first_decision.arms[0], better_and_worse(findings)
    if ranking.better_arm:
        lead = f"The best was {name(ranking.best)}."
    elif better or worse:
        counts = [
            f"{len(arms)} did {how}" for how, arms in (("better", better), ("worse", worse)) if arms
        ]
        lead = f"Of the {len(ranking.leads)} others, {listing(counts)} than {name(first)}."
    else:
        lead = f"None clearly differs from {name(first)}."
    quantity = f"{trial.adjustment_of_means} {outcome.mean_text}".strip()
    level = phrase.with_unit(findings.average.everyone.means[first].mean)
    adjusted = ", after adjustment" if ranking.is_adjusted else ""
    effects = findings.average.effects.items()
    points = [f"{name(arm)}: {phrase.effect(each.main.difference)}" for arm, each in effects]
    introduction = (
        f"With {name(first)}, the {quantity} was {level}. Each {phrase.measure.name} below is "
        f"against that{adjusted}."
    )
    return Draft(WHICH, lead, [introduction], points=points)


def _variation(findings: Findings) -> Draft:
    question, test = "Does that differ between patients?", findings.heterogeneity.test
    if test is None:
        lead = "This trial is too small for the overall test."
        if findings.trial.main.sd == 0:
            lead = "That cannot be tested."
        return Draft(question, lead, optional=[smallest_subgroup_test(findings)])
    risk, p_value = by_risk(findings), p_in_brackets(test)
    if test.suggests_variation:
        lead = f"There is {test.evidence} evidence that it does {p_value}."
        return Draft(
            question, lead, [risk], with_what(findings, test), [sizes_at_extremes(findings)]
        )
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
    if findings.finding == "rule_helps":
        return _by_the_rule(findings)
    if findings.fixed_primary:
        can_be_valued = findings.evaluation and not findings.seems_in_sample
        lead = _for_everyone(findings)
        if findings.suggests_variation and len(findings.advice[0].arms) > 1:
            lead = "It may depend on the patient."
        return Draft(WHO, lead, [gain(findings)] if can_be_valued else [])
    if findings.suggests_variation and findings.advice[0].arms:
        return _as_a_hypothesis(findings)
    return Draft(WHO, _for_everyone(findings), [verdict_on_rule(findings)])


def _with_its_scope(advice: Draft, findings: Findings) -> Draft:
    """Say that the advice leaves out what the report has besides."""
    trial = findings.trial
    if not (trial.harms or trial.entries):
        return advice
    is_of_several = findings.effects.co_primary and not findings.advice[0].by_rule
    basis = f"That rests on the {'primary outcomes' if is_of_several else 'main outcome'} alone"
    scope = f"{basis}."
    if harmful := arms_with_more_harms(trial):
        more = f"more had harms with {arms_listed(harmful, 3)}"
        scope = f"{basis}, and {more}."
    return replace(advice, needed=[scope, *advice.needed])


def _by_the_rule(findings: Findings) -> Draft:
    if not (fixed := findings.fixed_primary):
        return Draft(WHO, _learned_rule(findings), ["It awaits a second trial."], gain(findings))
    if fixed.rule.written:
        lines = rule_in_words(findings, findings.primary)
        return Draft(WHO, "Follow this rule.", wanted=gain(findings), points=lines)
    brief = rule_in_brief(findings, findings.primary)
    return Draft(WHO, f"The rule {brief}.", wanted=gain(findings))


def _learned_rule(findings: Findings, subject: str = "The rule") -> str:
    """Where only some decisions' rules are shown to help, the others are not advice."""
    advice, name = findings.advice, findings.trial.decision_name
    briefs = [rule_in_brief(findings, findings.primary, k) for k in range(len(advice))]
    if len({each.by_rule for each in advice}) > 1:
        shown = [
            f"At the {name(k)}, the rule {b}." for k, b in enumerate(briefs) if advice[k].by_rule
        ]
        return " ".join(shown if advice[0].by_rule else [_for_everyone(findings), *shown])
    later = (f"At the {name(k)} it {brief}." for k, brief in enumerate(briefs[1:], 1))
    return " ".join([f"{subject} {briefs[0]}.", *later])


def _as_a_hypothesis(findings: Findings) -> Draft:
    """The effect seems to vary, although no rule is shown to gain by that."""
    preferred, found = findings.advice[0].preferred, extremes(findings)
    directions = better_at_extremes(findings, found) if found else ""
    if not directions and not findings.offers_learned_rule and preferred:
        return Draft(WHO, _for_everyone(findings), [verdict_on_rule(findings)])
    subject = found.label if found and directions else "the patient"
    lead = f"It may depend on {subject}."
    if preferred:
        lead = f"Prefer {findings.trial.arm_name(preferred)}, though that may depend on {subject}."
    if not directions and findings.offers_learned_rule:
        n = sum(len(rule.names) for rule in findings.saved_rule(findings.primary).decisions)
        directions = f"A learned rule of {n} covariates might do better."
        if n <= MOST_IN_BRIEF:
            directions = _learned_rule(findings, "A learned rule")
    if not findings.has_rules:
        return Draft(WHO, lead, [directions, "This is a hypothesis."])
    unproved = "This is a hypothesis: no rule is shown to beat giving everyone the same."
    return Draft(WHO, lead, [directions, unproved], optional=[gain(findings)])


def _for_everyone(findings: Findings) -> str:
    trial, ranking = findings.trial, findings.average.ranking
    choices = list(map(trial.arm_name, findings.advice[0].arms))
    if not choices:
        none = "Neither" if len(ranking.leads) == 1 else "None"
        return f"{none} is preferred, since the primary outcomes disagree."
    if trial.has_two_decisions:
        return f"Prefer {choices[0]} first." if len(choices) == 1 else "It is open."
    scope = "" if trial.harms or trial.entries else ", as far as this outcome goes"
    if len(choices) <= len(ranking.leads):
        return f"Prefer {arms_listed(choices, 4, 'or')}{scope}."
    if arms_with_more_harms(trial):
        return f"{'Neither' if len(choices) == 2 else 'None'} is shown to work better."
    if not _are_shown_alike(findings):
        return "This trial cannot say."
    scope = trial.outcome.advice_scope or scope
    return f"{'Either' if len(choices) == 2 else 'Any'}{scope}."


def _are_shown_alike(findings: Findings) -> bool:
    """Say whether each arm is non-inferior, or nearer the comparator than a worthwhile amount."""
    least = findings.average.worthwhile or 0
    return all(
        (each.non_inferiority and each.non_inferiority.shown)
        or -least < each.main.difference.low <= each.main.difference.high < least
        for each in findings.average.effects.values()
    )


def _missed(findings: Findings) -> Draft:
    trial, phrase = findings.trial, Phrasing.of(findings.trial)
    lead = "Almost any variation between patients."
    if gap := findings.heterogeneity.decisions[0].detectable_interaction:
        lead = (
            f"Effects that differ by under {phrase.size(gap)} between two halves of the patients."
        )
    first, *others = trial.first_decision.arms
    benefits = {
        a: findings.average.effects[a].main.difference.times(findings.trial.sign) for a in others
    }
    undecided = {arm: benefit for arm, benefit in benefits.items() if not benefit.excludes(0)}
    sizes = [f"{phrase.size(b.high)} for {trial.arm_name(arm)}" for arm, b in undecided.items()]
    optional, over = [], f" over {trial.arm_name(first)}"
    if len(others) == 1:
        optional, over = [against_worthwhile(findings, others[0])], ""
        sizes += [
            f"{phrase.bare_size(b.low)} for {trial.arm_name(first)}" for b in undecided.values()
        ]
    if sizes:
        optional.append(
            f"It could also have missed an average advantage{over} of up to "
            f"{listing(sizes, joined_by='or')}."
        )
    return Draft("What could this trial have missed?", lead, optional=optional)
