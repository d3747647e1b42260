"""Keep Snakemake's routine and repeated messages off the terminal. Its log file still gets them."""

import logging
import re

from prescriptive.errors import EXPLAINED, INTERRUPTED

LOGGER = "snakemake.logging"
ROUTINE_EVENTS = {"job_started", "job_finished", "progress", "run_info", "resources_info"}
ROUTINE_WORDS = (
    "Assuming unrestricted",
    "Building DAG",
    "Using shell",
    "Rules claiming",
    "Conda environments: ignored",
    "Select jobs",
    "Execute ",
    "Job stats",
    "Complete log",
    "Finished job",
    "Elapsed time",
)
SAID_WHY = re.compile(rf"exit status ({EXPLAINED}|{INTERRUPTED})\b|SIGINT")
AFTERMATH = re.compile(
    "Exiting because a job|Job failed, going on|Removing output files|Shutting down, this might"
)
LAST_WORD = "At least one job did not"  # which it says even of a Ctrl-C between two jobs


def hide_routine_messages() -> None:
    logger = logging.getLogger(LOGGER)
    if logger.isEnabledFor(logging.DEBUG):  # --verbose or --debug-dag
        return
    for handler in logger.handlers:
        if not isinstance(handler, logging.FileHandler) and any(map(_is_brief, handler.filters)):
            handler.addFilter(_is_news)
            handler.addFilter(Failures())


def _is_news(record: logging.LogRecord) -> bool:
    event = str(getattr(record, "event", ""))
    is_routine = event in ROUTINE_EVENTS or str(record.msg).startswith(ROUTINE_WORDS)
    is_of_cores = str(record.msg).startswith("Provided cores")
    return record.levelno > logging.INFO or is_of_cores or not is_routine


class Failures(logging.Filter):
    """Hides Snakemake's account of a failed command, if the job has explained itself."""

    _is_explained = _is_interrupted = False

    def filter(self, record: logging.LogRecord) -> bool:
        text = str(record.msg)
        self._is_interrupted |= "on user request" in text  # after which jobs end in many ways
        if LAST_WORD in text:
            return False
        if "CalledProcessError" in text and "prescriptive.workflow" in text:
            self._is_explained = SAID_WHY.search(text) is not None
        elif str(getattr(record, "event", "")) != "job_error" and not AFTERMATH.search(text):
            return True
        return not (self._is_explained or self._is_interrupted)


def _is_brief(settings: object) -> bool:
    """Say whether the profile's `quiet` holds, and no flag asks for more.

    Snakemake's manual does not list its filter's attributes. If they go, everything is shown.
    """
    hides_rules = "rules" in {str(each).lower() for each in getattr(settings, "quiet", ())}
    flags = ("dryrun", "printshellcmds")
    return hides_rules and not any(getattr(settings, flag, True) for flag in flags)
