"""A slow, obvious version of the age-structured year, one replicate at a time, and stocks to try it on.

It reads the model's parameters but calls none of the model's methods.
"""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.interface.noise import Deviations

EXACT = {"xtol": 1e-300, "rtol": 1e-15, "maxiter": 500}


def expected_recruits(stock_recruit, draw, ssb):
    height, scale = stock_recruit.recruit_scale[draw], stock_recruit.ssb_scale[draw]
    return {
        "beverton_holt": height * ssb / (scale + ssb),
        "ricker": height / scale * ssb * np.exp(-ssb / scale),
        "hockey_stick": height / scale * min(ssb, scale),
        "mean": height,
    }[stock_recruit.curve]


class Season:
    """Mortality and catch within a season. Arrays are by (group, age), after a fleet axis where they have one."""

    def __init__(self, numbers, m, selectivity, weight, targets, max_f, pulse):
        self.numbers, self.m, self.selectivity, self.weight, self.pulse = numbers, m, selectivity, weight, pulse
        if pulse is None:
            ceiling = max_f
            self.effort = self._solve_baranov(targets, ceiling)
        else:
            ceiling = 1 - np.exp(-max_f)
            available = (numbers * np.exp(-m * pulse) * selectivity * weight).sum(axis=(1, 2))
            self.effort = np.minimum(targets / available, ceiling)
        highest = self.fishing(self.effort).max()
        if highest > ceiling:
            self.effort *= ceiling / highest

    def _solve_baranov(self, targets, ceiling):
        """Each fleet in turn finds its F given the others', until none moves."""
        effort = np.zeros(len(targets))

        def excess(f, fleet):
            effort[fleet] = f
            return (self.caught(effort)[fleet] * self.weight[fleet]).sum() - targets[fleet]

        for _ in range(2000):
            before = effort.copy()
            for fleet in range(len(targets)):
                reachable = excess(ceiling, fleet) > 0
                effort[fleet] = brentq(excess, 0, ceiling, args=(fleet,), **EXACT) if reachable else ceiling
            if len(targets) == 1 or (abs(effort - before) <= 1e-12 * effort).all():
                return effort
        raise RuntimeError("the fleets' F did not settle")

    def fishing(self, effort):
        return (effort[:, None, None] * self.selectivity).sum(axis=0)

    def caught(self, effort):
        by_fleet = effort[:, None, None] * self.selectivity
        if self.pulse is not None:
            return by_fleet * self.numbers * np.exp(-self.m * self.pulse)
        z = self.m + by_fleet.sum(axis=0)
        return by_fleet / z * self.numbers * (1 - np.exp(-z))

    def alive(self, time):
        fishing = self.fishing(self.effort)
        if self.pulse is None:
            return self.numbers * np.exp(-(self.m + fishing) * time)
        return self.numbers * np.exp(-self.m * time) * (1 - fishing * (time > self.pulse))

    def mean_alive(self):
        """Gauss-Legendre quadrature on each side of the pulse."""
        nodes, weights = np.polynomial.legendre.leggauss(10)
        cut = 0.5 if self.pulse is None else self.pulse
        return sum(
            weight * (stop - start) / 2 * self.alive(start + (stop - start) * (node + 1) / 2)
            for start, stop in [(0, cut), (cut, 1)]
            for node, weight in zip(nodes, weights, strict=True)
        )

    def rate(self, fishing):
        return fishing if self.pulse is None else -np.log1p(-fishing)


def _live_through(structure, biology, start, recruits, targets):
    """One year, given the number of recruits."""
    numbers, begins = start.copy(), 0.0
    year = SimpleNamespace(recruitment=recruits, abundance=np.zeros(len(structure.index_times)), effort=0.0)
    f_at_age, caught = 0.0, []
    for s, length in enumerate(structure.season_lengths):
        selectivity = biology.selectivity[s].copy()
        for g, group in enumerate(structure.groups):
            if group.season == s:
                numbers[g, 0] = recruits * biology.recruit_shares[g]
            elif group.season > s:
                selectivity[:, g, 0] = 0
        season = Season(
            numbers,
            biology.natural_mortality[s] * length,
            selectivity / selectivity.max(axis=(1, 2), keepdims=True),
            biology.catch_weight[s],
            targets * biology.season_shares[s],
            structure.max_f * length,
            structure.pulse_time,
        )
        if begins <= structure.spawning_time < begins + length:
            year.ssb = (biology.fecundity * season.alive((structure.spawning_time - begins) / length)).sum()
        for i, time in enumerate(structure.index_times):
            if time is None:
                year.abundance[i] += length * (biology.index_weight[s, i] * season.mean_alive()).sum()
            elif begins <= time < begins + length:
                year.abundance[i] = (biology.index_weight[s, i] * season.alive((time - begins) / length)).sum()
        caught.append(season.caught(season.effort))
        year.effort += season.rate(season.effort)
        f_at_age += season.rate(season.fishing(season.effort))
        numbers, begins = season.alive(1.0), begins + length

    year.catch_numbers = np.array(caught)
    year.landings = (year.catch_numbers * biology.catch_weight).sum(axis=(0, 2, 3))
    year.f = (
        f_at_age.max() if structure.f_ages is None else f_at_age[:, np.isin(structure.ages, structure.f_ages)].mean()
    )
    year.numbers = np.zeros_like(numbers)
    year.numbers[:, 1:] = numbers[:, :-1]
    if structure.plus_group:
        year.numbers[:, -1] += numbers[:, -1]
    return year


