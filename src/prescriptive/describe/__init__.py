"""Descriptive records of a trial: its flow, its baseline table and its outcomes by arm."""
