"""A Lowestoft (ICES) file set as a tuned VPA."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importing import vpa_tables
from mse.importing.converted import Converted
from mse.importing.lowestoft_files import BY_AGE, BY_YEAR, read_surveys, read_values, sniff
from mse.importing.lowestoft_set import ROLES, find_set
from mse.importing.lowestoft_tuning import tune

_NEEDED = ("numbers", "catch weights", "stock weights", "natural mortality", "maturity")


def recognises(path: Path) -> bool:
    return any(sniff(file) is not None for file in (path.iterdir() if path.is_dir() else [path]))


class _Values:
    """The set's files of values, by what they hold."""

    def __init__(self, folder: Path, files: dict[str, Path], notices: list[str]) -> None:
        self.folder, self.files, self.notices = folder, files, notices
        self.used: set[str] = set()

    def read(self, role: str) -> tuple[pd.DataFrame, int]:
        if role not in self.files:
            code, names = ROLES[role]
            usual = f" ({' or '.join(names)}, type code {code})" if role in _NEEDED else ""
            raise InputError(f"{self.folder}: the set has no file of {role}{usual}. Add it.")
        self.used.add(role)
        return read_values(self.files[role])

    def like(self, role: str, catch: pd.DataFrame, *, needed: pd.DataFrame | None = None) -> pd.DataFrame:
        """For the years and ages of `catch`. A value that is not `needed` is 0 if missing."""
        values, layout = self.read(role)
        if layout not in BY_YEAR:
            values = pd.DataFrame([values.iloc[0]] * len(catch), index=catch.index)
        if layout not in BY_AGE:
            values = pd.DataFrame(dict.fromkeys(catch.columns, values.iloc[:, 0]))
        if needed is not None:
            values = values.combine_first(catch.where(~needed) * 0)
        return vpa_tables.matching(values, catch, self.files[role].name, self.notices)


def convert(path: Path) -> Converted:
    notices: list[str] = []
    folder = path if path.is_dir() else path.parent
    files, tuning = find_set(path, notices)
    values = _Values(folder, files, notices)
    catch, catch_weight = _catch(values)
    roles = {"natural_mortality": "natural mortality", "weight": "stock weights", "maturity": "maturity"}
    biology = {column: values.like(role, catch) for column, role in roles.items()}
    by_year = {files[role].name: read[0] for role in roles.values() if (read := values.read(role))[1] in BY_YEAR}
    vpa_tables.later_years(by_year, catch, notices)
    time = _spawning(values, catch, biology)
    model: dict[str, Any] = {
        "conditioning": {"method": "vpa", "terminal": "recent_mean"},
        **{column: column for column in biology},
        "spawning_time": time,
        "recruitment": {"curve": "hockey_stick"},
        "fleets": {"fishery": {"weight": "catch_weight"}},
    }
    name = folder.resolve().name
    scenario = Converted(name, f"A VPA of the Lowestoft files in {name}.", int(catch.index[-1]), notices, model)
    vpa_tables.add_tables(scenario, catch, biology | {"catch_weight": catch_weight})
    notices += [
        f"Numbers are taken as thousands, weights as kg, and age {catch.columns[-1]} as a plus group with the F of the "
        "age below. The files state none of this, nor the ages of mean F: set 'f_ages' to report it.",
        vpa_tables.RECRUITMENT,
    ]
    if unused := [file.name for role, file in files.items() if role not in values.used]:
        notices.append(f"Not used: {', '.join(unused)}.")
    tune(scenario, [survey for file in tuning for survey in read_surveys(file)], catch, biology["weight"])
    return scenario


