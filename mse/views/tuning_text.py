"""The tuning and the fronts as rows of text, for the terminal and the report alike."""

import xarray as xr

from mse.language import Words
from mse.results import tuning
from mse.results.file import ResultsFile
from mse.text import estimate, number

Table = tuple[list[str], list[list[str]]]
"""A header and rows."""
_COLUMNS = ("procedure", "parameter", "tuned_value", "statistic", "target", "achieved", "fresh", "reached", "runs")


def tuning_table(file: ResultsFile, words: Words) -> Table | None:
    if "tuning" not in file.groups():
        return None
    rows = [
        [
            one["procedure"],
            one["parameter"],
            number(one["value"], 4),
            _title(words, one["statistic"], one["units"]),
            f"{one['target']:,.10g}",
            estimate(one["achieved"], one["mc_error"], one["units"]),
            estimate(one["fresh"], one["fresh_mc_error"], one["units"]),
            words("page.reached_yes" if one["reached"] else "page.reached_no"),
            str(one["runs"]),
        ]
        for one in tuning.table(file).to_dict("records")
    ]
    return [words(f"page.{key}") for key in _COLUMNS], rows


def unreached(file: ResultsFile, words: Words) -> list[str]:
    """A warning for each procedure that missed its target."""
    warnings = []
    for one in tuning.table(file).to_dict("records") if "tuning" in file.groups() else ():
        if not one["reached"]:
            values = {key: number(one[key]) for key in ("lowest", "highest", "achieved")}
            values |= {"name": one["procedure"], "statistic": one["statistic"], "target": f"{one['target']:,.10g}"}
            warnings.append(words("page.unreached", **values))
    return warnings


def front_table(searched: xr.Dataset, words: Words) -> Table:
    kept, units = tuning.on_front(searched), searched["units"].values.tolist()
    titles = [_title(words, label, unit) for label, unit in zip(kept["statistic"].values, units, strict=True)]
    candidates = zip(kept["parameter_value"].values, kept["value"].values, kept["mc_error"].values, strict=True)
    rows = [
        [*(number(one, 4) for one in setting), *map(estimate, value, error, units)]
        for setting, value, error in candidates
    ]
    return [*kept["parameter"].values, *titles], rows


def _title(words: Words, statistic: str, units: str) -> str:
    return statistic if units in ("probability", "ratio") else words.with_units(statistic, units)
