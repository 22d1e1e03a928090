"""A stock by sex and age that is fished day by day in one season of each year."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats

YEAR = 365.0


@dataclass(frozen=True)
class DailyStock:
    """Recruits join, and all grow a year older, on the first day of the year. Eggs are laid on its last day.

    Arrays are by draw first, or have one row for all. The oldest age is a plus group. Weights are in units of biomass
    per unit of numbers.
    """

    ages: range
    opening: int
    """Days from the start of the year to the first of the season."""
    natural_mortality: Floats
    """A yearly rate."""
    recruit_shares: Floats
    """By (draw, sex)."""
    length: Floats
    """By (draw, sex, age, day)."""
    weight: Floats
    """By (draw, sex, age, day)."""
    eggs: Floats
    """Of a female alive on the last day of the year, by (draw, age)."""
    spawner_weight: Floats
    """Her weight then, by (draw, age); 0 if she lays none."""
    catchability: Floats
    """F on a fully selected animal for a unit of effort, in an average season, by (draw, day)."""
    l50: Floats
    alpha: Floats
    effort: Floats
    """The recent practice, by (draw, day)."""
    price: Floats
    """Of a unit of biomass, by (draw, day); NaN if there are no prices."""
    price_curve: Floats
    """(a, b) by draw: a day's price is multiplied by a - b x its landings in weight, but is never below 0."""

    @property
    def days(self) -> int:
        return self.effort.shape[1]

    def survivors(self, survival: Floats) -> Floats:
        """Per recruit, those alive at the start of each age, from the yearly `survival` by (draw, sex, age)."""
        alive = np.concatenate([np.ones_like(survival[..., :1]), np.cumprod(survival[..., :-1], axis=-1)], axis=-1)
        alive[..., -1] /= 1 - survival[..., -1]
        return alive * self.recruit_shares[:, :, None]

    def per_recruit(self, survival: Floats, per_female: Floats) -> Floats:
        """The lifetime total of `eggs` or `spawner_weight`, by draw."""
        return ((self.survivors(survival) * survival)[:, 0] * per_female).sum(axis=1)

    def spr(self, survival: Floats) -> Floats:
        """Eggs per recruit as a share of the unfished stock's, by draw."""
        unfished = np.broadcast_to(np.exp(-self.natural_mortality)[:, None, None], survival.shape)
        return self.per_recruit(survival, self.eggs) / self.per_recruit(unfished, self.eggs)
