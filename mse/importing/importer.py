"""Recognising another tool's files, writing them as a scenario, and checking that against the source."""

import contextlib
import importlib
import io
import tempfile
import textwrap
import zlib
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd
from ruamel.yaml import YAML

from mse.errors import InputError, RunError
from mse.files import replacing
from mse.importing.converted import Converted
from mse.scenario.schema import FORMAT
from mse.spreadsheets import write_csv
from mse.study.commands import check, condition
from mse.text import frame_text

_FORMATS = {
    "stock_synthesis": "Stock Synthesis output (Report.sso, its folder, or a folder of such folders)",
    "asap": "ASAP 3 input (a .dat file)",
    "lowestoft": "a Lowestoft file set (its folder or its index file)",
    "frasyr": "frasyr's CSV tables (their folder)",
}
"""Each is a module with `recognises(path)` and `convert(path)`."""
_YEARS = 20


@dataclass(frozen=True)
class Imported:
    """The outcome of an import."""

    path: Path
    """Of the scenario file."""
    notices: tuple[str, ...]
    match: pd.DataFrame
    """Our figures beside the source's, for each model that came with a fit. For SSB, the year that differs most."""

    def __str__(self) -> str:
        lines = [f"Notice: {notice}" for notice in self.notices]
        if len(self.match):
            shown = self.match.assign(difference=self.match["difference"].map("{:+.3%}".format))
            shown = shown if shown["model"].any() else shown.drop(columns="model")
            lines += ["How closely it matches the source:", frame_text(shown, ",.6g")]
        return "\n".join([*lines, f'Wrote {self.path}. Run it with: mse run "{self.path.parent}"'])


def import_assessment(path: str | Path, *, out: str | Path) -> Imported:
    """Write a scenario, with its tables, into the folder `out` from another tool's files. Nothing is overwritten."""
    path, out = Path(path), Path(out)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    converted: Converted = _reader(path).convert(path)
    for name in ("scenario.yaml", *converted.tables):
        if (out / name).exists():
            raise InputError(f"{out / name}: already exists. Choose a new or empty folder.")
    for name, table in converted.tables.items():
        write_csv(table, out / name)
    with replacing(out / "scenario.yaml") as partial:
        partial.write_text(_scenario_text(converted), encoding="utf-8")
    try:
        notices = check(out).notices
        match = _match(converted, out)
    except (InputError, RunError) as error:
        raise type(error)(f"The import is written to {out}, but cannot run until this is mended:\n{error}") from error
    return Imported(out / "scenario.yaml", (*converted.notices, *notices), match)


def _reader(path: Path) -> ModuleType:
    for name in _FORMATS:
        reader = importlib.import_module(f"{__package__}.{name}")
        # What cannot be read, or unzipped, is not in that format.
        with contextlib.suppress(OSError, InputError, EOFError, zlib.error):
            if reader.recognises(path):
                return reader
    raise InputError(f"{path}: is not in a format that can be imported. Give one of: {'; '.join(_FORMATS.values())}.")


def _scenario_text(converted: Converted) -> str:
    first = converted.last_year + 1
    procedures: dict[str, Any] = {
        "Recent catch": {"rule": "mean_catch", "years": 3},
        "Three quarters of it": {"rule": "mean_catch", "years": 3, "multiplier": 0.75},
        "Recent effort": {"rule": "constant_effort"},
        "40-10 rule": {"rule": "hockey_stick", "estimator": "shortcut", "limits": {"max_change": 0.25}},
    }
    if converted.continuing:
        index = converted.continuing[0]
        procedures["Index trend"] = {"rule": "index_slope", "index": index, "limits": {"max_change": 0.25}}
    scenario = {
        "format": FORMAT,
        "name": converted.name,
        "description": converted.description,
        "replicates": 500,
        **converted.settings,
        "operating_model": {**converted.model, "shortcut": {"sd": 0.2, "autocorrelation": 0.5}},
        "management": {"first_year": first, "last_year": first + _YEARS - 1},
        "procedures": procedures,
    }
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width, yaml.allow_unicode = None, 120, True
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump(scenario, text)
    notes = ["Imported. The management, the procedures and the shortcut's error are only a start.", *converted.notices]
    return "".join(f"# {line}\n" for note in notes for line in textwrap.wrap(note, 116)) + text.getvalue()


def _match(converted: Converted, out: Path) -> pd.DataFrame:
    rows = []
    if converted.fits:
        with tempfile.TemporaryDirectory() as work, condition(out, out=work) as results:
            cells, history = results.cells(), results.dataset("history")["ssb"].load()
        for label, fit in converted.fits.items():
            cell = cells.iloc[list(cells.index.get_level_values(0)).index(label) if label else cells["weight"].argmax()]
            ours = history.sel(cell=cell["cell"]).to_series()
            year = (ours / fit.ssb[fit.ssb > 0] - 1).abs().idxmax()
            rows.append((label, f"ssb, at worst ({year})", fit.ssb[year], ours[year]))
            rows += [(label, name, value, cell[name]) for name, value in fit.points.items()]
    table = pd.DataFrame(rows, columns=["model", "quantity", "source", "ours"])
    return table.assign(difference=table["ours"] / table["source"] - 1)
