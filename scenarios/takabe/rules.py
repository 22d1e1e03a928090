"""A procedure of your own is a plain function. This one is named in scenario.yaml as "rules.py:harvest_rate"."""


def harvest_rate(data, *, index, multiplier=1.0, years=3):
    """Keep the catch in the same proportion to the index as in the five years before management began."""
    rate = data.baseline("catch", 5) / data.baseline(index, 5)
    return multiplier * rate * data.latest(index, years).mean(axis=1)
