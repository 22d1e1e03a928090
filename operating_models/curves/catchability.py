"""Daily catchability: a base, optionally times a lunar term and a wave term (Yamakawa 1997, chapter 3)."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import suggest
from operating_models.numerics.parameters import Declarations

LUNAR_MONTH = 29.530589
_NEW_MOON = np.datetime64("2000-01-06T18:14")
_LEAST_CATCHABILITY = 1e-30
BASES = {
    "constant": ("a",),
    "linear": ("a", "b"),
    "quadratic": ("a", "b", "d"),
    "temperature": ("a", "f"),
    "two_temperatures": ("a", "f", "g", "h"),
    "smoothed_temperatures": ("a", "f", "g", "h", "l"),
}
"""Each with its parameters, which users know by the thesis's letters. `CatchabilityForm.at` has the equations."""
BY_DAY = ("b", "d")
"""The parameters that are in the units of a."""
FORMS = {
    "I": "constant",
    "II": "linear",
    "III": "quadratic",
    "IV": "quadratic + moon",
    "V": "quadratic + moon + waves",
    "VI": "temperature",
    "VII": "temperature + moon",
    "VIII": "temperature + moon + waves",
    "IX": "two_temperatures",
    "X": "two_temperatures + moon",
    "XI": "two_temperatures + moon + waves",
    "XII": "smoothed_temperatures",
    "XIII": "smoothed_temperatures + moon",
    "XIV": "smoothed_temperatures + moon + waves",
}


class Days(NamedTuple):
    """What catchability may depend on. All have one shape; NaN where not known."""

    day: Floats
    """Of the season, from 1."""
    temperature: Floats
    smoothed: Floats
    """The temperature's trailing 5-day mean."""
    warming: Floats
    """1 after the season's coldest day, and 0 up to it."""
    moon: Floats
    """Days since a new moon."""
    waves: Floats


class CatchabilityForm(NamedTuple):
    base: str
    moon: bool = False
    waves: bool = False

    @classmethod
    def parse(cls, written: str) -> "CatchabilityForm":
        """From a numeral such as "XIV", or terms such as "temperature + moon". Raises `ValueError`."""
        terms = [term.strip().lower() for term in FORMS.get(written.strip().upper(), written).split("+")]
        for term in terms:
            if term not in (*BASES, "moon", "waves"):
                raise ValueError(f"'{term}' is not a term of catchability. {suggest(term, [*BASES, 'moon', 'waves'])}")
        bases = [term for term in terms if term in BASES]
        if len(bases) > 1:
            raise ValueError(f"catchability has one base, not {' and '.join(bases)}. Choose one")
        return cls(bases[0] if bases else "constant", "moon" in terms, "waves" in terms)

    @property
    def names(self) -> tuple[str, ...]:
        return *BASES[self.base], *(("u", "v") if self.moon else ()), *(("z",) if self.waves else ())

    def declare(self, declared: Declarations, days: Days, typical: float) -> range:
        """Its parameters, in the order of `names`, starting where catchability is about `typical`."""
        start = {"b": 0.0, "d": 0.0, "g": 1.0, "l": 0.5, "u": 0.05, "v": 0.0, "z": 2.0, "a": 1.0}
        if "f" in self.names:
            start["f"] = start["h"] = 5 - float(np.nanmin(days.temperature))
        start["a"] = typical / float(np.nanmean(self.at([start[name] for name in self.names], days)))
        bounds = {"a": (0, np.inf), "u": (-1, 1), "z": (0, np.inf)}
        slots = []
        for name in self.names:
            low, high = bounds.get(name, (-np.inf, np.inf))
            slots.append(declared.add(name, start[name], low=low, high=high, headline=True))
        return range(slots[0].start, slots[-1].stop)

    def at(self, values: Any, days: Days, xp: ModuleType = np) -> Any:
        """Catchability by day, never quite zero. `values` are in the order of `names`.

        The base is a + b day + d day^2, or a (t + f) at the temperature t. With g and h, it is a (g t + h) after the
        coldest day. With l, t is smoothed, and a l (the day's own temperature - t) is added.
        The moon multiplies it by 1 + u cos(2 pi (moon - v) / 29.53), and waves by waves + z.
        """
        p = {name: values[n] for n, name in enumerate(self.names)}
        if "f" in p:
            level = days.smoothed if "l" in p else days.temperature
            felt = xp.where(days.warming > 0, p["g"] * level + p["h"], level + p["f"]) if "g" in p else level + p["f"]
            q = p["a"] * (felt + p["l"] * (days.temperature - level) if "l" in p else felt)
        else:
            q = p["a"] + p.get("b", 0) * days.day + p.get("d", 0) * days.day**2
        if self.moon:
            q = q * (1 + p["u"] * xp.cos(2 * np.pi * (days.moon - p["v"]) / LUNAR_MONTH))
        return xp.maximum(q * (days.waves + p["z"]) if self.waves else q, _LEAST_CATCHABILITY)


def moon_age(dates: np.ndarray) -> Floats:
    """Days since the mean new moon, at noon UTC. The true one is within 0.6 days of that."""
    elapsed = (dates.astype("datetime64[D]") + np.timedelta64(12, "h") - _NEW_MOON) / np.timedelta64(1, "D")
    return elapsed % LUNAR_MONTH


def season_days(temperature: Floats, moon: Floats, waves: Floats, coldest: int | None = None) -> Days:
    """From one season's series for every day in turn. Missing temperatures are interpolated.

    `coldest` is the day after which the water warms; by default that of the lowest smoothed temperature.
    """
    day, known = np.arange(1.0, len(temperature) + 1), ~np.isnan(temperature)
    if known.any():
        temperature = np.interp(day, day[known], temperature[known])
    smoothed = np.convolve(temperature, np.ones(5))[: len(day)] / np.minimum(day, 5)
    turn = np.argmin(smoothed) + 1 if coldest is None else coldest
    return Days(day, temperature, smoothed, (day > turn).astype(float), moon, waves)
