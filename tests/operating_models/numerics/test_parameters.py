import numpy as np
import pytest
from scipy import stats

from operating_models.errors import SettingError
from operating_models.numerics.parameters import NORMAL, Declarations, Estimated


def settle(**given):
    declared = Declarations()
    declared.add("shift", -2.0, prior=(NORMAL, 1.0, 2.0))
    declared.add("scale", 5.0, low=0)
    declared.add("steepness", 0.7, low=0.2, high=1, free=False)
    return declared.settle(given, "parameters")


def test_positions_are_logarithms_and_logits():
    space = settle(steepness=Estimated()).space
    values, x = np.array([-2, 5, 0.8]), np.array([-2, np.log(5), np.log(3)])
    np.testing.assert_allclose(space.position(values), x)
    np.testing.assert_allclose(space.values(x), values)
    np.testing.assert_allclose(space.values(np.array([0, -1e4, 1e4])), [0, 0, 1])


def test_a_fixed_parameter_neither_moves_nor_has_a_prior():
    parameters = settle(shift=9.0)
    assert parameters.free.tolist() == [1]
    values = parameters.space.values(np.array([3.0, 0, 3]))
    assert values.tolist() == [9, 1, 0.7]
    assert parameters.space.penalty(values) == 0


def test_priors_are_normal_densities_without_their_constants():
    space = settle(scale=Estimated(lognormal=[4, 0.5]), steepness=Estimated(normal=[0.6, 0.1])).space
    densities = stats.norm([1, np.log(4), 0.6], [2, 0.5, 0.1])
    expected = densities.logpdf(densities.mean()) - densities.logpdf([-2, np.log(7), 0.9])
    assert space.penalty(np.array([-2, 7, 0.9])) == pytest.approx(expected.sum())


def test_a_uniform_prior_replaces_the_models_own_and_keeps_within_its_bounds():
    parameters = settle(shift=Estimated(uniform=[3, 5]), steepness=Estimated(uniform=[0, 0.9]))
    np.testing.assert_allclose(parameters.start, [4, 5, 0.7])
    np.testing.assert_allclose(parameters.space.values(np.full(3, -99.0))[::2], [3, 0.2])
    np.testing.assert_allclose(parameters.space.values(np.full(3, 99.0))[::2], [5, 0.9])
    assert parameters.space.penalty(parameters.start) == 0


def test_values_are_carried_over_by_name():
    np.testing.assert_allclose(settle().carried(("other", "scale"), np.array([8, np.e])), [-2, 1, 0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"stepness": 0.5}, "Did you mean 'steepness'"),
        ({"xyz": 0.5}, "Choose from: shift, scale, steepness"),
        ({"steepness": 1.2}, "between 0.2 and 1"),
        ({"steepness": Estimated(start=1)}, "strictly between 0.2 and 1"),
        ({"steepness": Estimated(uniform=[2, 3])}, "strictly between 0.2 and 1"),
        ({"steepness": Estimated(uniform=[0.3, 0.5], start=0.6)}, "strictly between 0.3 and 0.5"),
    ],
)
def test_impossible_settings_are_refused(given, message):
    with pytest.raises(SettingError, match=rf"parameters\.{next(iter(given))}: .*{message}"):
        settle(**given)