def _year(model, draw, position, numbers, past_ssb, multiplier, targets):
    structure = model.stock.structure
    by_year = {name: values[draw] for name, values in vars(model.stock).items() if np.ndim(values) > 2}
    biology = SimpleNamespace(
        **{name: values[min(position, len(values) - 1)] for name, values in by_year.items()},
    )

    def live(recruits):
        return _live_through(structure, biology, numbers, recruits, targets)

    def offspring(ssb):
        return multiplier * expected_recruits(model.stock_recruit, draw, ssb)

    if structure.ages[0] > 0:
        return live(offspring(past_ssb[-structure.ages[0]]))
    # Newborn fish take some of the catch, which spares their own parents.
    most = 1.01 * multiplier * model.stock_recruit.recruit_scale[draw]
    return live(brentq(lambda recruits: offspring(live(recruits).ssb) - recruits, 0, most, rtol=1e-12))


def project(model, draw, multipliers, targets):
    """The years of one replicate, given recruitment multipliers by year and target catches by (year, fleet)."""
    numbers, ssb, years = model.numbers[draw].copy(), list(model.past_ssb[draw]), []
    numbers[:, 0] = 0
    for position, (multiplier, target) in enumerate(zip(multipliers, targets, strict=True)):
        years.append(_year(model, draw, position, numbers, ssb, multiplier, target))
        numbers = years[-1].numbers
        ssb.append(years[-1].ssb)
    return years


def simple_stock(structure, *, m, weight, maturity, selectivity):
    """One draw, fleet, season and group, from values at age."""
    ones = np.ones(len(structure.ages))
    return Stock(
        structure,
        natural_mortality=(ones * m).reshape(1, 1, 1, 1, -1),
        fecundity=(ones * np.asarray(weight) * np.asarray(maturity)).reshape(1, 1, 1, -1),
        selectivity=(ones * np.asarray(selectivity)).reshape(1, 1, 1, 1, 1, -1),
        catch_weight=(ones * np.asarray(weight)).reshape(1, 1, 1, 1, 1, -1),
        index_weight=np.zeros((1, 1, 1, 0, 1, len(ones))),
        season_shares=np.ones((1, 1, 1, 1)),
        recruit_shares=np.ones((1, 1, 1)),
    )


def random_stock(structure, rng, *, draws=1, years=1):
    """Fish that grow, mature and become catchable with age, every value jittered on its own."""
    seasons, fleets, groups = len(structure.season_lengths), len(structure.fleets), len(structure.groups)
    size = np.linspace(0.2, 1, len(structure.ages))

    def jitter(*axes):
        return rng.uniform(0.7, 1.3, (draws, years, *axes, groups, len(size)))

    peak = np.linspace(1, 0.6, fleets)[:, None, None]
    return Stock(
        structure,
        natural_mortality=0.25 * jitter(seasons),
        fecundity=size**3 * (np.array(structure.ages) > 0) * jitter(),
        selectivity=np.exp(-(((size - peak) / 0.6) ** 2)) * jitter(seasons, fleets),
        catch_weight=size**3 * jitter(seasons, fleets),
        index_weight=jitter(seasons, len(structure.index_times)),
        season_shares=np.moveaxis(rng.dirichlet(np.full(seasons, 5), (draws, years, fleets)), -1, 2),
        recruit_shares=rng.dirichlet(np.full(groups, 5), draws)[:, None],
    )


def model_of(stock, stock_recruit, numbers, past_ssb=None):
    past_ssb = np.zeros((len(numbers), 0)) if past_ssb is None else past_ssb
    no_noise = Deviations.stationary(0.0, mean_one=True)
    return AgeStructured(stock, stock_recruit, numbers, past_ssb, no_noise, np.ones((1, 1)), stock)


class SeededStreams:
    """Random numbers for a batch, the same at every call."""

    def __init__(self, replicates):
        self.replicates = replicates

    def normal(self, process, *shape):
        return np.random.default_rng(list(process.encode())).standard_normal((*shape, self.replicates))

    def uniform(self, process, *shape):
        return np.random.default_rng(list(process.encode())).random((*shape, self.replicates))
