"""STAR*D's levels, treatments and outcomes, and the counts that were published."""

import re

from prescriptive.config.outcome_keys import ONE_OF
from prescriptive.config.schema import Analysis, Arms, groups_of
from prescriptive.config.sections import TableKeys, entries_of
from prescriptive.errors import InputError, Problems, example, listing, suggestion
from prescriptive.sequences import distinct

SWITCH, AUGMENT, THERAPY, ADD_THERAPY = FLAGS = ("medswl2", "medaugl2", "cogswl2", "cogaugl2")
STRATEGIES = {
    SWITCH: "a switch of medication",
    AUGMENT: "an added medication",
    THERAPY: "a switch to cognitive therapy",
    ADD_THERAPY: "added cognitive therapy",
}
BASE_DRUGS = ("CIT", "BUP", "SER", "VEN")
ADDED = {agent: [f"{drug}+{agent}" for drug in BASE_DRUGS] for agent in ("LI", "THY")}

# Each level's treatments, with the flag of the strategy that a patient had to accept.
TREATMENTS = {
    "2": {
        **dict.fromkeys(["BUP", "SER", "VEN"], SWITCH),
        **dict.fromkeys(["CIT+BUP", "CIT+BUS"], AUGMENT),
        "CT": THERAPY,
        "CIT+CT": ADD_THERAPY,
    },
    "2A": dict.fromkeys(["BUP", "VEN"], SWITCH),
    "3": dict.fromkeys(["MIRT", "NTP"], SWITCH)
    | dict.fromkeys(ADDED["LI"] + ADDED["THY"], AUGMENT),
    "4": dict.fromkeys(["TCP", "VEN+MIRT"], SWITCH),
}
LEVELS = ("1", *TREATMENTS)
NEXT = {"2": "3", "2A": "3", "3": "4"}

NAMES = {
    "BUP": "bupropion",
    "BUS": "buspirone",
    "CIT": "citalopram",
    "CT": "cognitive therapy",
    "LI": "lithium",
    "MIRT": "mirtazapine",
    "NTP": "nortriptyline",
    "SER": "sertraline",
    "TCP": "tranylcypromine",
    "THY": "thyroid hormone",
    "VEN": "venlafaxine",
}
SCALE = (
    "QIDS is the Quick Inventory of Depressive Symptomatology, from 0 (well) to 27, rated by the "
    "clinician (C16) or by the patient (SR16). HRSD is the Hamilton Rating Scale for Depression, "
    "PDSQ the Psychiatric Diagnostic Screening Questionnaire, CGI the Clinical Global Impression, "
    "DSM-IV the fourth Diagnostic and Statistical Manual of Mental Disorders, and PRISE the "
    "Patient Rated Inventory of Side Effects."
)

OUTCOMES = {
    "qids_c": "Minus QIDS-C16",
    "qids_sr": "Minus QIDS-SR16",
    "change": "Fall in QIDS-C16 from entry",
    "response": "Response (QIDS-C16 halved)",
    "remission": "Remission (QIDS-C16 of 5 or less)",
    "remission_hrsd": "Remission (HRSD-17 of 7 or less)",
    "remission_qids_sr": "Remission (QIDS-SR16 of 5 or less)",
    "response_qids_sr": "Response (QIDS-SR16 halved)",
    "time_to_remission": "Time to remission (QIDS-C16 of 5 or less)",
}
SCORES = ("qids_c", "qids_sr", "change")  # the outcomes that are amounts
WEEKS = (2, 4, 6, 9, 12)  # of a level, at which the protocol had visits
REMISSION, RELAPSE = 5, 11  # the highest QIDS of one, and the lowest of the other

ENROLLED = 4041
PUBLISHED_LEVELS = {"1": 3671, "2": 1439, "3": 377, "4": 109}
PUBLISHED_STEP_4, PUBLISHED_REMISSION = 123, (0.368, 0.306, 0.137, 0.130)  # by step
PUBLISHED = {
    "2": {
        "BUP": 239,
        "SER": 238,
        "VEN": 250,
        "CT": 62,
        "CIT+BUP": 279,
        "CIT+BUS": 286,
        "CIT+CT": 85,
    },
    "2A": {"BUP": 15, "VEN": 16},
    "3": {"MIRT": 114, "NTP": 121, "LI": 69, "THY": 73},
    "4": {"TCP": 58, "VEN+MIRT": 51},
}


def level_of(text: str) -> str:
    """Return "1", "2", "2A", "3" or "4" for any spelling, and other labels in lower case."""
    label = re.sub(r"level|[\s_-]", "", text.lower()).replace(",", ".")
    return "2A" if label in ("2.1", "2.10", "2a") else re.sub(r"\.0+$", "", label)


def treatment_of(text: str) -> str:
    return "".join(text.upper().split())


def comparison(level_name: str, arms: Arms | None) -> tuple[str, dict[str, list[str]]]:
    """Return the level, and each arm with its treatment codes. LI and THY take any base drug."""
    level = level_of(level_name)
    if level not in TREATMENTS:
        raise InputError(
            f"'level' is {level_name}. Choose among {listing(TREATMENTS)}, or write 'all' for "
            "Level 1 and the whole course."
        )
    known = {code: [code] for code in TREATMENTS[level]} | (ADDED if level == "3" else {})
    groups = {}
    for name, members in groups_of(arms or list(PUBLISHED[level])).items():
        for member in members:
            if treatment_of(member) not in known:
                raise InputError(
                    f"'arms' names {member}, but Level {level} has {listing(known, 20)}. "
                    "Choose among these."
                )
        label = name if isinstance(arms, dict) else treatment_of(name)
        groups[label] = [code for member in members for code in known[treatment_of(member)]]
    codes = [code for group in groups.values() for code in group]
    if len(set(codes)) < len(codes):
        raise InputError(f"'arms' names {max(codes, key=codes.count)} twice. Keep one.")
    return level, groups


