"""The rules of ICES and Japan for stocks without an assessment, against values worked by hand."""

import math
import statistics
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from procedures.advice import Limits
from procedures.data import Data, Samples
from procedures.decision import Decision
from procedures.procedure import Procedure
from procedures.rules.ices import ices_chr, ices_rb, ices_rfb, two_over_three
from procedures.rules.japan import japan_type_2

NAN = np.nan
GROWTH = {"lc": 20, "linf": 60, "k": 0.1}  # a reference length of 30
FREE = {"max_increase": None, "max_decrease": None}


def data(index, catch=None, first_year=2021, lengths=((9, 1, 1, 0),)):
    """One replicate to 2020, with a TAC of 100. Length bins have middles 15, 25, 35 and 45."""
    counts = np.full((1, len(index), 4), NAN)
    counts[0, -len(lengths) :] = lengths
    samples = {"length_samples": Samples(np.array([10.0, 20, 30, 40]), {"trawl": counts})}
    index, catch = np.array([[index], [catch or [50] * len(index)]], dtype=float)
    years = np.arange(2021 - index.size, 2021)
    return Data(2021, first_year, years, {"a": index}, catch, np.array([100.0]), samples=samples)


@pytest.mark.parametrize(
    ("recent", "tac"), [(0, 80), (7, 80), (8, 80), (9, 90), (10, 100), (11, 110), (12, 120), (13, 120)]
)
def test_two_over_three(recent, tac):
    seen = data([99, 5, 10, NAN, 15, 0.5 * recent, 1.5 * recent, NAN])
    assert_allclose(two_over_three(seen).tac, tac)
    assert_allclose(two_over_three(seen, max_change=None).tac, 10 * recent)


@pytest.mark.parametrize("index", [[0, 0, 0, 0, 0], [0, 0, 0, 1, 2]])
def test_no_ratio_is_taken_to_zeros(index):
    assert two_over_three(data(index)).tac == 100


@pytest.mark.parametrize(("options", "m"), [({"k": 0.19}, 0.95), ({"k": 0.2}, 0.9), ({"multiplier": 0.7}, 0.7)])
def test_rfb_multiplies_its_parts(options, m):
    advice = ices_rfb(data([5, 5, 5, 6, 6], lengths=[(9, 1, 2, 1)]), **GROWTH | options)
    assert_allclose([advice.stages[name][0] for name in "rfb"], [1.2, 35 / 30, 6 / 7])
    assert_allclose(advice.tac, 120 * m)


@pytest.mark.parametrize(
    ("lengths", "lc", "mean"),
    [
        ([(0, 0, 0, 9), (9, 3, 1, 0)], 20, 27.5),
        ([(9, 4, 2, 0)], 25, (27.5 + 35) / 2),
        ([(0, 0, 0, 9), (0, 0, 0, 0), (NAN,) * 4], 20, 45),
        ([(0, 0, 0, 9), (9, 0, 0, 0)], 20, 20),
    ],
)
def test_rfb_takes_the_latest_mean_length_above_first_capture(lengths, lc, mean):
    advice = ices_rfb(data([1] * 5, lengths=lengths), **GROWTH | {"lc": lc})
    assert_allclose(advice.stages["f"], mean / (0.75 * lc + 15))


def test_rfb_refuses_lengths_that_it_cannot_use():
    seen = data([1] * 5)
    bins, counts = seen.samples["length_samples"]
    two = replace(seen, samples={"length_samples": Samples(bins, {"net": counts["trawl"][..., ::-1], **counts})})
    assert_allclose(ices_rfb(two, **GROWTH, fleet="trawl").stages["f"], 1)
    for options, said in (({}, "net, trawl"), ({"fleet": "trawel"}, "'trawl'"), ({"fleet": "net", "linf": 600}, "bin")):
        with pytest.raises(ValueError, match=said):
            ices_rfb(two, **GROWTH | options)


@pytest.mark.parametrize(
    ("latest", "multiplier", "tac"),
    [(8, 0.5, 70), (7, 0.5, 70), (6.3, 0.5, 45), (7, 0.9, 90), (7, 2, 120), (6.3, 2, 180), (3.5, 0.5, 25)],
)
@pytest.mark.parametrize(("rule", "options"), [(ices_rb, {}), (ices_rfb, GROWTH)])
def test_the_stability_clause_gives_way_below_the_frozen_trigger_of_seven(rule, options, latest, multiplier, tac):
    seen = data([0, 5, 9] + [latest] * 5, first_year=2016)
    assert_allclose(rule(seen, multiplier=multiplier, **options).tac, tac)


@pytest.mark.parametrize(("latest", "tac"), [(7, 95), (3.5, 25), (0, 10)])
def test_the_safeguard_lifts_the_engines_limits_but_not_its_bounds(latest, tac):
    last = Decision.initial(("trawl",), np.array([100.0]), np.ones((1, 1)))
    procedure = Procedure("rb", ices_rb, limits=Limits(0.05, 0.05, min_tac=10))
    assert_allclose(procedure.decide(data([5] + [latest] * 5, first_year=2016), last).tac, tac)


@pytest.mark.parametrize(
    ("latest", "options", "tac"),
    [
        (10, {}, 75),
        (7, {}, 70),
        (7, FREE, 52.5),
        (3.5, {}, 13.125),
        (0, {}, 0),
        (20, {}, 120),
        (10, {"reference_years": [2015]}, 100),
    ],
)
def test_chr_against_a_frozen_rate_of_fifteen(latest, options, tac):
    seen = data([5, 0, NAN, 10, 1, latest], [100, 9, 9, 100, 999, 999], first_year=2019)
    assert_allclose(ices_chr(seen, **options).tac, tac)


def test_chr_freezes_only_what_the_lag_let_the_first_decision_see():
    seen = replace(data([5, 1, 10], [100, 100, 100], first_year=2020), lags={"a": 2})
    assert_allclose(ices_chr(seen).tac, 10 * 20 * 0.5)
    with pytest.raises(ValueError, match="2019"):
        ices_chr(seen, reference_years=[2018, 2019])


def test_japan_type_2_gives_the_abc_in_the_manual_of_frasyr23():
    advice = japan_type_2(data([11, 10, 2, 3, 2, 5, 2], [10, 5, 10, 3, 2, 1, 3]))
    assert_allclose(advice.tac, 1.894191, atol=5e-7)


@pytest.mark.parametrize("shift", [-0.1, 0, 0.1])
def test_japan_type_2_on_both_sides_of_its_limit(shift):
    observed = [0, 0, 6, 2, 3]
    level = statistics.NormalDist(statistics.mean(observed), statistics.stdev(observed)).cdf(3)
    k = 0.5 + 0.4 * (1 + ((2 + 1 + 0.4) / 3) ** 2) ** 0.4 * max(shift, 0) / level
    advice = japan_type_2(data([0, 0, 6, NAN, 2, 3, NAN], first_year=2016), limit=level + shift)
    assert_allclose(advice.tac, 50 * math.exp(k * (level - 0.8)))


@pytest.mark.parametrize("value", [0, 0.1])
def test_japan_type_2_puts_a_constant_index_at_the_middle(value):
    assert_allclose(japan_type_2(data([value] * 7)).tac, 50 * math.exp(-0.3 * (0.5 + 0.4 * 0.06 / 0.5)))


@pytest.mark.parametrize("rule", [two_over_three, ices_rb, japan_type_2])
def test_one_value_is_too_few(rule):
    assert np.isnan(rule(data([NAN] * 5 + [1])).tac).all()
