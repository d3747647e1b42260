"""The defaults that differ between the formats of a config."""

from prescriptive.config.schema import Analysis, Config

NEWER_DEFAULTS = (
    "This config has format 1. 'format: 2' would make 'average' the primary method, and impute "
    "a table's missing covariates."
)


def with_defaults(config: Config) -> Config:
    """Fill in the keys whose defaults are not format 1's."""
    if config.format == 1:
        return config
    return config.model_copy(update={"analyses": [_in_format_2(a) for a in config.analyses]})


def _in_format_2(analysis: Analysis) -> Analysis:
    given, changes = analysis.model_fields_set, dict[str, object]()
    methods = analysis.methods if "methods" in given else ["average", "sas", "s_score", "lasso"]
    changes["methods"] = methods
    if analysis.primary is None:
        changes["primary"] = "average" if "average" in methods else methods[0]
    if analysis.table and "missing_covariates" not in given:
        changes["missing_covariates"] = "impute"
    return analysis.model_copy(update=changes)
