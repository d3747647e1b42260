"""Try an analysis's input before any job starts, since Snakemake first deletes a job's outputs.

This module must stay quick to import, so that the warm process can do the slow part.
"""

from contextlib import suppress

from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError
from prescriptive.records import Record
from prescriptive.workflow import layout, read_ahead
from prescriptive.workflow.job import Settings
from prescriptive.workflow.plan import Plan


class InputCheck(Record):
    analysis: Analysis
    can_be_read: bool
    rules: list[str]  # the fixed rules that no other analysis has yet to save
    reading: Settings | None  # the job `read`, for a table

    @classmethod
    def needed_for(cls, name: str, plan: Plan) -> "InputCheck | None":
        analysis = plan.analyses[name]
        # The effects are out of date whenever the trial is, and have keys of their own to check.
        has_new_effects = not plan.is_current(name, "effects")
        has_new_rules = analysis.fixed_rules and not plan.is_current(name, "confirm")
        if not has_new_effects and not has_new_rules:
            return None
        can_be_read = not layout.is_to_be_fetched(analysis)
        if analysis.stard:
            # Reading a download takes seconds, so it is done only if there are outputs to lose.
            can_be_read = (layout.DERIVED / name / "trial.parquet").exists() and (
                not analysis.has_synthetic_archive
                or plan.is_current(layout.SYNTHETIC, "synthesize")
            )
        rules, reading = plan.rules_at_hand(name), plan.jobs(name).get("read")
        return cls(analysis=analysis, can_be_read=can_be_read, rules=rules, reading=reading)

    def run(self) -> bool:
        """Raise what the stages would. Say whether the stored bare trial will stay as it is."""
        from prescriptive.sources.tables.source import read_parts
        from prescriptive.trial.analysis_set import Trial
        from prescriptive.workflow import trial_reading

        if self.analysis.stard:
            trial_reading.check_beside_download(self.analysis)
        trial_reading.check_rule_files(self.analysis, self.rules)
        if not self.can_be_read:
            return False
        if self.reading and self.reading.analysis:
            key, parts = read_ahead.key_of(self.reading), read_parts(self.reading.analysis)
            read_ahead.keep(self.reading, key, parts.as_files())
            trial = trial_reading.checked_trial(parts, self.analysis)
        else:
            trial = trial_reading.read_trial(self.analysis)
        trial_reading.fixed_rules_in(trial, self.analysis, self.rules)
        stored = layout.DERIVED / self.analysis.name / "trial.parquet"
        with suppress(InputError, OSError, ValueError):  # it is absent or damaged
            return trial.bare().equals(Trial.load_bare(stored))
        return False
