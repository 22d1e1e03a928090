"""Small scenarios for tests. All their data are simulated."""

import copy
from pathlib import Path

from ruamel.yaml import YAML

EXAMPLES = Path(__file__).resolve().parents[1] / "scenarios"

SMALL = {
    "name": "small",
    "seed": 7,
    "replicates": 40,
    "data": {"catch": "catch.csv"},
    "operating_model": {
        "conditioning": {"method": "stated", "depletion": 0.4},
        "ages": "0-12",
        "natural_mortality": 0.25,
        "weight": {"curve": "von_bertalanffy", "linf": 1.7, "k": 0.3, "t0": -0.5, "b": 3},
        "maturity": {"ages": {"3": 0.5, "4+": 1}},
        "recruitment": {"steepness": 0.75, "sd": 0.4},
        "fleets": {"trawl": {"selectivity": {"curve": "logistic", "a50": 3, "a95": 5}}},
        "indices": {"survey": {"simulated": True, "sd": 0.2, "fleet": "trawl"}},
    },
    "management": {"first_year": 2021, "last_year": 2035},
    "procedures": {"Constant": {"rule": "constant_catch", "tac": 80}, "Slope": {"rule": "index_slope"}},
}
SMALL_CATCH = "year,catch\n" + "".join(f"{year},100\n" for year in range(2001, 2021))


def changed(scenario, changes):
    """A copy with values replaced by dotted path from the top. None removes a key."""
    scenario = copy.deepcopy(scenario)
    for path, value in changes.items():
        *parents, key = path.split(".")
        node = scenario
        for parent in parents:
            node = node.setdefault(parent, {})
        if value is None:
            node.pop(key, None)
        else:
            node[key] = value
    return scenario


def write_scenario(folder, changes=None, files=None, base=SMALL):
    """Write `base` with `changes` into `folder`, with catch.csv and any other `files` (name: text)."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {"catch.csv": SMALL_CATCH, **(files or {})}.items():
        (folder / name).write_text(text, encoding="utf-8")
    YAML().dump(changed(base, changes or {}), folder / "scenario.yaml")
    return folder


def example(name):
    """An example's scenario as a dictionary, and its other files, to pass to `write_scenario`.

    Its searches are left out, since they are slow and name procedures that a test may replace.
    """
    files = {path.name: path.read_text(encoding="utf-8") for path in (EXAMPLES / name).iterdir() if path.is_file()}
    return changed(YAML(typ="safe").load(files.pop("scenario.yaml")), {"searches": None}), files
