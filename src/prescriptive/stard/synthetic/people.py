"""Participants and their enrollment forms. Items are correlated through shared traits."""

from typing import Any

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.stard.codebook import Entry
from prescriptive.stard.design import ENROLLED
from prescriptive.stard.forms import BOXES

NOT_ENROLLED = 136
CHOICES: dict[str, dict[str, dict[Any, float]]] = {
    "el01": {
        "ethnicity": {"Hispanic or Latino": 0.12, "Not Hispanic or Latino": 0.88},
        "race": {
            "White": 0.74,
            "Black or African American": 0.17,
            "Asian": 0.03,
            "American Indian/Alaska Native": 0.02,
            "More than one race": 0.04,
        },
    },
    "dm01": {
        "marital": dict(zip(range(1, 7), (0.29, 0.08, 0.34, 0.07, 0.19, 0.03), strict=True)),
        "empl": dict(zip(range(1, 7), (0.21, 0.15, 0.41, 0.11, 0.06, 0.06), strict=True)),
        "student": {0: 0.85, 1: 0.09, 2: 0.06},
        "volun": {0: 0.85, 1: 0.02, 2: 0.13},
        "grade_highed": {
            "None": 0.11,
            "High school diploma": 0.4,
            "GED": 0.1,
            "Associate degree": 0.13,
            "College diploma": 0.18,
            "Masters degree": 0.06,
            "Doctorate or professional degree": 0.02,
        },
    },
}


def answers(rng: np.random.Generator, trait: Floats, top: float, threshold: float) -> Floats:
    """Draw an item from 0 to ``top`` that rises with a trait."""
    latent = 0.65 * trait + 0.76 * rng.normal(size=len(trait))
    return np.digitize(latent, threshold + 0.8 * np.arange(top)).astype(np.float64)


def enroll(
    rng: np.random.Generator, codebook: list[Entry]
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Return everyone screened, and their forms by structure, indexed by person."""
    n = ENROLLED + NOT_ENROLLED
    severity = rng.normal(size=n)
    people = pd.DataFrame(
        {
            "subjectkey": [f"NDAR_SYN{k:08X}" for k in rng.choice(16**8, n, replace=False)],
            "src_subject_id": 700_001 + rng.permutation(n),
            "interview_age": (12 * (18 + 57 * rng.beta(1.8, 2.6, n))).astype(int),
            "gender": rng.choice(["F", "M"], n, p=[0.63, 0.37]),
            "severity": severity,
            "enrolled": rng.permutation(n) < ENROLLED,
        }
    )
    forms: dict[str, dict[str, object]] = {}
    traits: dict[str, Floats] = {}
    for entry in codebook:
        if entry.rows_used == "enrollment" and entry.derivation == "as is":
            scale = "_".join(entry.name.split("_")[: 2 if entry.structure == "pdsq01" else 1])
            trait = traits.setdefault(scale, 0.5 * severity + 0.87 * rng.normal(size=n))
            common = scale in ("dsm", "hrsd", "pdsq_mdd", "pdsq_gad", "economic", "attitude")
            threshold = rng.uniform(-1.3, 0) if common else rng.uniform(0.1, 1.5)
            top = min(entry.valid_max - entry.valid_min, 6)
            item = entry.valid_min + answers(rng, trait, top, threshold)
            ticked_only = np.where(item == 0, np.nan, item) if scale == "dsm" else item
            forms.setdefault(entry.structure, {})[entry.element[0]] = ticked_only
    for structure, columns in CHOICES.items():
        for name, shares in columns.items():
            forms[structure][name] = rng.choice(list(shares), n, p=list(shares.values()))
    frames = {structure: pd.DataFrame(columns) for structure, columns in forms.items()}
    frames["phx01"] = _history(rng, severity)
    _complete(rng, frames, people)
    return people, frames


def _history(rng: np.random.Generator, severity: Floats) -> pd.DataFrame:
    n = len(severity)
    form = {
        "ai_none": answers(rng, -severity, 1, -0.3),
        "aii_none": answers(rng, -severity, 1, -0.8),
    }
    familial = rng.normal(size=n)
    for (name, boxes), threshold in zip(BOXES.items(), (-0.1, 1.3, 0.2, 0.7, 1.7), strict=True):
        form[name], kin = answers(rng, familial, 1, threshold), rng.integers(len(boxes), size=n)
        for k, box in enumerate(boxes):
            form[box] = np.where((form[name] == 1) & (kin == k), 1, np.nan)
    return pd.DataFrame(form)


def _complete(
    rng: np.random.Generator, forms: dict[str, pd.DataFrame], people: pd.DataFrame
) -> None:
    """Fill in what is not a plain item."""
    n = len(people)
    forms["el01"]["pstat"] = np.where(people["enrolled"], 4, rng.integers(1, 4, n))
    home = forms["dm01"]
    home["thous"] = 1 + home["relat"] + home["frend"] + (rng.random(n) < 0.5)
    home["educat"] = rng.normal(13.4, 3, n).clip(3, 26).round()
    forms["hrsd01"]["hdtot_r"] = forms["hrsd01"].sum(axis=1).where(rng.random(n) > 0.02)
    forms["hrsd01"]["level"] = "Enrollment"
    forms["crs01"]["crcid"] = rng.integers(100, 140, n)
    taken = forms["mhx01"]["psmed"] * rng.integers(1, 5, n)
    for k in range(8):
        forms["mhx01"][f"psr{k + 1}"] = np.where(taken > k, rng.integers(1, 7, n), np.nan)
