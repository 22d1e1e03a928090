"""The diagnostic charts show the stored numbers of the right cell."""

import numpy as np
import pytest
import vl_convert
import xarray as xr

import mse
from mse.charts.diagnostics import FIGURES, diagnostic_figures
from mse.language import LANGUAGES, Words
from mse.results.file import ResultsFile
from tests.scenarios import example, write_scenario


class CatchAtAgeFile(ResultsFile):
    """Cell 0 is the heaviest but has no diagnostics, and cell 2 outweighs cell 1."""

    def __init__(self):
        labels = {"cell": [1, 2], "year": [2001, 2002, 2003], "fleet": ["it's"], "series": ["it's ages"], "age": [1, 2]}
        labels |= {"length": [10.0, 15.0], "point": [0, 1, 2], "component": ["priors", "cpue index", "tags"]}
        random = np.random.default_rng(1)

        def group(dims, *names):
            coords = {dim: labels[dim] for dim in ("cell", *dims.split())}
            shape = [len(values) for values in coords.values()]
            return xr.Dataset({name: (list(coords), random.random(shape)) for name in names}, coords)

        profile = group("point", "parameter_value").assign(profiled=("cell", ["r0", "r0"]))
        profile["negative_log_likelihood"] = ("cell", "point", "component"), [[[5, 1, 9], [5, 2, 6], [5, 4, 7]]] * 2
        self.data = {
            "catches": group("fleet age", "selectivity"),
            "composition_means": group("series year", "observed_mean", "fitted_mean", "mean_error"),
            "age_compositions": group("fleet year age", "pearson_residual"),
            "length_compositions": group("fleet year length", "pearson_residual"),
            "tags": group("year", "returned", "fitted_returns"),
            "profile": profile.assign_coords(component=labels["component"]),
            "cells": xr.Dataset({"weight": ("cell", [0.5, 0.2, 0.3])}, {"cell": [0, 1, 2], "axis": []}),
        }
        self.data["cells"]["level"] = ("cell", "axis"), np.empty((3, 0), dtype=object)

    def groups(self, trial):
        return [f"diagnostics/{name}" for name in self.data]

    def load(self, group, trial=None):
        return self.data[group.removeprefix("diagnostics/")]


@pytest.fixture(scope="module")
def vpa(tmp_path_factory):
    scenario, files = example("takabe")
    changes = {"robustness": None, "grid.steepness": None, "grid.cpue": None, "operating_model.conditioning.draws": 5}
    folder = write_scenario(tmp_path_factory.mktemp("vpa"), changes, files, scenario)
    with mse.condition(folder, out=folder, jobs=1):
        return ResultsFile(next(folder.rglob("*.nc")))


@pytest.fixture
def catch_at_age():
    return CatchAtAgeFile()


def plotted(file, key, field, cell=None):
    return [row[field] for row in FIGURES[key](file, None, Words(), cell).spec["datasets"]["values"]]


@pytest.mark.parametrize(
    ("source", "key", "field", "group", "variable"),
    [
        ("vpa", "index_fits", "observed", "indices", "observed"),
        ("vpa", "index_fits", "fitted", "indices", "fitted"),
        ("vpa", "index_residuals", "residual", "indices", "residual"),
        ("vpa", "stock_recruit", "ssb", "recruitment", "parent_ssb"),
        ("vpa", "retrospective", "ssb", "retrospective", "ssb"),
        ("catch_at_age", "selectivity", "selectivity", "catches", "selectivity"),
        ("catch_at_age", "composition_means", "fitted", "composition_means", "fitted_mean"),
        ("catch_at_age", "tag_returns", "observed", "tags", "returned"),
    ],
)
def test_plotted_numbers_are_the_stored_ones(request, source, key, field, group, variable):
    file = request.getfixturevalue(source)
    stored = file.load(f"diagnostics/{group}")[variable].isel(cell=-1)
    shown = [value for value in plotted(file, key, field, int(stored["cell"])) if value is not None]
    np.testing.assert_allclose(shown, stored.values[np.isfinite(stored.values)], rtol=1e-4)


def test_the_heaviest_cell_with_the_diagnostic_is_shown(catch_at_age):
    assert FIGURES["tag_returns"](catch_at_age, None, Words(), None).reading.endswith("cell 2.")
    assert FIGURES["tag_returns"](catch_at_age, None, Words(), 0) is None
    catch_at_age.data["tags"]["returned"][1] = np.nan
    assert FIGURES["tag_returns"](catch_at_age, None, Words(), None).reading.endswith("cell 1.")


def test_the_reading_names_the_levels_of_the_cell(vpa):
    assert FIGURES["index_fits"](vpa, None, Words(), None).reading.endswith("cell 1 (M: 0.357).")


def test_residuals_cover_ages_and_lengths(catch_at_age):
    stored = [catch_at_age.data[f"{kind}_compositions"]["pearson_residual"][1, 0] for kind in ("age", "length")]
    np.testing.assert_allclose(plotted(catch_at_age, "composition_residuals", "residual"), np.vstack(stored), atol=0.05)
    assert plotted(catch_at_age, "composition_residuals", "edges")[::3] == [[0.5, 1.5, 2.5], [10, 15, 20]]


def test_a_pooled_bin_is_drawn_over_all_that_it_holds(catch_at_age):
    catch_at_age.data["length_compositions"]["pearson_residual"][1, 0, 0, 1] = np.nan
    assert plotted(catch_at_age, "composition_residuals", "edges")[3:5] == [[10, 20], [10, 15, 20]]


def test_profile_has_the_total_and_moving_components_less_their_minima(catch_at_age):
    names, changes = (plotted(catch_at_age, "likelihood_profile", field) for field in ("component", "change"))
    curves = {names[n]: changes[n : n + 3] for n in range(0, len(names), 3)}
    assert curves == {"Total": [2, 0, 3], "cpue index": [0, 1, 3], "tags": [3, 0, 1]}


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("source", ["vpa", "catch_at_age"])
def test_every_figure_compiles(request, source, language):
    figures = diagnostic_figures(request.getfixturevalue(source), None, Words(language))
    assert len(figures) == 5
    for figure in figures:
        assert vl_convert.vegalite_to_vega(figure.titled())["marks"]
