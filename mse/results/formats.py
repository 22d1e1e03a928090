"""Numbers as a reader wants to see them."""

import math


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant figures, without an exponent where that is readable."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    if value != 0 and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)}f}"


def estimate(value: float, error: float, units: str) -> str:
    shown = f"{value:.3f}" if units == "probability" or (units == "ratio" and value < 10) else number(value)
    if "e" in shown or not math.isfinite(value + error):
        return f"{shown} ±{number(error, 1)}"
    return f"{shown} ±{error:,.{len(shown.partition('.')[2])}f}"
