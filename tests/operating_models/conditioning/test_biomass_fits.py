"""The state-space biomass models against published fits and simulated truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import mse
from operating_models.conditioning.methods import set_up
from operating_models.numerics.parameters import Declarations, Estimated
from tests.operating_models import biomass_cases as cases

CATCH = np.interp(np.arange(23), [0, 10, 22], [20, 75, 45])
QUICK = {"chains": 2, "warmup": 150, "draws": 400}
MEYER_MILLAR = {
    "r": {"lognormal": [float(np.exp(-1.38)), 3.845**-0.5]},
    "K": {"lognormal": [float(np.exp(5.042905)), 3.7603664**-0.5]},
    "process sd": {"inverse_gamma": [3.785518, 0.010223]},
    "cpue sd": {"inverse_gamma": [1.708603, 0.008613854]},
}


def albacore(reference, folder, **conditioning):
    data = pd.read_csv(reference("albacore") / "albacore.csv")
    return cases.estimates(cases.write(folder, data["catch"], data["cpue"], {"method": "production", **conditioning}))


def test_albacore_under_meyer_and_millars_priors(reference, tmp_path):
    table, built = albacore(reference, tmp_path, parameters=MEYER_MILLAR, draws=4000)
    published = pd.read_csv(reference("albacore") / "reference_albacore_meyer_millar_model_fims.csv", index_col=0)
    r, capacity = published["median"][["growth_rate", "carrying_capacity"]]
    assert_allclose(table["estimate"][["r", "K", "MSY"]], [r, capacity, r * capacity / 4], rtol=0.05)
    assert built.converged
    assert 0.1 < built.diagnostics["sampling"]["p_value"] < 0.9


def test_albacore_by_least_squares(reference, tmp_path):
    flat = {"r": {"uniform": [0.01, 2]}, "K": {"uniform": [10, 2000]}, "initial depletion": {"uniform": [0.1, 3]}}
    table, built = albacore(reference, tmp_path, fit="mode", parameters={"process sd": 0, **flat})
    found = [*table["estimate"][["r", "K", "cpue catchability", "MSY"]], built.model.history.ssb[0, 0]]
    assert_allclose(found, [0.3082429, 251.5415, 0.2399961, 19.38397, 289.5013], rtol=0.01)


def simulated(method, rng):
    """Parameters drawn from the priors that the fit is given, so that intervals must cover at their stated rate."""
    delay = method == "delay_difference"
    noise = "recruitment sd" if delay else "process sd"
    priors = {"K": [1200, 0.2], noise: [0.4 if delay else 0.06, 0.3], "cpue sd": [0.12, 0.3]}
    priors |= {} if delay else {"r": [0.35, 0.3]}
    truth = {name: median * np.exp(sd * rng.standard_normal()) for name, (median, sd) in priors.items()}
    errors = rng.lognormal(-delay * truth[noise] ** 2 / 2, truth[noise], 23)
    conditioning = {"method": method, "parameters": {name: {"lognormal": prior} for name, prior in priors.items()}}
    if delay:
        biomass = cases.age_structured_biomass(truth["K"], 0.3, 0.8, CATCH, errors)
        settings = {"natural_mortality": 0.3, "recruitment": {"steepness": 0.8}}
        conditioning |= cases.GROWTH
    else:
        biomass, settings = cases.production_biomass(truth["K"], truth["r"], 1, CATCH, errors), {}
    index = 0.01 * biomass * rng.lognormal(0, truth["cpue sd"], 23)
    index[[3, 11]] = np.nan
    return truth | {"cpue catchability": 0.01}, biomass, index, conditioning, settings


@pytest.mark.parametrize("method", ["production", "delay_difference"])
def test_intervals_cover_simulated_truths(tmp_path, method):
    rng, ranks = np.random.default_rng(5), []
    while len(ranks) < 60:
        truth, biomass, index, conditioning, settings = simulated(method, rng)
        if (biomass > CATCH / 0.95).all():
            setup = cases.setup_of(cases.write(tmp_path, CATCH, index, conditioning | QUICK, **settings))
            draws, names = setup.draws(setup.problem.fit()), setup.problem.parameters.names
            below = {name: draws.values[:, names.index(name)] < value for name, value in truth.items()}
            ranks.append(pd.DataFrame(below | {"last biomass": draws.biomass[:, -1] < biomass[-1]}).mean())
    ranks = pd.DataFrame(ranks)
    covered = ranks.apply(lambda column: column.between(0.05, 0.95)).sum()
    assert covered.between(*stats.binom.interval(0.998, 60, 0.9)).all()
    assert all(stats.kstest(ranks[name], "uniform").pvalue > 0.002 for name in ranks)


@pytest.mark.parametrize("method", ["production", "delay_difference"])
@pytest.mark.parametrize("fit", ["nuts", "mode"])
def test_held_out_values_never_change_a_prediction(tmp_path, method, fit):
    from operating_models.assessment.biomass.sampling import sample

    _, biomass, index, conditioning, settings = simulated(method, np.random.default_rng(1))

    def predicted(values, cut):
        folder = cases.write(tmp_path, CATCH, values, conditioning | QUICK | {"fit": fit}, **settings)
        setup = set_up(replace(cases.setup_of(folder).model.source, held_out_from=1967 + cut))
        return setup.predict(setup.problem.fit())

    first = predicted(index, 16)
    compiled = sample._cache_size()
    assert_array_equal(predicted(np.where(np.arange(23) < 16, index, 77.0), 16), first)
    assert not np.allclose(predicted(index, 18), first)
    assert sample._cache_size() == compiled
    assert np.abs(np.log(first[:, 0] / (0.01 * biomass))).mean() < 0.2


def test_two_indices_with_gaps_hyperstability_and_shape_are_recovered(tmp_path):
    catch = np.interp(np.arange(23), [0, 6, 9, 12, 22], [20, 170, 120, 10, 30])
    biomass = cases.production_biomass(1000, 0.6, 0.5, catch, np.ones(23))
    flat = {"K": [100, 5000], "r": [0.05, 2], "shape": [0.1, 3], "cpue power": [0.1, 2]}
    parameters = {name: {"uniform": ends} for name, ends in flat.items()} | {"process sd": 0}
    conditioning = {"method": "production", "form": "pella_tomlinson", "fit": "mode", "parameters": parameters}
    indices = {"cpue": {"power": "estimate", "sd": 0.01}, "survey": {"file": "survey.csv", "sd": 0.01}}
    cases.write(tmp_path, catch, 2 * biomass**0.6, conditioning, indices=indices)
    pd.DataFrame({"year": range(1967, 1990), "value": 0.3 * biomass})[::3].to_csv(tmp_path / "survey.csv", index=False)
    found = cases.estimates(tmp_path)[0]["estimate"]
    names = ["K", "r", "shape", "cpue power", "cpue catchability", "survey catchability"]
    assert_allclose(found[names], [1000, 0.6, 0.5, 0.6, 2, 0.3], rtol=0.01)


def test_chains_that_disagree_are_flagged(tmp_path):
    _, _, index, conditioning, _ = simulated("production", np.random.default_rng(1))
    setup = cases.setup_of(cases.write(tmp_path, CATCH, index, conditioning | QUICK))
    fit = setup.problem.fit()
    values = fit.values.copy()
    values[200:, 0] *= 2
    built = setup.build(replace(fit, values=values))
    assert not built.converged
    assert "Sampling was poor" in " ".join(built.notices)


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ({"uniform": [1, 3]}, stats.uniform(1, 2).mean()),
        ({"lognormal": [2, 0.5]}, stats.lognorm(0.5, scale=2).mean()),
        ({"normal": [1, 1]}, stats.truncnorm(-1, np.inf, 1, 1).mean()),
        ({"inverse_gamma": [4, 3]}, stats.invgamma(4, scale=3).expect(np.sqrt)),
    ],
)
def test_the_sampler_sees_each_prior_as_stated(prior, expected):
    declared = Declarations()
    declared.add("a", 1.5, low=0)
    space, grid = declared.settle({"a": Estimated(**prior)}, "").space, np.linspace(-25, 25, 5001)[:, None]
    density = np.exp([-space.penalty(space.values(x)) - space.change_of_variables(x) for x in grid])
    mean = integrate.trapezoid(density * space.values(grid)[:, 0]) / integrate.trapezoid(density)
    assert mean == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("conditioning", "model", "message"),
    [
        ({"method": "production", "parameters": {"shape": 2}}, {}, "pella_tomlinson"),
        ({"method": "production", "parameters": {"k": 2}}, {}, "Did you mean 'K'"),
        ({"method": "production"}, {"indices": {}}, "nothing to fit"),
        ({"method": "delay_difference", **cases.GROWTH}, {}, "natural_mortality.* is missing"),
    ],
)
def test_bad_settings_are_refused_by_line(tmp_path, conditioning, model, message):
    with pytest.raises(mse.InputError, match=f"scenario.yaml, line .*{message}"):
        mse.check(cases.write(tmp_path, CATCH, CATCH, conditioning, **model))
