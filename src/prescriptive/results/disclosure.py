"""Rules and groups as they may be published. This changes what is shown, and never an estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags
from prescriptive.effects.groups import group_of, groups_on_own_scale
from prescriptive.effects.records import Group, Level, Subgroup
from prescriptive.learning.records import Evaluation
from prescriptive.learning.saved_rule import CategoryTerm, DecisionRule, NumberTerm
from prescriptive.learning.values import on_own_scale
from prescriptive.results.small_counts import Disclosure
from prescriptive.trial.analysis_set import Trial
from prescriptive.trial.arrays import TrialArrays
from prescriptive.trial.subgroup_levels import Levels

ANY_OTHER = "(any other)"


def published_rule(rule: DecisionRule, patients: pd.DataFrame, limit: Disclosure) -> DecisionRule:
    """Return a rule that predicts the same for every value that enough patients have."""
    if not limit.is_limited:
        return rule
    rule = rule.model_copy(deep=True, update={"smallest_count": limit.smallest_count})
    for term in rule.covariates:
        values = patients[term.name].dropna()
        if isinstance(term, CategoryTerm):
            common = set(values) - set(limit.rare_values(values))
            _pool(term, common, rule)
        elif values.empty or limit.hardly_varies(values):
            _flatten(term, 0.0 if limit.any_small(len(values)) else values.median(), rule)
        else:
            term.range = limit.range_of(values)
    return rule


def _pool(term: CategoryTerm, common: set[str], rule: DecisionRule) -> None:
    """Make a blank's prediction the reference, so that no share of a category is needed."""
    rare = set(term.categories) - common
    if not rare:
        return
    listed = [category for category in term.categories if category in common]
    for arm, slopes in term.slopes.items():
        of_blank = sum(share * slopes[category] for category, share in term.imputed.items())
        rule.intercepts[arm] += of_blank
        term.slopes[arm] = {category: slopes.get(category, 0) - of_blank for category in listed}
    term.categories, term.imputed = [ANY_OTHER, *listed], dict.fromkeys(listed, 0.0)
    term.codes = {code: label for code, label in term.codes.items() if label in common}
    term.pooled = True
    for step in rule.preparations or []:
        step.codes = {code: label for code, label in step.codes.items() if label not in rare}


def _flatten(term: NumberTerm, usual: float, rule: DecisionRule) -> None:
    """Treat everyone as having the usual value, since the slope would describe the few others."""
    for arm, slope in term.slopes.items():
        passed = [each.adds[arm] for each in term.thresholds or [] if usual > each.above]
        rule.intercepts[arm] += slope * usual + sum(passed)
    term.slopes, term.thresholds = dict.fromkeys(term.slopes, 0.0), None
    term.range, term.imputed = (usual, usual), usual


def published_groups(
    trial: Trial, sample: TrialArrays, members: Sequence[Flags], labels: Sequence[str] = ()
) -> list[Group]:
    """Return groups that share no patient, on the outcome's own scale.

    One whose arms or events are too few keeps only its size. One that is too small itself goes,
    and takes the others along if they are known only by their order.
    """
    if not members:
        return []
    shown = _shown(sample, members, trial.account.disclosure)
    if len(shown) < len(members) and not labels:
        return []
    groups = []
    for place, has_figures in shown.items():
        group = group_of(sample, members[place], labels[place] if labels else None)
        groups.append(group if has_figures else Group(n=group.n, effects={}, label=group.label))
    return groups_on_own_scale(groups, trial)


def published_subgroup(
    subgroup: Subgroup, levels: Levels, sample: TrialArrays, limit: Disclosure
) -> Subgroup:
    """Withhold a subgroup's levels as `published_groups` does."""
    kept = []
    for place, has_figures in _shown(sample, list(levels.values()), limit).items():
        level = subgroup.levels[place]
        bare = Level(label=level.label, n=level.n, effects={})
        kept.append(without_events(level, limit) if has_figures else bare)
    published = subgroup.model_copy(update={"levels": kept})
    if limit.is_limited and sum(bool(level.effects) for level in kept) < 2:
        published.p_value = published.ratio_p_value = None  # which would describe a withheld level
    return published


def published_by_study(found: Sequence[Evaluation | None], trial: Trial) -> dict[str, Evaluation]:
    """Return a rule's value in each study that has one, on the outcome's own scale."""
    counts = pd.crosstab(trial.analysed["study"], trial.analysed["arm"]).loc[trial.account.studies]
    hidden = trial.account.disclosure.hidden_rows(counts.to_numpy())
    return {
        study: on_own_scale(evaluation, trial)
        for study, evaluation, is_hidden in zip(trial.account.studies, found, hidden, strict=True)
        if evaluation and not is_hidden
    }


def without_events(level: Level, limit: Disclosure) -> Level:
    """Counts of events are left out under a limit, since two may differ by a small one."""
    if not limit.is_limited:
        return level
    means = {arm: mean.model_copy(update={"events": None}) for arm, mean in level.means.items()}
    return level.model_copy(update={"means": means})


def _shown(sample: TrialArrays, members: Sequence[Flags], limit: Disclosure) -> dict[int, bool]:
    """Return the place of each group that may be listed, and whether its figures may be too."""
    others = ~np.any(members, axis=0)

    def counts(patients: Flags) -> list[int]:
        return [
            n
            for own in sample.received & patients
            for n in sample.scale.counts_behind(sample.y[own].mean() if own.any() else 0, own.sum())
        ]

    is_gone = limit.hidden_rows([own.sum() for own in members], others.sum())
    rest = others | np.any(np.compress(is_gone, members, axis=0), axis=0)
    places = np.flatnonzero(~is_gone).tolist()
    is_bare = limit.hidden_rows([counts(members[k]) for k in places], counts(rest))
    return dict(zip(places, (~is_bare).tolist(), strict=True))
