"""The parameters of the biomass models, and their default priors. None of these depends on an index's values."""

import math
from collections.abc import Mapping

from operating_models.errors import SettingError
from operating_models.inputs.indices import IndexData
from operating_models.inputs.source import Source, needed
from operating_models.numerics.parameters import LOGNORMAL, NORMAL, Declarations, Estimated, Parameters
from operating_models.settings.conditioning import DelayDifferenceSettings, ProductionSettings

_SETTING = "conditioning.parameters"


def declare(
    source: Source,
    settings: ProductionSettings | DelayDifferenceSettings,
    largest_catch: float,
    indices: Mapping[str, IndexData],
) -> tuple[Parameters, list[bool]]:
    """The parameters in the order of `specification`, and whether each index's catchability is integrated out."""
    declared, given = Declarations(), dict(settings.parameters)

    def positive(name: str, median: float, sd: float, stated: float | None = None, *, headline: bool = True) -> None:
        start, prior = median if stated is None else stated, (LOGNORMAL, math.log(median), sd)
        declared.add(name, start, low=0, free=stated is None, prior=prior, headline=headline)

    positive("K", 8 * largest_catch, 1.0)
    positive("initial depletion", 1.0, 0.25, 1.0, headline=False)
    if isinstance(settings, ProductionSettings):
        if settings.form != "pella_tomlinson" and "shape" in given:
            raise SettingError(f"{_SETTING}.shape", f"is set by the form {settings.form}. Use 'form: pella_tomlinson'.")
        shape = {"schaefer": 1.0, "fox": 0.0}.get(settings.form)
        fixed = given.get("shape", shape)
        positive("process sd", 0.07, 0.5)
        # Whatever the form, the prior's median Fmsy is 0.2.
        positive("r", 0.2 * (1 + 1 / fixed if isinstance(fixed, int | float) and fixed else 1 + (shape is None)), 0.75)
        positive("shape", 1.0, 0.75, shape, headline=shape is None)
    else:
        recruitment = source.model.recruitment
        if recruitment.curve != "beverton_holt":
            raise SettingError("recruitment.curve", "must be beverton_holt for a delay-difference model.")
        m = source.model.natural_mortality
        if "M" not in given:
            needed(m, "natural_mortality", "a delay-difference model")
            if not isinstance(m, int | float) or m <= 0:
                raise SettingError("natural_mortality", "must be one number above 0 for a delay-difference model.")
        positive("recruitment sd", 0.4, 0.4, recruitment.sd)
        median = float(m) if isinstance(m, int | float) and m > 0 else 0.3
        positive("M", median, 0.3, median)
        stated, prior = recruitment.steepness, (NORMAL, 0.75, 0.15)
        declared.add("steepness", stated or 0.75, low=0.21, high=1, free=stated is None, prior=prior, headline=True)

    integrated = []
    for name, index in indices.items():
        own, fitted = index.settings, index.has_data and index.settings.weight > 0
        if given.get(f"{name} catchability") == Estimated():
            del given[f"{name} catchability"]
        integrated.append(f"{name} catchability" not in given)
        declared.add(f"{name} catchability", 1 / (8 * largest_catch), low=0, free=False, headline=fitted)
        power = None if own.power == "estimate" else own.power
        positive(f"{name} power", 1.0, 0.3, power if fitted else power or 1.0, headline=fitted and power is None)
        unknown = fitted and own.sd is None and own.cv is None
        positive(f"{name} sd", 0.15, 0.6, None if unknown else 0.0, headline=unknown)
    parameters = declared.settle(given, _SETTING)
    for name, value in given.items():
        if value == 0 and not name.endswith(" sd"):
            hint = " For 0, use 'form: fox'." if name == "shape" else ""
            raise SettingError(f"{_SETTING}.{name}", f"must be above 0.{hint}")
    return parameters, integrated
