"""What a season's fishing earns, and the exact derivatives of that by the adjoint (costate) equations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from operating_models.arrays import Floats
from operating_models.dynamics.daily.stock import YEAR, DailyStock
from operating_models.numerics.compiling import kernel


class Earned(NamedTuple):
    alive: Floats
    """By (sex, age, day), at the start of each day and then at the close of the season."""
    landings: Floats
    """By day."""
    revenue: Floats
    """By day, discounted."""
    marginal_price: Floats
    """By day: what one more unit of biomass adds to the day's revenue."""
    shadow: Floats
    """Like `alive`: what one more animal adds to the rest of the season's revenue."""
    slope: Floats
    """The derivative of the season's revenue by F, by (sex, age, day)."""


@dataclass(frozen=True)
class PricedFishery:
    """The first draw of `stock`, and a fleet. Money is in the unit of the stock's prices."""

    stock: DailyStock
    boats: float
    """The most effort in a day."""
    margin: Floats
    """By day, for a unit of effort: by-catch, less costs, less the profit forgone in the other fishery."""
    other_profit: Floats
    """By day: that of the whole fleet in the other fishery."""
    discount_rate: float = 0.0
    """Continuous, by the year."""

    @property
    def m(self) -> float:
        """Natural mortality in a day."""
        return float(self.stock.natural_mortality[0]) / YEAR

    @property
    def gear(self) -> tuple[float, float]:
        return float(self.stock.l50[0]), float(self.stock.alpha[0])

    def discounts(self) -> Floats:
        """By day, back to the first of the season."""
        return np.exp(-self.discount_rate / YEAR * np.arange(self.stock.days))

    def earn(self, numbers: Floats, f: Floats, discounts: Floats | float = 1.0) -> Earned:
        """`numbers` are by (sex, age) at the start of the year, and `f` by (sex, age, day)."""
        stock, days = self.stock, self.stock.days
        edges = (*numbers.shape, days + 1)
        out = Earned(np.empty(edges), np.zeros(days), np.empty(days), np.empty(days), np.zeros(edges), np.empty_like(f))
        out.alive[..., 0] = numbers * math.exp(-self.m * stock.opening)
        a, b = map(float, stock.price_curve[0])
        _earn(f, self.m, np.ascontiguousarray(stock.weight[0]), stock.price[0] * discounts, a, b, np.empty_like(f), out)
        return out

    def scale(self, numbers: Floats) -> float:
        """The size of a day's takings and costs with all boats out, which makes tolerances free of units."""
        stock = self.stock
        share = -np.expm1(-stock.catchability[0] * self.boats)
        takings = np.einsum("sa,sad->d", numbers, stock.weight[0]) * share * stock.price[0]
        return float(np.mean(takings + np.abs(self.margin) * self.boats)) or 1.0


def climb(objective: Callable[[Floats], tuple[float, Floats]], start: Floats, low: Floats, high: Floats) -> Floats:
    """The local maximum above `start`, within bounds, of a function that also gives its gradient."""

    def downhill(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x)
        return -value, -gradient

    options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 2000, "maxls": 40}
    bounds = optimize.Bounds(low, high)
    return optimize.minimize(downhill, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x


@kernel
def _earn(f: Floats, m: float, weight: Floats, price: Floats, a: float, b: float, died: Floats, out: Earned) -> None:
    alive, landings, revenue, marginal_price, shadow, slope = out
    sexes, ages, days = f.shape
    for sex in range(sexes):
        for age in range(ages):
            for day in range(days):
                z = m + f[sex, age, day]
                died[sex, age, day] = dying = -math.expm1(-z)
                landings[day] += alive[sex, age, day] * dying * f[sex, age, day] / z * weight[sex, age, day]
                alive[sex, age, day + 1] = alive[sex, age, day] * (1 - dying)
    for day in range(days):
        paid = max(a - b * landings[day], 0.0)
        revenue[day] = price[day] * paid * landings[day]
        marginal_price[day] = price[day] * (paid - b * landings[day]) if paid > 0 else 0.0
    for sex in range(sexes):
        for age in range(ages):
            for day in range(days - 1, -1, -1):
                dying, z = died[sex, age, day], m + f[sex, age, day]
                share, later = f[sex, age, day] / z, shadow[sex, age, day + 1]
                worth = marginal_price[day] * weight[sex, age, day]
                shadow[sex, age, day] = worth * share * dying + (1 - dying) * later
                more_caught = (1 - share) * dying / z + share * (1 - dying)
                slope[sex, age, day] = alive[sex, age, day] * (worth * more_caught - (1 - dying) * later)
