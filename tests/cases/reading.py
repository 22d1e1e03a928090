"""Short ways into results."""

import re


def values(results, trial=None):
    """By (procedure, statistic)."""
    return results.dataset("statistics", trial)["value"].to_series()


def told(notices, pattern):
    return sum(bool(re.search(pattern, notice)) for notice in notices)
