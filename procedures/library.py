"""The rules and estimators that a scenario can name."""

import importlib
from importlib import metadata

from procedures.rule_files import Rule
from procedures.rules import calendars, control, empirical, ices, iotc, japan

ENTRY_POINTS = "fishery_mse.rules"
LIBRARY: dict[str, Rule] = {
    rule.__name__: rule
    for rule in (
        empirical.constant_catch,
        empirical.mean_catch,
        empirical.index_slope,
        empirical.index_target,
        empirical.trend,
        empirical.slope_and_target,
        empirical.indicator_rule,
        ices.two_over_three,
        ices.ices_rfb,
        ices.ices_rb,
        ices.ices_chr,
        japan.japan_type_2,
        control.constant_effort,
        calendars.fishing_calendar,
        control.constant_f,
        control.hockey_stick,
        ices.ices_msy,
        japan.japan_type_1,
        iotc.iotc_bigeye,
    )
}
ESTIMATORS = ("production", "state_space", "vpa", "shortcut")
"""Each is the function of that name in the module of that name."""


def estimator(name: str) -> Rule:
    """Imported on use, since they bring the compiler with them."""
    return getattr(importlib.import_module(f"procedures.estimators.{name}"), name)


def installed() -> dict[str, metadata.EntryPoint]:
    """The rules that other packages offer."""
    return {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINTS)}
