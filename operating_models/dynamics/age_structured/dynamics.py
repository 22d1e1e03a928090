"""The age-structured model as the closed loop sees it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.curves.recruitment import CURVES, StockRecruit
from operating_models.dynamics.age_structured import packing
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.gear import with_gears
from operating_models.dynamics.age_structured.packing import LaneBlocks, Rates, pad
from operating_models.dynamics.age_structured.reference_points import reference_points, yield_curve
from operating_models.dynamics.age_structured.selectivity_noise import FleetNoise, NoisyRates
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.dynamics.age_structured.year import Recruiting, Scratch, Targets, Totals, advance
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.model import ReferencePoints
from operating_models.interface.noise import Deviations, Streams
from operating_models.interface.population import Outcome, Population
from operating_models.interface.yield_curve import YieldCurve
from operating_models.numerics.lanes import WIDTH


@dataclass(frozen=True)
class AgeStructured:
    """A stock on 1 January of the first year to project. Year axes start with that year."""

    stock: Stock
    stock_recruit: StockRecruit
    numbers: Floats
    """By (draw, group, age). The first age is ignored: the year's recruits fill it."""
    past_ssb: Floats
    """By (draw, year), oldest first: one year for each year between spawning and recruitment."""
    deviations: Deviations
    regime: Floats
    """Multipliers of recruitment, by (draw, year)."""
    reference_stock: Stock
    """The one year of biology and selectivity that defines the reference points."""
    redrawn: Floats | None = None
    """The fitted multipliers of the stock-recruit curve in the years that `deviations` redraws, by (draw, year)."""
    starting_error: Floats | None = None
    """The sd of mean-one log-normal error on `numbers`, by (draw, group, age)."""
    selectivity_noise: dict[str, FleetNoise] = field(default_factory=dict)
    virgin_ssb: Floats | None = None
    """What to report as ssb0, by draw. The unfished SSB of `reference_stock` is then ssb_unfished."""
    effort_seasons: Floats | None = None
    """How each fleet spreads an effort or an F over the year, by (draw, season, fleet); by default like a catch."""

    @classmethod
    def plain(cls, stock: Stock, stock_recruit: StockRecruit, numbers: Floats, past_ssb: Floats) -> "AgeStructured":
        """With no errors of its own, for `with_recruitment`."""
        no_error = Deviations.stationary(0.0, mean_one=False)
        return cls(stock, stock_recruit, numbers, past_ssb, no_error, np.ones((1, 1)), stock)

    def futures(
        self, draw: Integers, streams: Streams, years: int, *, catch_numbers: bool = False
    ) -> "Callable[[], AgePopulation]":
        multipliers = self.deviations.multipliers(streams, "recruitment", draw, years)
        past, future = np.split(multipliers, [self.deviations.redrawn])
        blocks = LaneBlocks(draw, shared=not self.selectivity_noise)
        rates = self._rates(blocks)
        if self.selectivity_noise:
            noises = self.selectivity_noise.values()
            drawn = [(one, one.multipliers(self.stock, streams, draw, years)) for one in noises]
            rates = NoisyRates(self.stock, blocks, rates, drawn)
        future = _by_block(future * by_replicate(self.regime, draw), len(draw))
        start = self._starting_multipliers(draw, streams, past)
        return AgePopulation(self, blocks, rates, future, catch_numbers, start).copy

    def with_recruitment(
        self, draw: Integers, multipliers: Floats, *, catch_numbers: bool = False
    ) -> "Callable[[], AgePopulation]":
        """Like `futures` with nothing random, given the multipliers of the stock-recruit curve by (year, replicate)."""
        blocks = LaneBlocks(draw)
        rates, multipliers = self._rates(blocks), _by_block(multipliers, len(draw))
        return lambda: AgePopulation(self, blocks, rates, multipliers, catch_numbers)

    def _rates(self, blocks: LaneBlocks) -> Callable[[int], Rates]:
        last_change = self.stock.last_change
        packed = functools.lru_cache(maxsize=1)(lambda year: blocks.rates(self.stock, year))
        return lambda year: packed(min(year, last_change))

    def _starting_multipliers(self, draw: Integers, streams: Streams, redrawn: Floats) -> Floats | None:
        """Of `numbers`, by (block, cohort, lane), given the new recruitment multipliers of the last year classes."""
        if self.starting_error is None and self.redrawn is None:
            return None
        groups, ages = self.numbers.shape[1:]
        multipliers = np.ones((groups, ages, len(draw)))
        if self.starting_error is not None:
            sd = by_replicate(self.starting_error, draw)
            multipliers *= np.exp(sd * streams.normal("starting numbers", ages) - sd**2 / 2)
        if self.redrawn is not None:
            multipliers[:, 1 : 1 + len(redrawn)] *= (redrawn / by_replicate(self.redrawn, draw))[::-1]
        return pad(multipliers.reshape(groups * ages, -1)).swapaxes(0, 1)

    def reference_points(self, fleet_shares: Floats, current_f: Floats) -> ReferencePoints:
        points = reference_points(self.reference_stock, self.stock_recruit, fleet_shares, current_f)
        if self.virgin_ssb is None:
            return points
        return replace(points, ssb0=self.virgin_ssb, others=points.others | {"ssb_unfished": points.ssb0})

    def yield_curve(self, fleet_shares: Floats) -> YieldCurve:
        return yield_curve(Lifetime(self.reference_stock, fleet_shares), self.stock_recruit)

    def describe_f(self) -> str:
        return self.stock.structure.describe_f()


