"""The STAR*D figures of Fan, Lu & Song, beside those of a user who has the real download."""

from prescriptive.report.grid import Cell, Figures, Grid
from prescriptive.report.numbers import fixed
from prescriptive.results.findings import Findings


def beside_the_paper(findings: Findings) -> Grid | None:
    """Return the comparison only for real patients in the paper's own analysis."""
    account, methods = findings.trial.account, findings.selection.methods
    arm_of = {"+".join(codes): arm for arm, codes in (account.treatments or {}).items()}
    same_arms = account.level == "2" and set(arm_of) == {"BUP", "SER"}
    same_analysis = same_arms and account.outcome.as_in_paper and not account.has_two_decisions
    if account.synthetic or not same_analysis:
        return None
    results = findings.results()
    arms = {arm.label: arm for arm in results.arms}
    bup, ser = arm_of["BUP"], arm_of["SER"]
    rows = [
        ("Patients on BUP", 153, arms[bup].n),
        ("Patients on SER", 166, arms[ser].n),
        ("Covariates", 305, results.n_covariates),
        ("Mean outcome on BUP", -10.74, arms[bup].outcome_mean),
        ("Mean outcome on SER", -10.52, arms[ser].outcome_mean),
    ]
    if sas := results.methods.get("sas"):
        versus = sas.in_sample.versus
        rows += [
            ("Covariates selected by SAS", 33, len(sas.selected)),
            ("Patients whom SAS sends to BUP", 155, sas.assigned[bup]),
            ("Patients whom SAS sends to SER", 164, sas.assigned[ser]),
            ("In-sample value of the SAS rule", -7.84, sas.in_sample.value.estimate),
            ("In-sample, rule minus BUP: lower limit", 0.74, versus[bup].low),
            ("In-sample, rule minus BUP: upper limit", 5.15, versus[bup].high),
            ("In-sample, rule minus SER: lower limit", 0.37, versus[ser].low),
            ("In-sample, rule minus SER: upper limit", 4.82, versus[ser].high),
        ]
    if "s_score" in methods:
        rows.append(("Non-zero S-scores", 219, methods["s_score"].first_decision.n_nonzero or 0))
    if "lasso" in methods:
        rows.append(("Covariates selected by LASSO", 0, len(results.methods["lasso"].selected)))

    def cell(value: float) -> Cell:
        return value if isinstance(value, int) else Figures(fixed(value, 2), [value])

    cells: list[list[Cell]] = [[name, cell(theirs), cell(ours)] for name, theirs, ours in rows]
    return Grid(["Figure", "The paper", "This analysis"], cells)
