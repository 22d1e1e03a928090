"""A fit to real data: Indian Ocean bigeye tuna, 1950-2011. There is no published fit to these tables to match."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import mse
from tests.scenarios import write_scenario

AGES = np.arange(10)
FLEETS = ("LL", "FS", "LS", "OTHER")
SELECTIVITY = {"fit": "by_age", "ages": "0-7", "smoothness": 1.0}
SCENARIO = {
    "name": "bigeye",
    "data": {"catch_at_age": "caa.csv", "indices": "cpue.csv"},
    "operating_model": {
        "conditioning": {"method": "catch_at_age", "detail": "none"},
        "natural_mortality": [0.8, 0.8] + [0.4] * 8,
        "recruitment": {"steepness": 0.8, "sd": 0.4},
        "fleets": {name: {"selectivity": dict(SELECTIVITY), "sample_size": 20} for name in FLEETS},
        "indices": {"cpue": {"column": "trop", "fleet": "LL", "measure": "numbers", "cv": 0.2}},
    },
    "management": {"first_year": 2012, "last_year": 2020},
}


@pytest.fixture(scope="module")
def landed(reference):
    """The reported tonnes by year."""
    return pd.read_csv(reference("iotc_bigeye_catch_at_age") / "nc.dat", sep="\t", index_col="Year")["NCmtFish"]


@pytest.fixture(scope="module")
def weight(reference, landed):
    """A growth curve fitted to the reported tonnes. The one that comes with the tables gives about twice as many."""
    caught = pd.read_csv(reference("iotc_bigeye_catch_at_age") / "catch_at_age_by_fishery_annual.csv")
    numbers = caught.groupby(["year", "age"])["number"].sum().unstack().loc[1955:]

    def curve(p):
        return p[0] + p[1] / (1 + np.exp(-p[2] * (AGES - p[3])))

    def misfit(p):
        return np.log(numbers @ curve(p) / 1000 / landed.loc[1955:])

    return curve(optimize.least_squares(misfit, [0.5, 80, 1, 4], bounds=(0, np.inf)).x)


@pytest.fixture(scope="module")
def bigeye(reference, weight, tmp_path_factory):
    """The results, the catch in numbers by (year, fleet) and age, and the CPUE."""
    source = reference("iotc_bigeye_catch_at_age")
    caught = pd.read_csv(source / "catch_at_age_by_fishery_annual.csv").rename(columns={"fishery": "fleet"})
    cpue = pd.read_csv(source / "cpue.dat", sep="\t")
    files = {"caa.csv": caught.to_csv(index=False), "cpue.csv": cpue.to_csv(index=False)}
    maturity = 1 / (1 + np.exp(-0.25 * ((weight / 3.661e-5) ** (1 / 2.901) - 110.888))) * (AGES > 0)
    biology = {"operating_model.weight": weight.tolist(), "operating_model.maturity": maturity.tolist()}
    folder = write_scenario(tmp_path_factory.mktemp("bigeye"), biology, files, SCENARIO)
    with mse.condition(folder, out=folder, jobs=1) as results:
        numbers = caught.pivot(index=["fleet", "year"], columns="age", values="number")
        yield results, numbers, cpue.set_index("year")["trop"]


def group(results, name):
    return results.dataset(f"diagnostics/{name}").isel(cell=0)


def test_it_converges_away_from_the_harvest_cap(bigeye):
    likelihood = group(bigeye[0], "likelihood")
    assert likelihood["gradient"] < 5e-3
    assert likelihood["negative_log_likelihood"].sel(component="harvest cap") == 0


@pytest.mark.parametrize("fleet", FLEETS)
def test_catches_are_reproduced(bigeye, weight, fleet):
    results, numbers, _ = bigeye
    tonnes = (numbers.loc[fleet] @ weight / 1000).reindex(range(1950, 2012), fill_value=0)
    np.testing.assert_allclose(group(results, "catches")["fitted_catch"].sel(fleet=fleet), tonnes, rtol=1e-8)


def test_the_cpue_is_followed_within_its_stated_error(bigeye):
    results, _, cpue = bigeye
    fitted = group(results, "indices")["fitted"].sel(index="cpue", year=cpue.index.values).values
    residuals = np.log(cpue.values / fitted)
    assert residuals.mean() == pytest.approx(0, abs=1e-9)
    assert residuals.std() < 0.2
    assert residuals.var() < 0.5 * np.log(cpue.values).var()


@pytest.mark.parametrize("fleet", FLEETS)
def test_mean_ages_are_followed(bigeye, fleet):
    results, numbers, _ = bigeye
    own = numbers.loc[fleet][numbers.loc[fleet].sum(axis=1) > 0]
    observed = own @ AGES / own.sum(axis=1)
    means = group(results, "composition_means").sel(series=f"{fleet} ages", year=own.index.values)
    np.testing.assert_allclose(means["observed_mean"], observed)
    # One selectivity for all years can match the level, to the precision of one year's sample.
    assert abs((observed.values - means["fitted_mean"].values).mean()) < means["mean_error"].mean()


def test_msy_is_of_the_size_that_the_fishery_has_sustained(bigeye, landed):
    fitted = group(bigeye[0], "catches")["fitted_catch"].sum("fleet")
    np.testing.assert_allclose(fitted.sel(year=slice(1955, None)), landed.loc[1955:], rtol=0.1)
    assert landed.loc[1980:].min() < bigeye[0].cells()["msy"].item() < 2 * landed.max()
