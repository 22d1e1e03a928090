"""The groups `tuning` and `searches/<number>` of a results file."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from mse.statistics.definitions import Statistic, direction, thresholds, units_of
from mse.storage.glossary import Glossary
from mse.study.datasets import labels
from mse.tuning.search import Searched
from mse.tuning.targets import Tuned

_FAILED = "decisions at which the rule gave no advice"


def tuning_group(tuned: Sequence[Tuned], statistics: Mapping[str, Statistic], words: Glossary) -> xr.Dataset:
    tunings, best = [one.solver.tuning for one in tuned], [one.solver.best for one in tuned]
    columns: dict[str, tuple[Any, str]] = {
        "parameter": (labels(one.parameter for one in tunings), "the parameter that was tuned"),
        "value": ([one.value for one in best], "its tuned value"),
        "statistic": (labels(one.statistic for one in tunings), "the statistic that it was tuned to"),
        "target": ([one.target for one in tunings], "target for the statistic"),
        "achieved": ([one.achieved for one in best], "the statistic on the futures of the reference set"),
        "mc_error": ([one.mc_error for one in best], "Monte Carlo standard error of achieved"),
        "fresh": ([one.fresh.achieved for one in tuned], "the statistic on fresh draws and futures"),
        "fresh_mc_error": ([one.fresh.mc_error for one in tuned], "Monte Carlo standard error of fresh"),
        "reached": ([one.solver.reached for one in tuned], "whether the target was reached"),
        "lowest": ([one.span[0] for one in tuned], "lowest value of the statistic among the tries"),
        "highest": ([one.span[1] for one in tuned], "highest value of the statistic among the tries"),
        "runs": ([len(one.solver.tries) + 1 for one in tuned], "runs of the procedure, the fresh one included"),
        "failed_decisions": ([one.failures for one in best], _FAILED),
        "units": (_units((statistics[one.statistic] for one in tunings), words), "units of the statistic"),
    }
    variables = {name: ("procedure", values, {"long_name": about}) for name, (values, about) in columns.items()}
    return xr.Dataset(variables, {"procedure": labels(one.label for one in tuned)})


def search_group(found: Searched, statistics: Mapping[str, Statistic], words: Glossary) -> xr.Dataset:
    chosen, both = [statistics[label] for label in found.settings.statistics], ("candidate", "statistic")
    at_least, at_most = thresholds(chosen)
    return xr.Dataset(
        {
            "parameter_value": (("candidate", "parameter"), found.parameters),
            "value": (both, found.value),
            "mc_error": (both, found.mc_error),
            "on_front": ("candidate", found.on_front, {"long_name": "whether no other candidate dominates it"}),
            "failed_decisions": ("candidate", found.failures, {"long_name": _FAILED}),
            "direction": ("statistic", list(map(direction, chosen)), {"long_name": "1 if more is better, else -1"}),
            "at_least": ("statistic", at_least),
            "at_most": ("statistic", at_most),
        },
        {
            "parameter": labels(found.settings.parameters),
            "statistic": labels(found.settings.statistics),
            "units": ("statistic", _units(chosen, words)),
        },
        {"label": found.label, "procedure": found.settings.procedure},
    )


def _units(statistics: Iterable[Statistic], words: Glossary) -> Any:
    return labels(units_of(one, words.attributes(one.quantity)["units"]) for one in statistics)
