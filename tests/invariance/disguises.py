"""Ways of writing the same study. Each gives the other study, or None where it does not apply."""

import numpy as np
import pandas as pd

KILOGRAMS = 1000.0
"""What `in_kilograms` multiplies a TAC by."""


def _scaled(values, factor):
    return (np.array(values) * factor).tolist()


def _column(study, column, change):
    for table in study.tables.values():
        if column in table:
            table[column] = change(table[column])


def in_kilograms(study):
    study = study.but({"units.biomass": "kg"})
    _column(study, "catch", lambda catch: catch * KILOGRAMS)
    study.scenario["procedures"]["constant_catch"]["tac"] *= KILOGRAMS
    return study


def other_weights(study):
    factor, unit = (1e3, "g") if study.scenario["units"]["weight"] == "kg" else (1e-3, "kg")
    study = study.but({"units.weight": unit})
    model, conditioning = study.model, study.model["conditioning"]
    for owner, key in [(model, "weight"), (model, "spawning_weight"), (conditioning, "winf")]:
        if key in owner:
            owner[key] = _scaled(owner[key], factor)
    for curve in conditioning.get("growth", {}).values():
        curve["a"] *= factor
    return study


def in_thousands(study):
    study = study.but({"units.numbers": 1000})
    for column in ("number", "recruits"):
        _column(study, column, lambda numbers: numbers / 1000)
    for owner, key in [(study.model.get("recruitment", {}), "r0"), (study.model["conditioning"], "first_numbers")]:
        if key in owner:
            owner[key] = _scaled(owner[key], 1e-3)
    return study


def other_ssb(study):
    if "weight" not in study.model:
        return None
    return study.but(
        {"operating_model.spawning_weight": _scaled(study.model.get("spawning_weight", study.model["weight"]), 0.013)}
    )


def other_index(study):
    study = study.but()
    _column(study, "survey", lambda index: index * 731)
    return study


def other_selectivity(study):
    """By year too, for each year's scale is arbitrary."""
    study = study.but()
    stated = [one for one in study.model.get("fleets", {}).values() if isinstance(one.get("selectivity"), list)]
    for fleet in stated:
        fleet["selectivity"] = {"value": _scaled(fleet["selectivity"], 0.4), "multiplier": {"2015-": 0.3}}
    return study if stated else None


def other_order(study):
    """Of rows, fleets and procedures."""
    random = np.random.default_rng(0)
    study = study.but(**{name: table.iloc[random.permutation(len(table))] for name, table in study.tables.items()})
    for name, table in study.tables.items():
        study.tables[name] = table.sort_values("fleet", kind="stable") if "fleet" in table else table
    for owner, key in [(study.model, "fleets"), (study.scenario, "procedures")]:
        if key in owner:
            owner[key] = dict(reversed(owner[key].items()))
    return study


def other_years(study):
    study = study.but()
    _column(study, "year", lambda year: year - 28)
    _column(study, "date", lambda date: (pd.to_datetime(date) - pd.DateOffset(years=28)).dt.strftime("%Y-%m-%d"))
    for key in ("first_year", "last_year"):
        study.scenario["management"][key] -= 28
    return study


def fleet_in_two(study):
    """Into unequal parts with the same gear. Fitted selectivities and random samples would be two in place of one."""
    fleets = study.model.get("fleets", {})
    if "trawl" not in fleets or "sample_size" in fleets["trawl"] or "length_samples" in study.model:
        return None
    study = study.but({"operating_model.fleets.twin": fleets["trawl"]})
    for name, table in study.tables.items():
        if "fleet" in table:
            column, own = table.columns[-1], table["fleet"] == "trawl"
            twin = table[own].assign(fleet="twin", **{column: 0.3 * table[column]})
            study.tables[name] = pd.concat([table.assign(**{column: table[column] * np.where(own, 0.7, 1)}), twin])
    return study


ALL = [in_kilograms, other_weights, in_thousands, other_ssb, other_index, other_selectivity, other_order, other_years]
