"""Store the findings that tests of sentences start from: `make records`."""

import json
import tempfile
from contextlib import chdir

from helpers import TESTS, analyse, planted

if __name__ == "__main__":
    noise = planted(300).eval("y = x1 + x4")
    constant_effect = noise.assign(y=noise["y"] + (noise["arm"] == "B"))
    few = {"covariates": ["x0:x3"], "splits": 6}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        records = {
            "noise": analyse(noise, **few),
            "constant_effect": analyse(constant_effect, **few),
            "rule_helps": analyse(planted(), methods=["sas"], **few),
        }
    for name, findings in records.items():
        text = json.dumps({"format": findings.format, **findings.model_dump()})
        (TESTS / "records" / f"{name}.json").write_text(text + "\n")
