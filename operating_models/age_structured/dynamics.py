"""The age-structured model as the closed loop sees it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from operating_models.age_structured.gear import unshared, with_gears
from operating_models.age_structured.packing import Blocks, Rates, aligned, calendar, pad
from operating_models.age_structured.selectivity_noise import FleetNoise, NoisyRates
from operating_models.age_structured.stock import Stock
from operating_models.age_structured.year import Recruiting, Totals, Workspace, advance
from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.lanes import WIDTH
from operating_models.model import Outcome, Population, ReferencePoints
from operating_models.noise import Deviations, Streams
from operating_models.recruitment import CURVES, StockRecruit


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

    def futures(
        self, draw: Integers, streams: Streams, years: int, *, catch_numbers: bool = False
    ) -> Callable[[], AgePopulation]:
        multipliers = self.deviations.multipliers(streams, "recruitment", draw, years)
        past, future = np.split(multipliers, [self.deviations.redrawn])
        blocks = Blocks(draw, shared=not self.selectivity_noise)
        rates = self._rates(blocks)
        if self.selectivity_noise:
            drawn = [
                (one, one.multipliers(self.stock, streams, draw, years)) for one in self.selectivity_noise.values()
            ]
            rates = NoisyRates(self.stock, blocks, rates, drawn)
        future = _by_block(future * by_replicate(self.regime, draw), len(draw))
        start = self._starting_multipliers(draw, streams, past)
        return lambda: AgePopulation(self, blocks, rates, future, catch_numbers, start)

    def with_recruitment(
        self, draw: Integers, multipliers: Floats, *, catch_numbers: bool = False
    ) -> Callable[[], AgePopulation]:
        """Like `futures` with nothing random, given the multipliers of the stock-recruit curve by (year, replicate)."""
        blocks = Blocks(draw)
        rates, multipliers = self._rates(blocks), _by_block(multipliers, len(draw))
        return lambda: AgePopulation(self, blocks, rates, multipliers, catch_numbers)

    def _rates(self, blocks: Blocks) -> Callable[[int], Rates]:
        last_change = self.stock.last_change
        packed = functools.lru_cache(maxsize=1)(lambda year: blocks.rates(self.stock, year))
        return lambda year: packed(min(year, last_change))

    def _starting_multipliers(self, draw: Integers, streams: Streams, redrawn: Floats) -> Floats | None:
        """Of `numbers`, by (block, class, lane), given the new recruitment multipliers of the last year classes."""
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
        # Imported here so that workers that only project do not pay for SciPy's start-up.
        from operating_models.age_structured.reference_points import reference_points

        points = reference_points(self.reference_stock, self.stock_recruit, fleet_shares, current_f)
        if self.virgin_ssb is None:
            return points
        return replace(points, ssb0=self.virgin_ssb, others=points.others | {"ssb_unfished": points.ssb0})

    def describe_f(self) -> str:
        return self.stock.structure.describe_f()


def _by_block(multipliers: Floats, replicates: int) -> Floats:
    return pad(np.broadcast_to(multipliers, (len(multipliers), replicates)).astype(float, order="C"))


class AgePopulation(Population):
    """The changing state of a batch of replicates."""

    def __init__(
        self,
        model: AgeStructured,
        blocks: Blocks,
        rates: Callable[[int], Rates],
        multipliers: Floats,
        catch_numbers: bool,
        starting_multipliers: Floats | None = None,
    ) -> None:
        structure = model.stock.structure
        self._blocks, self._rates, self._multipliers = blocks, rates, multipliers
        self._stock, self._calendar = model.stock, calendar(structure)
        self._gears: dict[int, tuple[Floats, Floats]] = {}
        self._curve = CURVES.index(model.stock_recruit.curve)
        curve = np.broadcast_arrays(model.stock_recruit.height, model.stock_recruit.scale)
        self._height_and_scale = blocks.pack(np.stack(curve, axis=1))
        self._same_year = structure.ages[0] == 0
        self._ssb = list(np.moveaxis(blocks.pack(model.past_ssb)[blocks.pattern], 1, 0).copy())
        self._year = 0

        self._shape = (len(structure.groups), len(structure.ages))
        fleets, classes = len(structure.fleets), self._shape[0] * self._shape[1]
        start = blocks.pack(model.numbers)
        start[:, :, 0] = 0
        self._numbers = aligned(len(blocks), classes)
        self._numbers[...] = start.reshape(-1, classes, WIDTH)[blocks.pattern]
        if starting_multipliers is not None:
            self._numbers *= starting_multipliers
        self._work = Workspace.create(fleets, classes)
        self._fleets, self._indices = fleets, len(structure.index_times)
        self._sampled = (len(structure.season_lengths) if catch_numbers else 0, fleets, classes)

    @property
    def numbers(self) -> Floats:
        """By (group, age, replicate) on 1 January of the next year, before it has recruits."""
        return self._blocks.unpack(np.moveaxis(self._numbers, 0, 1)).reshape(*self._shape, -1)

    def change_gear(self, fleet: int, selectivity: Floats, adopted: Floats) -> None:
        ages = self._stock.structure.ages
        if len(selectivity) != len(ages):
            raise ValueError(
                f"the selectivity has {len(selectivity)} values. Give one for each age, {ages[0]}-{ages[-1]}"
            )
        self._gears[fleet] = selectivity, adopted

    def step(self, catch: Floats, *, by_effort: bool = False) -> Outcome:
        blocks, fleets = self._blocks, self._fleets
        rows = np.zeros((3 + 2 * fleets + self._indices, len(blocks), WIDTH))
        by_fleet, by_index = 3 + fleets, 3 + 2 * fleets
        catch_numbers = np.zeros((*self._sampled, len(blocks), WIDTH))
        out = Totals(
            rows[0],
            rows[1],
            rows[2],
            rows[3:by_fleet],
            rows[by_fleet:by_index],
            rows[by_index:],
            catch_numbers,
        )
        parents = out.ssb if self._same_year else self._ssb.pop(0)
        rates, patterns, curve = self._rates(self._year), blocks.pattern, self._height_and_scale
        if self._gears:
            rates = with_gears(rates, self._stock, blocks, self._year, self._gears)
            patterns, curve = np.arange(len(blocks), dtype=np.int64), unshared(curve, blocks)
        recruiting = Recruiting(self._curve, curve, self._same_year, parents, self._multipliers[self._year])
        timing = self._calendar._replace(by_effort=True) if by_effort else self._calendar
        advance(timing, rates, patterns, recruiting, self._numbers, pad(catch), out, self._work)
        if not self._same_year:
            self._ssb.append(out.ssb)
        self._year += 1

        flat = blocks.unpack(rows)
        caught = None
        if len(catch_numbers):
            caught = blocks.unpack(catch_numbers).reshape(*self._sampled[:2], *self._shape, -1)
        return Outcome(flat[0], flat[1], flat[2], flat[3:by_fleet], flat[by_fleet:by_index], flat[by_index:], caught)
