"""Control rules on made-up estimates, and the production forecast against Schaefer's closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from procedures.data import Data
from procedures.estimate import Estimate, Estimator
from procedures.estimators.forecast import from_production
from procedures.rules.control import constant_effort, constant_f, hockey_stick
from procedures.rules.ices import ices_msy
from procedures.rules.japan import japan_type_1

DATA = Data(2021, 2021, np.arange(2017, 2020), {}, np.array([[10.0, 60, 90]] * 2), np.array([40.0, 40]))


def estimator(ssb, **given):
    points = {"ssb0": 1000, "ssb_msy": 400, "ssb_yielding": {0.1: 20, 0.6: 120}.get} | given
    return Estimator(lambda data: Estimate(ssb, lambda f: 500 * f, f_msy=0.2, **points))


def schaefer(biomass=(300.0, 300), year=2019):
    """K = 1000 and r = 0.4."""
    return from_production(DATA, np.array(biomass), year, np.full(2, 1000.0), np.full(2, 100.0), np.ones(2))


@pytest.mark.parametrize(
    ("rule", "options", "ssb", "tac"),
    [
        (constant_f, {"f_multiplier": 0.7}, [1, 900], [70, 70]),
        (hockey_stick, {}, [50, 100, 250, 400, 500], [0, 0, 50, 100, 100]),
        (hockey_stick, {"floor": 0.2, "f_multiplier": 0.5}, [50, 100, 250, 400, 500], [10, 10, 30, 50, 50]),
        (hockey_stick, {"relative_to": "ssb_msy"}, [40, 100, 160], [0, 50, 100]),
        (ices_msy, {}, [0, 50, 200, 300], [0, 25, 100, 100]),
        (japan_type_1, {}, [10, 20, 45, 120, 130], [0, 0, 20, 80, 80]),
    ],
)
def test_control_rules_at_and_around_their_corners(rule, options, ssb, tac):
    advice = rule(DATA, estimator=estimator(np.array(ssb)), **options)
    assert_allclose(advice.tac, tac)
    assert_allclose(advice.stages["advised f"], np.divide(tac, 500))


def test_constant_effort_gives_no_tac():
    advice = constant_effort(DATA, effort=0.5, selectivity={"trawl": [0, 1]})
    assert (advice.tac, advice.effort, advice.selectivity) == (None, 0.5, {"trawl": [0, 1]})


def test_a_failed_or_incomplete_estimate_is_not_hidden():
    assert constant_f(DATA, estimator=estimator(1, failed=[True, False])).failed == [True, False]
    with pytest.raises(ValueError, match="needs ssb0"):
        hockey_stick(DATA, estimator=estimator(1, ssb0=None))


def test_the_forecast_takes_reported_catches_and_then_the_tac():
    # 300 + 84 - 90 = 294, then 294 + 83.0256 - 40. The second replicate starts a year later: 300 + 84 - 40.
    estimate = schaefer(year=np.array([2019, 2020]))
    assert_allclose(estimate.ssb, [337.0256, 344])
    assert_allclose(estimate.catch_at(estimate.f_msy), [0.2 * 337.0256, 0.2 * 344])
    assert_allclose(estimate.ssb_msy, 500)


@pytest.mark.parametrize("share", [0, 0.1, 0.6, 0.99])
def test_the_biomass_that_yields_a_share_of_msy(share):
    assert_allclose(schaefer().ssb_yielding(share), 500 * (1 - np.sqrt(1 - share)), atol=1e-7)
