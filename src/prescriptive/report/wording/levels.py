"""The names of a subgroup's levels."""

import re

from prescriptive.effects.records import Subgroup

FLAGS = ({"0": "No", "1": "Yes"}, {"n": "No", "y": "Yes"}, {"false": "No", "true": "Yes"})
# These ask which, and not whether, so their 0 and 1 are no answers.
WHICH = re.compile(
    r"(.*[ _.])?(gender|race|ethnicity|site|cent(er|re)|group|stratum|stage|type|side|grade)"
    r"|(?!.*male)(.*[ _.])?sex([ _.].*)?",
    re.IGNORECASE,
)


def in_words(subgroup: Subgroup, label: str) -> Subgroup:
    """Return a subgroup under its label, with "No" and "Yes" for the levels of a flag."""
    levels = subgroup.levels
    for words in FLAGS:
        if {level.label.casefold() for level in levels} <= words.keys() and not WHICH.fullmatch(
            label
        ):
            levels = [
                each.model_copy(update={"label": words[each.label.casefold()]}) for each in levels
            ]
    return subgroup.model_copy(update={"name": label, "levels": levels})
