"""A whole study, from a scenario to its results file."""
