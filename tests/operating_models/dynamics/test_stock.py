"""A stock's axes are checked, and never guessed."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from operating_models.dynamics.age_structured.stock import AXES, Group, Structure
from tests.operating_models.numpy_reference import random_stock

STRUCTURE = Structure(range(5), True, ("a", "b"), (0.5, 0.5), (Group("female"), Group("male")), index_times=(0.0, 0.5))
STOCK = random_stock(STRUCTURE, np.random.default_rng(0), draws=3, years=4)


@pytest.mark.parametrize("name", AXES)
def test_a_lost_added_or_wrong_axis_is_named(name):
    values = getattr(STOCK, name)
    for wrong in (values[:, 0], values[:, :, None]):
        with pytest.raises(ValueError, match=rf"Stock.{name} must be by \(draw, year, "):
            replace(STOCK, **{name: wrong})
    for position, axis in enumerate(AXES[name]):
        with pytest.raises(ValueError, match=f"along its axis {axis},"):
            replace(STOCK, **{name: np.repeat(values, 2, axis=position)})


def test_recruits_shares_follow_the_years_like_the_rest():
    shares = np.array([[[0.7, 0.3], [0.5, 0.5], [0.1, 0.9], [0.2, 0.8]]])
    stock = replace(STOCK, recruit_shares=shares)
    assert_array_equal(stock.during(slice(2, 3)).recruit_shares, [[[0.1, 0.9]]])
    assert_array_equal(stock.averaged(slice(2)).recruit_shares, [[[0.6, 0.4]]])