def population(level: str, arms: dict[str, list[str]]) -> list[str]:
    """Say whom a comparison across strategies is of, since patients could refuse each."""
    of_arms = [
        distinct(STRATEGIES[TREATMENTS[level][code]] for code in codes) for codes in arms.values()
    ]
    needed = distinct(listing(strategies, joined_by="or") for strategies in of_arms)
    if len(needed) < 2:
        return []
    every = "both" if len(arms) == 2 else "all the"
    return [
        f"Patients could refuse a strategy at Level {level}, so this comparison is only of those "
        f"who accepted {every} options ({'; '.join(needed)}), and may not hold for the others."
    ]


def glossary(arms: dict[str, list[str]]) -> str:
    """Spell out the arms and the scale, for a reader who does not know the trial."""
    groups = [f"{arm} is {' or '.join(codes)}" for arm, codes in arms.items() if codes != [arm]]
    parts = dict.fromkeys(p for codes in arms.values() for code in codes for p in code.split("+"))
    return f"{'; '.join([*groups, *(f'{part} is {NAMES[part]}' for part in parts)])}. {SCALE}"


def score_in(label: str) -> str | None:
    """Return the label of the score that an outcome is minus, if it is minus one."""
    return label.removeprefix("Minus ") if label.startswith("Minus ") else None


def base_drug(treatment: str) -> str:
    """Return the drug that Level 3 would augment after this treatment."""
    return treatment.split("+")[0]


def is_named_outcome(keys: Analysis | TableKeys) -> bool:
    """Say whether the outcome is one of STAR*D's own, and not a column."""
    return not keys.outcome or (keys.outcome in OUTCOMES and keys.outcome not in keys.derive)


def check_keys(analysis: Analysis) -> None:
    if analysis.is_overview:
        return
    problems = Problems()
    with problems.gathering():
        _check_one(analysis)
    for entry in entries_of(analysis):
        with problems.gathering_each(f"outcome '{entry.name}'"):
            _check_one(entry)
    problems.raise_any()


def _check_one(analysis: Analysis) -> None:
    assert analysis.stard
    if is_named_outcome(analysis):
        _check_named_outcome(analysis)
    else:
        _check_column_outcome(analysis)
    level, _ = comparison(analysis.stard.level, analysis.arms)
    if second := analysis.second_stage:
        next_level, _ = comparison(second.level or "3", second.arms)
        if next_level != NEXT.get(level):
            raise InputError("'second_stage.level' must follow 'stard.level', as 3 follows 2.")


def _check_column_outcome(analysis: Analysis) -> None:
    assert analysis.stard
    name = str(analysis.outcome)
    if not analysis.better and (name in analysis.derive or name.endswith("_exit")):
        raise InputError(f"the outcome '{name}' is a column, and needs 'better': higher or lower.")
    if not analysis.better:
        raise InputError(
            f"'outcome' names {name}, which is not one of STAR*D's own. "
            f"{suggestion(name, OUTCOMES)} If it is a column, add 'better': higher or lower."
        )
    if analysis.visits or analysis.stard.week is not None:
        raise InputError(
            f"'visits' and 'stard.week' are for STAR*D's own outcomes, and '{name}' is a column. "
            "Remove them."
        )
    if analysis.survival and not analysis.survival.status:
        raise InputError("'survival' needs 'status': the column that says who had the event.")


def _check_named_outcome(analysis: Analysis) -> None:
    assert analysis.stard
    for key in ONE_OF:
        if key != "survival" and getattr(analysis, key):
            raise InputError(f"'{key}' is for a column, not for STAR*D's own outcomes. Remove it.")
    if analysis.better == "lower" and not analysis.survival:
        raise InputError("this STAR*D outcome is scored so that higher is better. Remove 'better'.")
    if analysis.outcome == "remission_hrsd" and analysis.stard.week is not None:
        raise InputError("the HRSD was rated at a level's exit only. Remove 'stard.week'.")
    if analysis.visits and analysis.outcome in ("remission_hrsd", "time_to_remission"):
        raise InputError(
            f"'visits' with 'outcome: {analysis.outcome}' is not supported, since a patient has "
            "only one. Remove 'visits', or follow 'remission' over the weeks."
        )
    if analysis.at_baseline and analysis.outcome == "change":
        raise InputError("'outcome: change' is from baseline already. Use 'adjust' for that score.")
    _check_survival(analysis)


def _check_survival(analysis: Analysis) -> None:
    assert analysis.stard
    survival = analysis.survival
    if (analysis.outcome == "time_to_remission") != (survival is not None):
        raise InputError(
            "for STAR*D, 'outcome: time_to_remission' and 'survival' go together. The horizon is "
            f"in days. {example('survival', {'horizon': 84})}"
        )
    if survival and survival.competing is not None:
        raise InputError("'survival.competing' is for a table, not for 'stard'. Remove it.")
    if survival and (survival.status or survival.event or analysis.stard.week):
        raise InputError("time_to_remission takes no 'status', 'event' or 'week'. Remove them.")
    if survival and analysis.better == "higher":
        raise InputError("a lower time to remission is better. Remove 'better'.")