def _catch(values: _Values) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All that is caught, landed or not: numbers, and the weight of one fish."""
    files, notices = values.files, values.notices
    role = "total numbers" if "total numbers" in files else "numbers"
    given, name = values.read(role)[0], files[role].name
    apart = role == "numbers" and "discard numbers" in files
    discards = values.read("discard numbers")[0].reindex_like(given) if apart else given * 0
    catch = vpa_tables.usable_catch(given + discards, f"{name} with its discards" if apart else name, notices)
    given, discards = given.reindex_like(catch), discards.reindex_like(catch)
    total = "total catch weights" in files and (role == "total numbers" or apart or "catch weights" not in files)
    weight = values.like("total catch weights" if total else "catch weights", catch, needed=given > 0)
    if apart:
        notices.append(f"{name} is taken as landings, and the discards of {files['discard numbers'].name} are added.")
        if not total:
            discarded = discards * values.like("discard weights", catch, needed=discards > 0)
            weight = ((given * weight + discarded) / (given + discards)).fillna(weight)
    elif role == "total numbers" and not total and "numbers" in files:
        notices.append(f"There are no weights for the total catch, so those of {files['catch weights'].name} are used.")
    if (weight == 0).any(axis=None):
        notices.append("A catch weight that is zero or missing is replaced by the mean for its age.")
        weight = weight.mask(weight == 0, weight[weight > 0].mean(), axis=1).fillna(0)

    landed = None
    if "landed share" in files:
        landed = catch * values.like("landed share", catch, needed=given > 0)
    elif apart or (role == "total numbers" and "numbers" in files):
        landed = values.read("numbers")[0].reindex_like(catch)
    if landed is not None and (share := landed.iloc[-3:].sum(axis=None) / catch.iloc[-3:].sum(axis=None)) < 0.9995:
        notices.append(
            f"Discards, {1 - share:.0%} of the fish caught in the last 3 years, are part of the catch and all die. "
            "Every catch and TAC is landings plus discards; landings are not reported apart."
        )
    stated = next((one for one in ("total catch", "landings") if one in files), None)
    if stated is not None:
        tonnes = values.read(stated)[0].iloc[:, 0].reindex(catch.index)
        ratio = tonnes.sum() / (catch * weight).sum(axis=1)[tonnes.notna()].sum() if tonnes.any() else np.nan
        notices.append(
            f"{files[stated].name} is {ratio:.3g} times the numbers caught times their weights, which are used "
            "uncorrected." + ("" if 0.3 < ratio < 2 else " Check 'units'.")
        )
    return catch, weight


def _spawning(values: _Values, catch: pd.DataFrame, biology: dict[str, pd.DataFrame]) -> float:
    """The time of spawning, which is the share of F before it. A different share of M goes into `biology`."""
    shares = []
    for role in ("F before spawning", "M before spawning"):
        if role not in values.files:
            values.notices.append(f"There is no file of the share of {role}, so it is taken as 0.")
        shares.append(values.like(role, catch) if role in values.files else catch * 0)
        if (shares[-1] > 1).any(axis=None):
            raise InputError(f"{values.files[role]}: the share of {role} is above 1. Give proportions.")
    fishing, natural = shares
    mature = biology["maturity"].to_numpy() > 0
    if not mature[-3:].any():
        raise InputError(f"{values.files['maturity']}: no fish are mature in the last 3 years. Check the file.")
    recent = np.average(fishing.iloc[-3:], weights=biology["maturity"].iloc[-3:])
    time, among = min(round(float(recent), 6), 0.999999), fishing.to_numpy()[mature]
    if np.ptp(among) > 1e-6:
        values.notices.append(
            f"The share of F before spawning varies from {among.min():g} to {among.max():g}, but the model has one: "
            f"{time:g}, its recent mean among mature fish. SSB at an age is out by about the difference times F."
        )
    if np.abs(natural.to_numpy()[mature] - time).max() > 1e-5:
        biology["spawning_weight"] = biology["weight"] * np.exp((time - natural) * biology["natural_mortality"])
        values.notices.append(
            "The shares of M and F before spawning differ. The column spawning_weight makes up for that exactly, as "
            f"weight x exp(({time:g} - share of M) x M), so work it out again if you change M."
        )
    if catch.columns[0] == 0 and time > 0.5:
        values.notices.append(
            "Fish of age 0 are taken to come from the same year's SSB. If ages are winter rings of autumn spawners, "
            "they come from the year before: add 1 to every age."
        )
    return time
