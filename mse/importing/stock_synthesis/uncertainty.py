"""The standard errors of a run, as the CVs from which `method: assessed` makes its draws."""

import re

import pandas as pd

from mse.importing.stock_synthesis.report import Report


def with_errors(report: Report, history: pd.DataFrame, notices: list[str]) -> tuple[pd.DataFrame, dict[str, float]]:
    """The table of the `history` with its CVs, and the settings under `conditioning`."""
    values, errors = (report.labelled("DERIVED_QUANTITIES", column) for column in ("value", "stddev"))
    cvs = {
        re.sub("^spb_", "ssb_", label.lower()): float(f"{error / values[label]:.4g}")
        for label, error in errors.items()
        if error > 0 and values.get(label, 0) > 0
    }
    columns = {
        column: [cvs.get(f"{prefix}_{year}") for year in history["year"]]
        for column, prefix in (("ssb_cv", "ssb"), ("recruits_cv", "recr"))
    }
    if not any(columns["ssb_cv"]):
        notices.append("The run has no standard errors, so there are no draws. For those, run it with its Hessian.")
        return history, {}
    # Reference points scale with r0, and it is they that the error is wanted for.
    settings = {"r0_cv": cvs.get("ssb_virgin") or cvs.get("recr_virgin")}
    if "virgin" in " ".join(report.line("B_ratio_denominator")).lower() and not report.search(r"^B_ratio_den.*\blog"):
        settings["depletion_cv"] = cvs.get(f"bratio_{history['year'].max()}")
    return history.assign(**columns), {key: cv for key, cv in settings.items() if cv}
