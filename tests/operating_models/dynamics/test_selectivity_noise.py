"""Noise on a fleet's selectivity, on a simulated stock."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.selectivity_noise import FleetNoise
from operating_models.dynamics.age_structured.stock import Group, Structure
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.noise import Deviations
from tests.operating_models import numpy_reference

ONE, YEARS, REPLICATES = np.ones(1), 3, 5


@pytest.mark.parametrize(("control", "amount"), [(Control.F, 0.2), (Control.CATCH, 15.0)])
@pytest.mark.parametrize("pulse_time", [None, 0.5])
def test_the_landings_weigh_what_the_fish_that_died_weigh(pulse_time, control, amount):
    groups = (Group("female"), Group("male"))
    structure = Structure(range(1, 7), fleets=("a", "b"), groups=groups, pulse_time=pulse_time)
    stock = numpy_reference.random_stock(structure, np.random.default_rng(1))
    curve = StockRecruit("beverton_holt", 1000 * ONE, 300 * ONE)
    model = numpy_reference.model_of(stock, curve, np.full((1, 2, 6), 300.0), 500 * ONE[None])
    noise = FleetNoise(fleet=1, across_ages=Deviations.stationary(0.5, mean_one=True), every=1, indices=())
    population = replace(model, selectivity_noise={"b": noise}).futures(
        np.zeros(REPLICATES, dtype=np.int64), numpy_reference.SeededStreams(REPLICATES), YEARS, catch_numbers=True
    )()
    for _ in range(YEARS):
        outcome = population.step(Fishing.of(control, np.full((2, REPLICATES), amount)))
        weighed = np.einsum("sfgar,sfga->fr", outcome.catch_numbers, stock.catch_weight[0, 0])
        assert_allclose(outcome.landings, weighed, rtol=1e-10)
        assert outcome.catch_numbers[0, 1, 0, 2].std() > 0.05 * outcome.catch_numbers[0, 1, 0, 2].mean()
