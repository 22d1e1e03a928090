"""What separates the TAC from the catch, and the data from the truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import mse


def test_implementation_error_has_the_stated_mean_and_spread(project):
    out = project({"operating_model.implementation": {"bias": 1.2, "sd": 0.3}, "replicates": 1000}, {"A": lambda _: 10})
    ratio = (out.catch / out.tac).values
    assert_allclose(ratio.mean(), 1.2, rtol=4 * 0.31 / ratio.size**0.5)
    assert_allclose(np.log(ratio).std(), 0.3, rtol=4 / (2 * ratio.size) ** 0.5)


def test_unreported_catch_kills_fish_but_is_not_seen(watch, project):
    results, seen = watch({"operating_model.implementation.unreported": 0.5}, tac=40)
    out = results.dataset("projection")
    assert_allclose(out.ssb, project(rules={"All": lambda data: 60}).ssb, rtol=1e-8)
    assert_allclose(out.unreported_catch, 20, rtol=1e-8)
    assert_allclose(seen[2035].latest("catch", 14), 40, rtol=1e-8)


def test_catch_bias_changes_only_the_reports_of_its_years(watch):
    results, seen = watch({"operating_model.catch_observation.bias": {"2022-": 0.5}}, tac=40)
    assert_allclose(seen[2024].latest("catch", 4), [[100, 40, 20, 20]] * 40, rtol=1e-8)
    assert_allclose(results.dataset("projection").catch, 40, rtol=1e-8)


@pytest.mark.parametrize("form", ["compound", "linear"])
def test_an_index_follows_its_power_and_creep(project, form):
    index = {"simulated": True, "sd": 0, "measure": "spawning_biomass", "time": 0, "power": 0.5}
    out = project({"operating_model.indices.survey": index | {"creep": 0.03, "creep_from": 2025, "creep_form": form}})
    elapsed = np.maximum(np.arange(2021, 2036) - 2025, 0)
    creep = 1.03**elapsed if form == "compound" else 1 + 0.03 * elapsed
    assert_allclose(out.observed_index[..., 0], np.sqrt(out.ssb) * creep)


def test_a_regime_scales_recruits_in_its_years_on_the_same_futures_and_leaves_reference_points(run):
    trial = {"recruitment.multiplier": {"2023-2024": 0.5}}
    results = run({"operating_model.recruitment": {"curve": "mean", "sd": 0.4}, "robustness.poor": trial})
    ratio = results.dataset("projection", "poor").recruitment / results.dataset("projection").recruitment
    assert_allclose(ratio[0], [[1, 1, 0.5, 0.5] + [1] * 11] * 40)
    assert_allclose(results.cells("poor").msy, results.cells().msy)


def test_samples_follow_the_catch_at_age_and_the_length_key(watch):
    ages = np.arange(13)
    changes = {
        "operating_model.age_samples.size": 500,
        "operating_model.length_samples": {"size": 500, "bins": [0, 30, 45]},
        "operating_model.length": {"ages": {"0-4": 30, "5+": 50}},
        "operating_model.conditioning": {"method": "stated"},
        "operating_model.recruitment.r0": 1e12,  # so many that the catch leaves the stock unfished
    }
    data = watch(changes, needs=("age_samples", "length_samples"))[1][2021]
    caught = np.exp(-0.25 * ages) / (1 + 19 ** (-(ages - 3) / 2))
    caught[-1] /= 1 - np.exp(-0.25)
    caught /= caught.sum()
    length = np.where(ages < 5, 30, 50)[:, None]
    by_length = caught @ np.diff(norm.cdf([-np.inf, 30, 45, np.inf], length, 0.1 * length))
    for name, bins, shares in (("age_samples", ages, caught), ("length_samples", [0, 30, 45], by_length)):
        counts = data.samples[name].counts["trawl"]
        assert_array_equal(data.samples[name].bins, bins)
        assert_array_equal(counts.sum(axis=2), np.full((40, 20), 500))
        assert_allclose(counts.mean(axis=(0, 1)) / 500, shares, atol=4 * 0.5 / counts.sum() ** 0.5)


def test_samples_must_be_set_up_and_go_only_to_rules_that_ask(watch):
    with pytest.raises(mse.InputError, match="needs age_samples"):
        watch(needs=["age_samples"])
    assert watch({"operating_model.age_samples.size": 5})[1][2021].samples == {}


def test_state_is_kept_between_decisions_but_not_between_procedures_or_batches(project):
    def count(data):
        data.state["calls"] = data.state.get("calls", 0) + 1
        return data.state["calls"]

    out = project({"replicates": 300}, {"A": count, "B": count})
    assert_array_equal(out.tac, np.broadcast_to(np.arange(1, 16), (2, 300, 15)))


def test_data_are_read_only(watch):
    data = watch({"operating_model.age_samples.size": 5}, needs=["age_samples"])[1][2025]
    samples = data.samples["age_samples"].counts["trawl"]
    for values in (data.catch, data.indices["survey"], data.last_tac, data.years, samples):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
