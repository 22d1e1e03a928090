"""frasyr's CSV tables as a VPA. They hold data only: frasyr takes its settings from the call to `vpa()`."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.files import decode, read_bytes
from mse.importing import vpa_tables
from mse.importing.converted import Converted
from mse.tables import parse_table
from operating_models.tables.table import Table
from operating_models.tables.text import with_marks

_KIND = re.compile(r"(?<![a-z])(waa[._]catch|maa[._]tune|release[._][a-z]+|caa|waa|maa|m|index|cpue|vpa)(?![a-z])")
_YEAR = re.compile(r"x?(\d{4})(?:\.0|年|年度)?")
_DEFAULT_M = 0.4

_Tables = dict[str, tuple[str, pd.DataFrame]]
"""By kind: where it came from, and its values by year and age (or index)."""


def recognises(path: Path) -> bool:
    sets = _sets(path if path.is_dir() else path.parent)
    return any(path.is_dir() or path in files.values() for files in sets.values())


def _text(content: bytes, path: Path) -> str:
    text = decode(content, str(path), strict=False)
    return "\n".join(map(with_marks, text.splitlines()))


def _header(path: Path) -> list[str]:
    with path.open("rb") as file:
        first = _text(file.read(100_000), path).partition("\n")[0]
    return [cell.strip().strip('"').casefold() for cell in first.split(",")]


def _sets(folder: Path) -> dict[str, dict[str, Path]]:
    """Files by kind, for each set that has a catch at age. A set is named by what its files' names share."""
    sets: dict[str, dict[str, Path]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.casefold() != ".csv" or not path.is_file():
            continue
        stem, header = unicodedata.normalize("NFKC", path.stem).casefold(), _header(path)
        matches = sorted(_KIND.finditer(stem), key=lambda match: len(match[1]) >= 3)
        if {"year", "label"} <= set(header) and any(cell.startswith("age_") for cell in header):
            sets[path.name] = {"long": path}
        elif matches:
            match = matches[-1]
            kind = match[1].replace("_", ".").replace("cpue", "index")
            if kind != "caa" or any(_YEAR.fullmatch(cell) for cell in header[1:]):
                name = re.sub(r"[\W_]+", "_", f"{stem[: match.start()]}_{stem[match.end() :]}").strip("_")
                sets.setdefault(name, {}).setdefault(kind, path)
    return {name: files for name, files in sets.items() if "caa" in files or "long" in files}


def convert(path: Path) -> Converted:
    folder = path if path.is_dir() else path.parent
    every = _sets(folder)
    sets = {name: files for name, files in every.items() if path.is_dir() or path in files.values()}
    if len(sets) > 1:
        choices = ", ".join(files.get("caa", files.get("long", folder)).name for files in sets.values())
        raise InputError(f"{folder}: holds several frasyr sets. Give the path of one file of a set: {choices}.")
    ((name, files),) = sets.items()
    notices: list[str] = []
    known = {file for one in every.values() for file in one.values()}
    if strays := sorted(file.name for file in folder.glob("*.[cC][sS][vV]") if file not in known):
        notices.append(f"These are not named like the tables of a set, and are not used: {', '.join(strays)}.")
    given = _long(files["long"]) if "long" in files else _wide(files)
    for kind in ("caa", "waa", "maa"):
        if kind not in given:
            raise InputError(f"{path}: the set has no '{kind}' table. Add it, named and laid out like the others.")
    if released := [where for kind, (where, _) in given.items() if kind.startswith("release")]:
        raise InputError(f"{folder / released[0]}: releases of hatchery fish cannot be represented. Remove the table.")
    where, catch = given.pop("caa")
    if (catch.iloc[:, -1].isna() & catch.notna().any(axis=1)).any():
        raise InputError(
            f"{folder / where}: the oldest age is blank in some years. A plus group that changes age cannot be "
            "represented. Merge the oldest ages into one plus group for all years."
        )
    catch = vpa_tables.usable_catch(catch, where, notices)
    columns = {"waa": "weight", "maa": "maturity", "m": "natural_mortality", "waa.catch": "catch_weight"}
    used = {column: given.pop(kind) for kind, column in columns.items() if kind in given}
    biology = {column: vpa_tables.matching(table, catch, where, notices) for column, (where, table) in used.items()}
    vpa_tables.later_years(dict(used.values()), catch, notices)
    model: dict[str, Any] = {
        "conditioning": {"method": "vpa", "equation": "pope", "terminal": "recent_mean", "terminal_years": 3},
        **{column: column for column in biology if column != "catch_weight"},
        "recruitment": {"curve": "hockey_stick"},
    }
    if "catch_weight" in biology:
        model["fleets"] = {"fishery": {"weight": "catch_weight"}}
    if "natural_mortality" not in biology:
        model["natural_mortality"] = _natural_mortality(files.get("vpa"), len(catch.columns), notices)
    notices += [
        "The tables hold none of the arguments of frasyr's vpa(). The VPA is untuned, by Pope's approximation, with a "
        "plus group, alpha 1, the last F as the mean of the 3 years before, and spawning on 1 January. Change "
        "'conditioning' to match your call.",
        "The tables state no units. Biomass is numbers times weight as they stand, labelled t: set 'units'.",
        vpa_tables.RECRUITMENT,
    ]
    name = name.removesuffix(".csv") or folder.resolve().name
    description = f"A VPA of the frasyr tables {name}."
    scenario = Converted(name, description, int(catch.index[-1]), notices, model, units={"weight": "t"})
    vpa_tables.add_tables(scenario, catch, biology)
    if "index" in given:
        _add_indices(scenario, given.pop("index")[1], catch.index)
    notices += [f"{where} is not used." for where, _ in given.values()]
    return scenario


def _add_indices(scenario: Converted, table: pd.DataFrame, years: pd.Index) -> None:
    values, notices = {}, scenario.notices
    for label, series in table.items():
        index = "index_" + re.sub(r"\W+", "_", str(label)).strip("_")
        if series.loc[: years[0] - 1].notna().any():
            notices.append(f"{index}: values before the VPA's first year, {years[0]}, are not used.")
        if (usable := vpa_tables.usable_index(series, index, years, notices)) is not None:
            values[index] = usable
    if values:
        vpa_tables.add_indices(scenario, values, {index: {"measure": "numbers", "time": 0} for index in values})
        notices.append(
            "The tables do not say what an index measures (abund, min.age, max.age, b.est). Each is ASSUMED to follow "
            "total numbers on 1 January, and none moves the fit. Set each one's 'measure', 'selectivity' and 'power', "
            "then tune with 'terminal: free', 'recent_selectivity' or 'fixed_selectivity'."
        )


def _by_year(values: pd.DataFrame, where: str, *, ages: bool) -> pd.DataFrame:
    for axis, what in ((values.index, "year"), (values.columns, "age" if ages else "index")):
        if axis.has_duplicates:
            raise InputError(f"{where}: {what} {axis[axis.duplicated()][0]} is given twice. Keep one.")
    values = values.reindex(range(values.index.min(), values.index.max() + 1))
    return values.reindex(columns=range(values.columns.min(), values.columns.max() + 1)) if ages else values


def _wide(files: dict[str, Path]) -> _Tables:
    found: _Tables = {}
    for kind, path in files.items():
        if kind.startswith("release"):
            found[kind] = (path.name, pd.DataFrame())
        elif kind != "vpa":
            found[kind] = (path.name, _ages_down(_text(read_bytes(path), path), str(path), ages=kind != "index"))
    return found


def _ages_down(text: str, name: str, *, ages: bool) -> pd.DataFrame:
    header, _, body = text.partition("\n")
    # R leaves the first heading blank, or leaves it out.
    corner, _, rest = header.partition(",")
    years_only = header if _YEAR.fullmatch(corner.strip('" ').lower()) else rest
    table = parse_table(f"row,{years_only}\n{body}".encode(), name, reshape=False)
    headings = list(table.columns)[1:]
    years = [_YEAR.fullmatch(heading) for heading in headings]
    if not years or not all(years):
        stray = next((heading for heading, year in zip(headings, years, strict=True) if not year), "")
        raise InputError(f"{name}, line 1: '{stray}' is not a year. Put years across and ages (or indices) down.")
    rows: list[Any] = list(table.labels("row"))
    if ages:
        found = [re.fullmatch(r"\D*?(\d+)\D*", row) for row in rows]
        table.refuse([not age for age in found], "row", "is not an age. Put the ages in the first column")
        rows = [int(age[1]) for age in found if age]
    values = [table.numbers(heading, missing=True) for heading in headings]
    return _by_year(pd.DataFrame(values, [int(year[1]) for year in years if year], rows), name, ages=ages)


def _long(path: Path) -> _Tables:
    """One table, with the columns year, label, fishery, age_0 ... and value."""
    table, found = parse_table(_text(read_bytes(path), path).encode(), str(path), reshape=False), {}
    ages = {int(column[4:]): column for column in table.columns if re.fullmatch(r"age_\d+", column)}
    for label in dict.fromkeys(table.labels("label")):
        rows, where = table.where("label", label), f"{path.name} ({label})"
        if label == "abund":
            found["index"] = (where, _long_indices(rows))
        else:
            values = pd.DataFrame({age: rows.numbers(column, missing=True) for age, column in ages.items()})
            values.index = pd.Index(rows.whole("year"))
            found[label.casefold()] = (where, _by_year(values, f"{path} ({label})", ages=True))
    return found


def _long_indices(rows: Table) -> pd.DataFrame:
    years = range(min(rows.whole("year")), max(rows.whole("year")) + 1)
    names = tuple(dict.fromkeys(rows.labels("fishery")))
    return pd.DataFrame(rows.arrange(rows.numbers("value", missing=True), year=years, fishery=names), years, names)


def _natural_mortality(output: Path | None, ages: int, notices: list[str]) -> float | list[float]:
    """For a set with no table of M: that in frasyr's output beside it, if it is the same in all years."""
    if output is not None:
        text = _text(read_bytes(output), output)
        if section := re.search(r"^# M at age[^\n]*\n([^#]+)", text, re.MULTILINE):
            values = _ages_down(section[1].strip(), f"{output} (M at age)", ages=True).to_numpy()
            if values.shape[1] == ages and np.all(values == values[0]):
                notices.append(f"The set has no table of M, so M is taken from frasyr's output, {output.name}.")
                return values[0].tolist()
    notices.append(
        f"The set has no table of M, so it is ASSUMED to be {_DEFAULT_M}. Every result depends on it: set "
        "'natural_mortality' to the M that you give frasyr."
    )
    return _DEFAULT_M
