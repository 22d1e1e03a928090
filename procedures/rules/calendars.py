"""Rules for fisheries that are managed by days and mesh size."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from operating_models.curves.selectivity import logistic_by_length
from operating_models.errors import InputError
from operating_models.number_types import NonNegative
from operating_models.tables.table import Table
from procedures.advice import Advice
from procedures.data import Data
from procedures.parameters import IndexName, TableParameter, Years, cautions, chosen


@dataclass(frozen=True)
class Policy(TableParameter):
    """A table with the columns day (from 1) and effort, and for a new gear l50 and alpha."""

    effort: tuple[float, ...]
    gear: tuple[float, float] | None

    @classmethod
    def read(cls, file: str, table: Table) -> Self:
        days = table.whole("day")
        table.refuse([not 1 <= day <= 365 for day in days], "day", "is not a day of the season. Count from 1")
        effort = table.arrange(table.numbers("effort"), day=range(1, max(days) + 1))
        if np.isnan(effort).any():
            raise InputError(f"{table.name}: there is no row for day {np.isnan(effort).argmax() + 1}. Add it.")
        if not table.has("l50"):
            return cls(file, tuple(effort.tolist()), None)
        for column in ("l50", "alpha"):
            values = table.numbers(column)
            table.refuse((values != values[0]) | (values == 0), column, "must be one number above 0 on all days")
        return cls(file, tuple(effort.tolist()), (table.numbers("l50")[0], table.numbers("alpha")[0]))


def _feedback_cautions(parameters: Mapping[str, Any]) -> Iterator[str]:
    if parameters["index"] is not None and not parameters["gain"]:
        yield "does not use its index, because its gain is 0."


@cautions(_feedback_cautions)
def fishing_calendar(
    data: Data,
    *,
    policy: Policy | None = None,
    effort: NonNegative = 1.0,
    gain: NonNegative = 0.0,
    index: IndexName | None = None,
    years: Years = 1,
    baseline_years: Years = 5,
) -> Advice:
    """Fish on the days and with the gear of a `policy` table, or as recently, and cut effort when an index is low.

    The calendar's effort is multiplied by effort x min(1, r)^gain, with r the mean of the last `years` values of
    the index over the frozen mean of `baseline_years`. `mse optimise` writes such a table.
    Source: the policies of Yamakawa (1997), chapter 6; the feedback is ours.
    """
    stages = {}
    if gain:
        name = chosen(data, index)
        stages["index ratio"] = data.latest(name, years).mean(axis=1) / data.baseline(name, baseline_years)
    multiplier = effort * np.minimum(stages.get("index ratio", 1.0), 1) ** gain
    calendar = selectivity = None
    if policy is not None:
        calendar = dict.fromkeys(data.fleets, policy.effort)
        if policy.gear is not None:
            lengths = np.arange(int(5 * policy.gear[0]) + 2.0)
            selectivity = dict.fromkeys(data.fleets, logistic_by_length(lengths, *policy.gear))
    return Advice(effort=multiplier, calendar=calendar, selectivity=selectivity, stages=stages)
