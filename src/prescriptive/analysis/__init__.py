"""Run the learners and estimates on a trial's table, and return records of what they find."""
