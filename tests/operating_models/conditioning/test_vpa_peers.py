"""The VPA against the results of frasyr 2.2 and of XSA for their own example data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.scenarios import write_scenario

# frasyr's iterations stop early: its F at the two oldest ages, equal in theory, differ in the seventh digit.
UNTUNED, TUNED = 1e-5, 1e-4


@pytest.fixture
def frasyr(reference):
    return reference("frasyr")


def long(path):
    """By (year, age), from a table with ages in rows and years in columns."""
    wide = pd.read_csv(path, index_col=0).rename(columns=int)
    return wide.rename_axis(index="age", columns="year").T.stack()


def tables(folder, pattern):
    return [long(folder / pattern.format(name)) for name in ("caa", "waa", "maa")]


def condition(folder, data, natural, conditioning, indices=None, values=None, *, plus_group=True):
    catch, weight, maturity = data
    last = int(catch.index[-1][0])
    scenario = {
        "name": "peer",
        "seed": 1,
        "replicates": 2,
        "data": {"catch_at_age": "caa.csv", "biology": "biology.csv"},
        "units": {"weight": "t"},
        "operating_model": {
            "conditioning": {"method": "vpa", "draws": 0, "peels": 0, **conditioning},
            "natural_mortality": natural,
            "plus_group": plus_group,
            "weight": "weight",
            "maturity": "maturity",
            "recruitment": {"curve": "mean"},
            "indices": indices or {},
        },
        "management": {"first_year": last + 1, "last_year": last + 3},
    }
    files = {
        "caa.csv": catch.rename("number").to_csv(),
        "biology.csv": pd.DataFrame({"weight": weight, "maturity": maturity}).to_csv(),
    }
    if indices:
        scenario["data"]["indices"], files["indices.csv"] = "indices.csv", values.to_csv(index=False)
    with mse.condition(write_scenario(folder, files=files, base=scenario), out=folder, jobs=1) as results:
        groups = ["history", "diagnostics/stock", *(["diagnostics/indices"] if indices else [])]
        return [results.dataset(group).isel(cell=0).load() for group in groups]


def compare(history, stock, path, tolerance, *, last_recruits=True):
    expected = pd.read_csv(path).set_index(["year", "age"]).to_xarray()
    kept = slice(None) if last_recruits else np.arange(expected.naa.size) != expected.naa.size - expected.sizes["age"]
    pairs = {
        "numbers": (stock.numbers.values.ravel()[kept], expected.naa.values.ravel()[kept]),
        "f": (stock.f_at_age.values.ravel()[kept], expected.faa.values.ravel()[kept]),
        "ssb": (history.ssb.values, expected.ssb.sum("age").values),
    }
    for name, (ours, theirs) in pairs.items():
        assert_allclose(ours, theirs, rtol=tolerance, err_msg=name)


@pytest.mark.parametrize(("equation", "result"), [("pope", "vout1"), ("baranov", "vout1a")])
def test_untuned(tmp_path, frasyr, equation, result):
    fit = condition(tmp_path, tables(frasyr, "ex1_{}.csv"), 0.4, {"equation": equation})
    compare(*fit, frasyr / f"reference_ex1_{result}.csv", UNTUNED)


def test_untuned_with_two_recent_years(tmp_path, frasyr):
    fit = condition(tmp_path, tables(frasyr, "ex2_{}.csv"), 0.5, {"equation": "pope", "terminal_years": 2})
    compare(*fit, frasyr / "reference_stored_ex2.csv", UNTUNED)


def test_untuned_apart_from_recruits_that_were_set_by_hand(tmp_path, frasyr):
    fit = condition(tmp_path, tables(frasyr, "{}_pma.csv"), 0.5, {"equation": "pope"})
    compare(*fit, frasyr / "reference_stored_pma.csv", UNTUNED, last_recruits=False)


def test_tuned_with_fixed_selectivity(tmp_path, frasyr):
    """frasyr's least squares are on the log scale."""
    untuned = pd.read_csv(frasyr / "reference_ex1_vout1.csv")
    terminal = {"terminal": "fixed_selectivity", "terminal_selectivity": untuned.faa[untuned.year == 2000].tolist()}
    values = long(frasyr / "ex1_index.csv").rename("total").reset_index()[["year", "total"]]
    indices = {"total": {"measure": "numbers", "time": 0}}
    *fit, index = condition(tmp_path, tables(frasyr, "ex1_{}.csv"), 0.4, terminal, indices, values)
    compare(*fit, frasyr / "reference_ex1_vout2.csv", TUNED)
    assert_allclose([index.catchability.item(), index.sd.item()], [0.727981, 0.1826369], rtol=TUNED)


def test_tuned_to_six_indices_with_estimated_powers(tmp_path, frasyr):
    table = pd.read_csv(frasyr / "all_dummy_data_estb.csv")
    ages = {f"age_{age}": age for age in range(4)}
    by_age = table.rename(columns=ages).set_index(["label", "year"])[list(ages.values())].rename_axis(columns="age")
    data = [by_age.loc[label].stack() for label in ("caa", "waa", "maa")]
    values = table[table.label == "abund"].assign(index=lambda rows: rows.fishery.map("i{:.0f}".format))
    indices = {
        f"i{number}": {"measure": "numbers", "time": 0, "power": "estimate", "selectivity": {"ages": {seen: 1}}}
        for number, seen in enumerate(["0-3", "0-3", "0", "0", "0-3", "0-3"], 1)
    }
    free = {"equation": "pope", "terminal": "free"}
    *fit, index = condition(tmp_path, data, 0.4, free, indices, values[["year", "index", "value"]])
    compare(*fit, frasyr / "reference_stored_estb_tuned.csv", TUNED)
    expected = pd.read_csv(frasyr / "reference_stored_estb_q_b_sigma.csv")
    assert_allclose(index.power, expected.b, rtol=TUNED)
    assert_allclose(index.sd, expected.sigma, rtol=TUNED)
    assert_allclose(index.catchability, expected.q, rtol=TUNED)


def test_popes_back_calculation_of_plaice_is_xsas(tmp_path, reference):
    """Given XSA's F in the last year, and its ratio at the two oldest true ages. Its plus group is no cohort."""
    folder = reference("xsa_ple4")
    stock, xsa = (
        pd.read_csv(folder / name).query("age < 10").set_index(["year", "age"])
        for name in ("stock.csv", "reference_n_f.csv")
    )
    f = xsa.f.unstack()
    conditioning = {
        "equation": "pope",
        "terminal": "fixed_selectivity",
        "terminal_selectivity": f.loc[2008].tolist(),
        "terminal_f": float(f.loc[2008].max()),
        "oldest_f_ratio": {str(year): ratio for year, ratio in (f[9] / f[8]).items()},
    }
    _, ours = condition(tmp_path, (stock.catch_n, stock.stock_wt, stock.mat), 0.1, conditioning, plus_group=False)
    assert_allclose(ours.numbers, xsa.n.unstack(), rtol=1e-10)
    assert_allclose(ours.f_at_age, f, rtol=1e-10)
