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
            words.with_units(one["statistic"], "" if one["units"] in ("probability", "ratio") else one["units"]),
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
    return [
        words(
            "page.unreached",
            name=one["procedure"],
            statistic=one["statistic"],
            target=f"{one['target']:,.10g}",
            **{key: number(one[key]) for key in ("lowest", "highest", "achieved")},
        )
        for one in (tuning.table(file).to_dict("records") if "tuning" in file.groups() else ())
        if not one["reached"]
    ]


def front_table(searched: xr.Dataset, words: Words) -> Table:
    kept, units = tuning.on_front(searched), searched["units"].values.tolist()
    titles = [
        words.with_units(label, "" if unit in ("probability", "ratio") else unit)
        for label, unit in zip(kept["statistic"].values, units, strict=True)
    ]
    rows = [
        [*(number(one, 4) for one in setting), *map(estimate, value, error, units)]
        for setting, value, error in zip(
            *(kept[k].values for k in ("parameter_value", "value", "mc_error")), strict=True
        )
    ]
    return [*kept["parameter"].values, *titles], rows
