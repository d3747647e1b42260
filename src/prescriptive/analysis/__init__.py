"""Run the learners and estimates on a trial, and keep what they find as plain records."""
