"""What `advise` gives, and its plain text."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.text import number, plain_table


@dataclass(frozen=True, repr=False, eq=False)
class Recommendation:
    """What `advise` found. Print it to read it."""

    name: str
    year: int
    """The first year to which the advice applies."""
    units: str
    table: pd.DataFrame
    """By procedure: its `status` (advised, failed or skipped) and its `tac`, which is NaN if it sets none."""
    steps: pd.DataFrame
    """A row for each `procedure` and `step`, with its `kind` and `value`."""
    data: pd.DataFrame
    """A row for each real series."""
    circumstances: pd.DataFrame | None
    """A row for each procedure and new observation; None without results."""
    notices: pd.DataFrame
    """Each `notice` with its `procedure`, which is empty if it concerns them all."""

    def __repr__(self) -> str:
        return describe(self)


def describe(advice: Recommendation) -> str:
    lines = [f"Advice for {advice.year}: {advice.name}", f"TACs and catches are in {advice.units}.", ""]
    lines += _notices(advice, "")
    lines += ["", "Data used"] if lines[-1] else ["Data used"]
    rows = [
        (name, "none" if np.isnan(last) else f"{last:.0f}", number(value, 4), str(lag), str(newest))
        for name, lag, last, value, newest in advice.data.itertuples(index=False)
    ]
    lines += plain_table([("Series", "Last year used", "Value", "Lag", "Newest year in table"), *rows])
    for label, status in advice.table["status"].items():
        steps = advice.steps[advice.steps["procedure"] == label]
        lines += ["", str(label), *_notices(advice, str(label), "  ")]
        if status == "failed" and len(steps):
            lines += _wrap("There is no advice. In the simulations, a failure left what was in force as it was.")
        lines += plain_table([(row.step, number(row.value, 5)) for row in steps.itertuples()])
        if status == "advised" and "limit" not in set(steps["kind"]):
            lines.append("  No limit changed the advice.")
        if advice.circumstances is not None and len(steps):
            lines += _circumstances(advice.circumstances[advice.circumstances["procedure"] == label])
    if advice.circumstances is None:
        lines += ["", "Exceptional circumstances are not checked. For that, give the results of the run (--results)."]
    return "\n".join(lines)


def _circumstances(checked: pd.DataFrame) -> list[str]:
    if checked.empty:
        return ["  Exceptional circumstances: no new observation could be checked."]
    rows = [("Series", "Year", "Observed", "Percentile", "90% range", "95% range", "")]
    for row in checked.to_dict("records"):
        narrow, wide = (f"{number(row[f'lower_{n}'])} to {number(row[f'upper_{n}'])}" for n in (90, 95))
        place = number(row["observed"]), f"{row['percentile']:.1f}", narrow, wide
        rows.append((row["series"], str(row["year"]), *place, "OUTSIDE" if row["outside"] else ""))
    exact = np.isclose(checked["lower_95"], checked["upper_95"], rtol=1e-6, atol=0)
    outside = int(checked["outside"].sum())
    verdict = (
        f"{'POSSIBLE EXCEPTIONAL CIRCUMSTANCES' if outside else 'No sign of exceptional circumstances'}: {outside} of "
        f"{len(checked)} new values outside the 95% range predicted under this procedure, against "
        f"{0.05 * (~exact).sum():.2f} expected by chance."
    )
    if (exact & checked["outside"]).any():
        verdict += " Where a range is one number, the simulations allowed no error, so judge the size of the gap."
    return ["", *_wrap(verdict), *plain_table(rows)]


def _notices(advice: Recommendation, label: str, indent: str = "") -> list[str]:
    own = advice.notices.loc[advice.notices["procedure"] == label, "notice"]
    return [line for notice in own for line in _wrap(f"! {notice}", indent, "  ")]


def _wrap(text: str, indent: str = "  ", hanging: str = "") -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=indent, subsequent_indent=indent + hanging, break_long_words=False)
