"""Working models that effects and rules share: of the outcome, the arm and dropout."""
