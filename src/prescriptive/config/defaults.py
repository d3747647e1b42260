"""The defaults that differ between the formats of a config."""

from prescriptive.config.schema import Analysis, Config

NEWER_DEFAULTS = {
    1: (
        "This config has format 1. 'format: 2' would make 'average' the primary method, and impute "
        "a table's missing covariates. 'format: 3' would also validate the very rule that is "
        "shown, and steady the p-value of heterogeneity."
    ),
    2: (
        "This config has format 2. 'format: 3' would validate the very rule that is shown, steady "
        "the p-value of heterogeneity, and for a table run only 'average' and put a control arm "
        "first."
    ),
}
FOUR_METHODS = ["average", "sas", "s_score", "lasso"]


def with_defaults(config: Config) -> Config:
    """Fill in the keys whose defaults are not format 1's."""
    if config.format == 1:
        return config
    analyses = [_filled_in(analysis, config.format) for analysis in config.analyses]
    return config.model_copy(update={"analyses": analyses})


def _filled_in(analysis: Analysis, config_format: int) -> Analysis:
    defaults: dict[str, object] = {"methods": FOUR_METHODS}
    if analysis.table:
        defaults["missing_covariates"] = "impute"
    if config_format >= 3:
        defaults |= {"flips": 19_999, "validation": "folds"}
        if analysis.table:
            defaults |= {"methods": ["average"], "arm_order": "control_first"}
    absent = {key: value for key, value in defaults.items() if key not in analysis.model_fields_set}
    analysis = analysis.model_copy(update=absent)
    first = "average" if "average" in analysis.methods else analysis.methods[0]
    return analysis.model_copy(update={"primary": analysis.primary or first})
