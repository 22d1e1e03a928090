import numpy as np
import pytest

import mse
from mse.views.terminal import print_comparison, print_conditioning
from operating_models.conditioning import stated
from operating_models.errors import FitError

GRID = {"M": {"set": "natural_mortality", "levels": [0.2, 0.25, 0.3], "weights": [4, 1, 3]}}


@pytest.fixture
def failing(monkeypatch):
    """The natural mortalities at which conditioning fails."""
    values, build = {0.2}, stated.StatedSetup.build

    def attempt(setup, fit):
        if setup.model.source.model.natural_mortality in values:
            raise FitError("the fit did not converge")
        return build(setup, fit)

    monkeypatch.setattr(stated.StatedSetup, "build", attempt)
    return values


def test_by_default_a_failure_stops_the_run_and_names_the_remedy(run, failing):
    with pytest.raises(mse.RunError, match=r"(?s)M = 0\.2: the fit did not converge.*failed_cells: leave_out"):
        run({"grid": GRID})


def test_a_cell_left_out_keeps_a_last_row_and_is_reported(run, failing, capsys):
    results = run({"grid": GRID, "failed_cells": "leave_out", "robustness": {"again": {"description": "The same"}}})
    cells = results.cells()
    assert cells.index.get_level_values("M").tolist() == ["0.25", "0.3", "0.2"]
    assert results.axes() == {"M": ["0.2", "0.25", "0.3"]}
    np.testing.assert_allclose(cells["weight"], [0.25, 0.75, 0])
    np.testing.assert_allclose(cells["prior_weight"], [0.125, 0.375, 0.5])
    assert cells["converged"].tolist() == [True, True, False]
    assert cells["failure"].tolist() == ["", "", "the fit did not converge"]
    assert cells["msy"].isna().tolist() == [False, False, True]
    assert any("M = 0.2 (prior weight 0.5) is left out" in notice for notice in results.notices)

    without = run({"grid": {"M": GRID["M"] | {"only": [0.25, 0.3]}}})
    assert results.dataset("projection").equals(without.dataset("projection"))
    for show in (print_comparison, print_conditioning):
        capsys.readouterr()
        show(results)
        printed = capsys.readouterr().out
        assert printed.count("1 of 3 cells could not be fitted and is left out, with 50% of the prior weight") == 2
        assert "M = 0.2: the fit did not converge" in printed


def test_a_set_needs_one_fitted_cell_with_weight(run, failing):
    with pytest.raises(mse.RunError, match="only cells of weight 0"):
        run({"grid": {"M": GRID["M"] | {"weights": [1, 0, 0]}}, "failed_cells": "leave_out"})
    failing.update({0.25, 0.3})
    with pytest.raises(mse.RunError, match="Every cell of the reference set failed"):
        run({"grid": GRID, "failed_cells": "leave_out"})
