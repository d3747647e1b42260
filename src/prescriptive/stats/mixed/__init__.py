"""The mixed model for repeated measures: its fit by REML, and its standard errors."""
