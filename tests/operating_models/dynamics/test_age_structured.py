from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from operating_models.curves.recruitment import CURVES, StockRecruit
from operating_models.dynamics.age_structured.stock import Group, Structure
from operating_models.interface.fishing import Control, Fishing
from operating_models.numerics.lanes import WIDTH
from tests.operating_models import numpy_reference

YEARS, DRAWS = 3, 2
SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def structures(choose):
    first = choose(st.sampled_from([0, 1, 2]))
    ages = range(first, first + choose(st.integers(3, 7)))
    lengths = choose(st.sampled_from([(1.0,), (0.375, 0.625), (0.25, 0.25, 0.5)]))
    spawning_time = choose(st.sampled_from([0.0, 0.125, 0.375, 0.75]))
    earliest = int((np.cumsum(lengths) <= spawning_time).sum()) if first == 0 else 0
    births = choose(st.sets(st.integers(earliest, len(lengths) - 1), min_size=1))
    sexes = choose(st.sampled_from([("both",), ("female", "male")]))
    return Structure(
        ages,
        plus_group=choose(st.booleans()),
        fleets=("longline", "seine", "troll")[: choose(st.integers(1, 3))],
        season_lengths=lengths,
        groups=tuple(Group(sex, season) for sex in sexes for season in sorted(births)),
        spawning_time=spawning_time,
        pulse_time=choose(st.sampled_from([None, None, None, 0.0, 0.5])),
        max_f=choose(st.sampled_from([3.0, 0.4])),
        f_ages=choose(st.sampled_from([None, ages[1:], ages[:2]])),
        index_times=(None, choose(st.sampled_from([0.0, 0.25, 0.5, 0.9]))),
    )


def random_case(structure, curve, seed, replicates):
    """A model, with each replicate's draw, recruitment multipliers and catches from light to out of reach."""
    rng = np.random.default_rng(seed)
    stock = numpy_reference.random_stock(structure, rng, draws=DRAWS, years=rng.integers(1, YEARS + 1))
    groups, fleets = len(structure.groups), len(structure.fleets)
    model = numpy_reference.model_of(
        stock,
        StockRecruit(curve, rng.uniform(800, 1200, DRAWS), rng.uniform(200, 900, DRAWS)),
        rng.uniform(200, 600, (DRAWS, groups, len(structure.ages))) / groups,
        rng.uniform(300, 900, (DRAWS, structure.ages[0])),
    )
    targets = np.exp(rng.uniform(np.log(10), np.log(900), (YEARS, fleets, replicates))) / fleets
    return model, np.arange(replicates) % DRAWS, rng.lognormal(0, 0.4, (YEARS, replicates)), targets


def run(model, draw, multipliers, targets):
    population = model.with_recruitment(draw, multipliers, catch_numbers=True)()
    years = [
        {name: v for name, v in vars(population.step(Fishing.of(Control.CATCH, target))).items() if v is not None}
        | {"numbers": population.numbers.copy()}
        for target in targets
    ]
    return [
        {
            name: values
            for name, values in year.items()
            if name not in ("extras", "dead_discards", "unreported", "season_effort")
        }
        for year in years
    ]


@pytest.mark.parametrize("curve", CURVES)
@given(structure=structures(), seed=SEEDS)
def test_compiled_years_equal_the_plain_equations(curve, structure, seed):
    model, draw, multipliers, targets = random_case(structure, curve, seed, replicates=3)
    one = seed % 3
    expected = numpy_reference.project(model, draw[one], multipliers[:, one], targets[..., one])
    for found, year in zip(run(model, draw, multipliers, targets), expected, strict=True):
        for name, values in found.items():
            assert_allclose(values[..., one], getattr(year, name), rtol=1e-8, err_msg=name)


@given(structures(), st.sampled_from(CURVES), SEEDS)
def test_catch_equals_the_target_unless_the_ceiling_binds(structure, curve, seed):
    structure = replace(structure, season_lengths=(1.0,), groups=(Group("female"), Group("male")), f_ages=None)
    model, draw, multipliers, targets = random_case(structure, curve, seed, replicates=200)
    for year, target in zip(run(model, draw, multipliers, targets), targets, strict=True):
        free = year["f"] < structure.max_f * (1 - 1e-9)
        assert free.any()
        assert_allclose(year["landings"][:, free], target[:, free], rtol=1e-10)
        assert_allclose(year["f"][~free], structure.max_f, rtol=1e-9)
        assert (year["landings"] <= target * (1 + 1e-10)).all()


@given(structures(), st.sampled_from(CURVES), SEEDS)
def test_a_replicate_is_identical_alone_and_in_any_batch(structure, curve, seed):
    count = 2 * WIDTH + 5
    model, draw, multipliers, targets = random_case(structure, curve, seed, count)
    together = run(model, draw, multipliers, targets)
    shuffled = np.random.default_rng(seed).permutation(count)
    for chosen in (*shuffled[:4, None], shuffled[: WIDTH + 1], shuffled):
        apart = run(model, draw[chosen], multipliers[:, chosen], targets[..., chosen])
        for whole, part in zip(together, apart, strict=True):
            for name in whole:
                assert_array_equal(part[name], whole[name][..., chosen], err_msg=name)


@pytest.mark.parametrize("abundance", [0.0, 1e-300, 1e-30, 1.0])
@given(structure=structures(), curve=st.sampled_from(CURVES), seed=SEEDS)
def test_extreme_stocks_and_catches_stay_finite(abundance, structure, curve, seed):
    model, draw, multipliers, targets = random_case(structure, curve, seed, replicates=WIDTH)
    model = replace(model, numbers=model.numbers * abundance, past_ssb=model.past_ssb * abundance)
    targets *= np.random.default_rng(seed).choice([0, 1e-200, 1, 1e12, 1e100], targets.shape)
    for year, target in zip(run(model, draw, multipliers, targets), targets, strict=True):
        for name, values in year.items():
            assert np.isfinite(values).all(), name
            assert (values >= 0).all(), name
        assert (year["f"] <= structure.max_f * (1 + 1e-9)).all()
        assert (year["landings"][target == 0] == 0).all()
        assert (year["effort"][target == 0] == 0).all()


def test_each_start_of_the_same_futures_begins_afresh():
    structure = Structure(range(1, 6), index_times=(None,))
    model, draw, multipliers, targets = random_case(structure, "ricker", seed=1, replicates=5)
    start = model.with_recruitment(draw, multipliers)
    first, second = (
        [population.step(Fishing.of(Control.CATCH, target)).ssb for target in targets]
        for population in (start(), start())
    )
    assert_array_equal(first, second)
