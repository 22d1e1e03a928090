from dataclasses import replace

import numpy as np
import xarray as xr

from mse.storage.stacking import stack_cells
from mse.views.terminal import print_conditioning
from operating_models.conditioning import stated


def test_stacking_agrees_with_an_outer_join_but_keeps_the_order_of_text():
    random = np.random.default_rng(1)
    parts = {}
    for cell, names, years in [(0, ["z", "b"], [2002, 2003]), (3, ["a", "z"], [2001, 2002]), (4, ["z"], [2003])]:
        values = {"x": (("name", "year"), random.random((len(names), len(years)))), "count": cell}
        parts[cell] = xr.Dataset(values, {"name": names, "year": years})
    expected = xr.concat(parts.values(), "cell", data_vars="all", join="outer").assign_coords(cell=list(parts))
    parts[3] = parts[3].transpose("year", "name")
    xr.testing.assert_equal(stack_cells(parts), expected.sel(name=["z", "b", "a"]))


def test_stacking_fills_flags_and_text_and_shares_coordinates_that_agree():
    def part(names, owner):
        values = {"flag": ("name", [True] * len(names)), "note": ("name", names)}
        return xr.Dataset(values, {"name": names, "upper": ("name", [name.upper() for name in names]), "owner": owner})

    stacked = stack_cells({0: part(["b"], "x"), 1: part(["a", "b"], "y")})
    assert stacked["flag"].values.tolist() == [[True, False], [True, True]]
    assert stacked["note"].values.tolist() == [["b", ""], ["b", "a"]]
    assert stacked["upper"].values.tolist() == ["B", "A"]
    assert stacked["owner"].values.tolist() == ["x", "y"]


def test_likelihoods_parameters_and_a_single_rho_are_printed(run, monkeypatch, capsys):
    build = stated.StatedSetup.build

    def with_diagnostics(setup, fit):
        m = setup.model.source.model.natural_mortality
        parts = {"negative_log_likelihood": ("component", [1000 + m, 2]), "gradient": m / 100, "evaluations": 9}
        found = {"likelihood": xr.Dataset(parts, {"component": ["tags", "index"]})}
        if m == 0.3:
            columns = {"estimate": [5.0, 6.0], "standard_error": [0.5, 0.6], "headline": [True, False]}
            by_name = {name: ("parameter", values) for name, values in columns.items()}
            found["parameters"] = xr.Dataset(by_name, {"parameter": ["r0", "deviation"]})
            found["retrospective"] = xr.Dataset({"rho_ssb": 0.125})
        return replace(build(setup, fit), diagnostics=found)

    monkeypatch.setattr(stated.StatedSetup, "build", with_diagnostics)
    grid = {"M": {"set": "natural_mortality", "levels": [0.2, 0.3]}}
    print_conditioning(run({"grid": grid, "robustness": {"again": {"description": "The same"}}}))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"M tags index", "0.2 1,000.20 2.00", "median 1,000.25 2.00", "r0 5.00 0.500"} <= set(lines)
    assert {"Largest gradient: 0.0030, for M = 0.3", "Mohn's rho (SSB) for M = 0.3: 0.125"} <= set(lines)
    assert "Parameters for M = 0.3" in lines
    assert not any("deviation" in line for line in lines)
