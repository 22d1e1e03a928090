import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

from operating_models.analyses.depletion.fitting import fit_form, with_intervals
from operating_models.analyses.depletion.likelihoods import LIKELIHOODS
from operating_models.analyses.depletion.model import DepletionModel
from operating_models.curves.catchability import FORMS, CatchabilityForm, moon_age, season_days
from operating_models.numerics.likelihood import maximise
from operating_models.numerics.parameters import Declarations
from operating_models.numerics.profile import Profile
from tests.operating_models.depletion_cases import fish_down, lobster_season, removals, steady_season


def test_moon_age_is_near_zero_at_solar_eclipses():
    age = moon_age(np.array(["1991-07-11", "1999-08-11", "2009-07-22", "2024-04-08"], dtype="datetime64[D]"))
    assert np.minimum(age, 29.53 - age).max() < 1.1


def test_form_xiv_by_hand():
    days = season_days(np.array([20.0, 18, 16, 14, 12, 17]), np.full(6, 1.0), np.full(6, 3.0), coldest=5)
    q = CatchabilityForm.parse("XIV").at([2, -10, 3, -40, 0.5, 0.2, 1, 1], days)
    assert q[4:] == pytest.approx([2 * (16 - 10 - 2) * 1.2 * 4, 2 * (3 * 15.4 - 40 + 0.8) * 1.2 * 4])
    assert [len(CatchabilityForm.parse(numeral).names) for numeral in FORMS] == [
        1,
        2,
        3,
        5,
        6,
        2,
        4,
        5,
        4,
        6,
        7,
        5,
        7,
        8,
    ]


@pytest.mark.parametrize("name", LIKELIHOODS)
@pytest.mark.parametrize("zero", [False, True])
def test_likelihoods_are_scipys_with_all_constants(name, zero):
    c, rate, n0 = np.array([300, 0 if zero else 4, 170, 90]), np.array([0.2, 0.002, 0.15, 0.1]), 1500
    s = 2.5 if LIKELIHOODS[name].dispersion else 1.0
    n, p = n0 - np.cumsum(c) + c, 1 - np.exp(-rate)
    cells = p * np.exp(rate - np.cumsum(rate))

    def continuous(law):
        return np.where(c == 0, law.logcdf(0.5), law.logpdf(c)).sum()

    if "multinomial" in name:
        expected = stats.multivariate_normal(n0 * cells, s * n0 * (np.diag(cells) - np.outer(cells, cells))).logpdf(c)
        if zero:
            cell = stats.norm(n0 * cells[1], np.sqrt(s * n0 * cells[1]))
            expected += cell.logcdf(0.5) - cell.logpdf(0)
    else:
        expected = {
            "A": stats.poisson.logpmf(c, n * p).sum(),
            "B": stats.binom.logpmf(c, n, p).sum(),
            "C": continuous(stats.norm(n * p, np.sqrt(n * p * (1 - p)))),
            "E": continuous(stats.norm(n * p, np.sqrt(s * n * p * (1 - p)))),
            "G": continuous(stats.norm(n * p, np.sqrt(s))),
            "H": continuous(stats.lognorm(np.sqrt(s), scale=n * p * np.exp(-s / 2))),
            "I": stats.nbinom.logpmf(c, s, s / (s + n * p)).sum(),
        }[LIKELIHOODS[name].letter]
    data = removals(pd.DataFrame({"catch": c, "effort": 1}))
    assert LIKELIHOODS[name].score(data, np.array([1500.0]), rate, s)[0] == pytest.approx(expected, abs=1e-8)


@pytest.fixture(scope="module")
def two_seasons():
    frame = pd.concat([lobster_season(n, n0=900, year=1990 + n).assign(season=n) for n in range(2)])
    return removals(frame.assign(wind=np.sin(np.arange(len(frame)))), ["wind"])


@pytest.mark.parametrize("name", LIKELIHOODS)
@settings(max_examples=5)
@given(numeral=st.sampled_from(list(FORMS)))
def test_gradients_match_differences(two_seasons, name, numeral):
    model = DepletionModel(two_seasons, CatchabilityForm.parse(numeral), name)
    values = model.parameters().start * 1.05 + 0.02
    steps = np.diag(1e-5 * np.maximum(abs(values), 1))
    slopes = [(model.objective(values + h)[0] - model.objective(values - h)[0]) / (2 * h.max()) for h in steps]
    assert model.objective(values)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-5)


def test_profile_of_a_normal_variance_matches_its_closed_form():
    y, declared = np.random.default_rng(1).normal(3, 2, 12), Declarations()
    declared.add("mean", 0.0)
    declared.add("variance", 1.0, low=0)

    def objective(values):
        return 6 * np.log(values[1]) + ((y - values[0]) ** 2).sum() / (2 * values[1])

    def excess(variance):
        return 12 * (np.log(variance / y.var()) + y.var() / variance - 1) - 3.84

    profile = Profile.of(objective, maximise(objective, declared.settle({}, "")), 1)
    expected = optimize.brentq(excess, 0.01, y.var()), optimize.brentq(excess, y.var(), 100)
    assert profile.interval(3.84, 1e-3, 1e3) == pytest.approx(expected, rel=2e-3)
    assert profile.interval(3.84, 0.9 * y.var(), 1.1 * y.var()) == (0, np.inf)


def test_two_passes_give_sebers_closed_form():
    # A third pass of almost no effort adds nothing to N0 = c1^2 / (c1 - c2).
    data = removals(pd.DataFrame({"catch": [6000, 2000, 0], "effort": [1, 1, 1e-9]}))
    assert fit_form(data, CatchabilityForm("constant"), ["poisson"])[0].fit.values[0] == pytest.approx(9000, rel=1e-4)


def test_intervals_cover_at_about_95_percent_and_need_a_dispersion_to_do_so():
    fits = [
        fit_form(removals(steady_season(n)), CatchabilityForm("constant"), ["negative_binomial"])[0] for n in range(60)
    ]
    covered = sum(low <= 5000 <= high for fit in fits for low, high in with_intervals(fit, 0.95)[2])
    assert stats.binomtest(covered, len(fits), 0.95).pvalue > 0.01
    assert np.median([one.fit.values[0] for one in fits]) == pytest.approx(5000, rel=0.04)
    narrow = [fit_form(one.model.data, CatchabilityForm("constant"), ["poisson"])[0] for one in fits[:20]]
    assert np.mean([one.profile(0).deviance(5000.0) < 3.84 for one in narrow]) < 0.75


@pytest.mark.parametrize(
    ("name", "draw"),
    [
        ("normal", lambda rng, mean: mean + rng.normal(0, 12)),
        ("lognormal", lambda rng, mean: mean * rng.lognormal(-0.32, 0.8)),
        ("negative_binomial", lambda rng, mean: rng.poisson(mean * rng.gamma(2, 0.5))),
    ],
)
def test_aic_finds_the_likelihood_that_made_the_data(name, draw):
    rng = np.random.default_rng(0)
    effort = rng.uniform(3, 30, 300)
    catch = fish_down(200_000, 2e-4 * effort, lambda n, p: round(draw(rng, n * p)))
    fits = fit_form(
        removals(pd.DataFrame({"catch": catch, "effort": effort})), CatchabilityForm("constant"), list(LIKELIHOODS)
    )
    assert min(fits, key=lambda one: one.fit.aic).model.likelihood == name