def _by_block(multipliers: Floats, replicates: int) -> Floats:
    return pad(np.broadcast_to(multipliers, (len(multipliers), replicates)).astype(float, order="C"))


class AgePopulation(Population):
    """The changing state of a batch of replicates."""

    def __init__(
        self,
        model: AgeStructured,
        blocks: LaneBlocks,
        rates: Callable[[int], Rates],
        multipliers: Floats,
        catch_numbers: bool,
        starting_multipliers: Floats | None = None,
    ) -> None:
        structure = model.stock.structure
        self._blocks, self._rates, self._multipliers = blocks, rates, multipliers
        self._stock, self._structure = model.stock, packing.pack_structure(structure)
        self._curve = CURVES.index(model.stock_recruit.curve)
        self._scales = blocks.pack(model.stock_recruit.recruit_scale), blocks.pack(model.stock_recruit.ssb_scale)
        self._same_year = structure.ages[0] == 0
        self._ssb = list(np.moveaxis(blocks.pack(model.past_ssb)[blocks.pattern], 1, 0).copy())
        self._year, self._regime = 0, model.regime
        self._effort_seasons = None if model.effort_seasons is None else blocks.pack(model.effort_seasons)
        self._shape = (len(structure.groups), len(structure.ages))
        fleets, cohorts = len(structure.fleets), self._shape[0] * self._shape[1]
        start = blocks.pack(model.numbers)
        start[:, :, 0] = 0
        self._numbers = packing.aligned(len(blocks), cohorts)
        self._numbers[...] = start.reshape(-1, cohorts, WIDTH)[blocks.pattern]
        if starting_multipliers is not None:
            self._numbers *= starting_multipliers
        self._work = Scratch.create(fleets, cohorts)
        # The `Totals` are rows of one array, which makes a year on a small batch much cheaper.
        after_catch, after_f = 3 + fleets, 3 + fleets * (1 + len(structure.season_lengths))
        self._parts = itemgetter(0, 1, 2, slice(3, after_catch), slice(after_catch, after_f), slice(after_f, None))
        self._rows = after_f + len(structure.index_times)
        self._sampled = (len(structure.season_lengths) if catch_numbers else 0, fleets, cohorts)

    @property
    def numbers(self) -> Floats:
        """By (group, age, replicate) on 1 January of the next year, before it has recruits."""
        return self._blocks.unpack(np.moveaxis(self._numbers, 0, 1)).reshape(*self._shape, -1)

    def detach(self) -> None:
        self._numbers, self._ssb = packing.aligned_copy(self._numbers), list(self._ssb)

    def forget_deviations(self) -> None:
        regime = np.moveaxis(self._blocks.pack(self._regime)[self._blocks.pattern], 1, 0)
        self._multipliers = np.broadcast_to(regime, self._multipliers.shape).copy()

    def step(self, fishing: Fishing) -> Outcome:
        """Effort is F, for the model has no other unit of it."""
        blocks, lanes = self._blocks, (len(self._blocks), WIDTH)
        rates, patterns, scales = self._rates(self._year), blocks.pattern, self._scales
        if self._effort_seasons is not None and not fishing.by_catch.all():
            shares = np.where(fishing.by_catch[:, None], rates.season_shares, self._effort_seasons)
            rates = rates._replace(season_shares=packing.aligned_copy(shares))
        if fishing.gears:
            rates = with_gears(rates, self._stock, blocks, self._year, fishing.gears)
            patterns, scales = np.arange(len(blocks), dtype=np.int64), (scales[0][patterns], scales[1][patterns])
        fishing.refuse_calendars()
        exerted, shape = fishing.exerted, (len(self._stock.structure.fleets), blocks.replicates)
        if exerted.shape != shape:  # The kernel would read beyond it.
            raise ValueError(f"the fishing is by {exerted.shape}, but (fleet, replicate) is {shape}")
        totals = np.zeros((self._rows, *lanes))
        out = Totals._make((*self._parts(totals), np.zeros((*self._sampled, *lanes))))
        parents = out.ssb if self._same_year else self._ssb.pop(0)
        recruiting = Recruiting(self._curve, *scales, self._same_year, parents, self._multipliers[self._year])
        targets = Targets(pad(exerted), fishing.by_catch, Control.CATCH in fishing.controls)
        advance(self._structure, rates, patterns, recruiting, self._numbers, targets, out, self._work)
        if not self._same_year:
            self._ssb.append(out.ssb)
        self._year += 1
        ssb, recruits, f, kept, fleet_f, abundance = self._parts(blocks.unpack(totals))
        landings, unreported = fishing.split(kept)
        caught = season_f = None
        if len(fleet_f) > len(kept):
            season_f = fleet_f.reshape(-1, *kept.shape)
            fleet_f = season_f.cumsum(axis=0)[-1]  # a running sum adds in the same order in any batch
        if len(out.catch_numbers):
            caught = blocks.unpack(out.catch_numbers).reshape(*self._sampled[:2], *self._shape, -1)
        return Outcome(
            ssb=ssb,
            recruitment=recruits,
            f=f,
            landings=landings,
            dead_discards=np.zeros(kept.shape),
            unreported=unreported,
            effort=fleet_f,
            effort_spent=fishing.spent(fleet_f),
            season_effort=season_f,
            abundance=abundance,
            catch_numbers=caught,
        )
