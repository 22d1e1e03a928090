"""Reading an ASAP 3 input file: one stream of numbers in a fixed order, in which `#` starts a comment."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importing.asap.files import TEST_VALUE, text_of
from operating_models.arrays import Floats

_BLANK_CV = 100.0
"""What ASAP puts in place of a CV that is not above zero."""


def log_sd(cv: Floats | float, weight: float = 1.0) -> Floats:
    """The sd of a log-normal term with this CV, once it has been multiplied by its lambda, `weight`."""
    return np.sqrt(np.log1p(np.where(np.asarray(cv) > 0, cv, _BLANK_CV) ** 2) / weight)


class Guess(NamedTuple):
    """A parameter's initial guess, whether it is estimated (a phase above 0), and the penalty on leaving the guess."""

    value: float
    phase: float
    weight: float
    cv: float

    @property
    def sd(self) -> float | None:
        return float(log_sd(self.cv, self.weight)) if self.phase > 0 and self.weight > 0 else None


class SelectivityBlock(NamedTuple):
    form: str
    guesses: list[Guess]
    """One for each age; or the midpoint and slope of each limb."""


@dataclass(frozen=True)
class AsapFleet:
    """Arrays are by year, or by (year, age)."""

    name: str
    weight: int
    """Positions in `Assessment.weights`, like `blocks` in `Assessment.blocks`, count from 0."""
    blocks: list[int]
    ages: range
    at_age: Floats
    catch: Floats
    discards: Floats
    released: Floats
    catch_weight: float
    """The lambda of its total catch."""
    cv: Floats
    sample_size: Floats
    first_f: Guess
    f_changes: Guess
    directed: bool


@dataclass(frozen=True)
class AsapIndex:
    """Arrays are by year, or by (year, age)."""

    name: str
    used: bool
    in_biomass: bool
    ages_in_biomass: bool
    weight: int
    month: float
    fleet: int | None
    selectivity: SelectivityBlock
    ages: range
    aged: bool
    years: Floats
    values: Floats
    cv: Floats
    at_age: Floats
    sample_size: Floats
    likelihood_weight: float
    catchability: Guess
    catchability_changes: Guess


class _Numbers:
    def __init__(self, path: Path, text: str) -> None:
        self._path, self._next = path, 0
        lines = enumerate(text.split("\n"), 1)
        self._words = [(word, number) for number, line in lines for word in line.partition("#")[0].split()]

    @property
    def line(self) -> int:
        """Of the last number read."""
        return self._words[self._next - 1][1] if self._next else 1

    def array(self, what: str, *shape: int, low: float = -math.inf, high: float = math.inf) -> Floats:
        count, values = math.prod(shape), []
        for word, _ in self._words[self._next : self._next + count]:
            self._next += 1
            try:
                values.append(float(word))
            except ValueError:
                values.append(math.nan)
            if not math.isfinite(values[-1]):
                raise self.error(f"'{word[:30]}' is not a number, in {what}")
            if not low <= values[-1] <= high:
                limit = f"below {low:g}" if values[-1] < low else f"above {high:g}"
                raise self.error(f"{word} is {limit}, in {what}")
        if len(values) < count:
            raise self.error(f"the file ends within {what}")
        return np.reshape(values, shape)

    def one(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        return float(self.array(what, low=low, high=high))

    def codes(self, what: str, count: int, allowed: Collection[int]) -> list[int]:
        found = []
        for _ in range(count):
            value = self.one(what)
            if not value.is_integer() or int(value) not in allowed:
                raise self.error(f"{value:g} is not from {min(allowed)} to {max(allowed)} and whole, in {what}")
            found.append(int(value))
        return found

    def code(self, what: str, low: int, high: int) -> int:
        return self.codes(what, 1, range(low, high + 1))[0]

    def spans(self, what: str, count: int, ages: range) -> list[range]:
        first, last = (self.codes(f"the {end} of {what}", count, ages) for end in ("start age", "end age"))
        if any(a > b for a, b in zip(first, last, strict=True)):
            raise self.error(f"a start age is above its end age, in {what}")
        return [range(a, b + 1) for a, b in zip(first, last, strict=True)]

    def blocks(self, what: str, options: list[int], ages: int) -> list[SelectivityBlock]:
        """Each has rows for all three forms, whichever it uses."""
        rows = {1: slice(ages), 2: slice(ages, ages + 2), 3: slice(ages + 2, None)}
        forms = {1: "by_age", 2: "logistic", 3: "double_logistic"}
        tables = self.array(what, len(options), ages + 6, 4)
        return [
            SelectivityBlock(forms[option], [Guess(*row) for row in table[rows[option]].tolist()])
            for option, table in zip(options, tables, strict=True)
        ]

    def penalties(self, what: str, count: int) -> list[tuple[float, float]]:
        weights = self.array(f"the lambda for {what}", count, low=0)
        return list(zip(weights.tolist(), self.array(f"the CV for {what}", count).tolist(), strict=True))

    def error(self, fault: str) -> InputError:
        remedy = "Correct it, or look above it for a value that is missing or extra."
        return InputError(f"{self._path}, line {self.line}: {fault}. {remedy}")


class Assessment:
    """The contents of an input file. Arrays are by (year, age) unless they say otherwise. Ages count from 1."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = text_of(path)
        version = re.search(r"^#\s*ASAP VERSION\s*(\d+)", text, re.IGNORECASE | re.MULTILINE)
        if version and version[1] != "3":
            raise InputError(f"{path}: is for ASAP {version[1]}. Only version 3 can be imported; save it from ASAP 3.")
        get = _Numbers(path, text)
        ny, first = get.code("the number of years", 3, 1000), get.code("the first year", 0, 9999)
        na, nf = get.code("the number of ages", 2, 200), get.code("the number of fleets", 1, 200)
        nb, ni = get.code("the number of selectivity blocks", 1, 9999), get.code("the number of indices", 0, 999)
        self.years = range(first, first + ny)
        self.ages = range(1, na + 1)

        self.mortality = get.array("natural mortality", ny, na, low=0)
        self.maturity_is_fecundity = get.code("the fecundity option", 0, 1) == 1
        self.spawning_time = get.one("the time of spawning", 0, 1)
        self.maturity = get.array("maturity", ny, na, low=0)
        nw = get.code("the number of weight matrices", 1, 999)
        self.weights = get.array("the weights at age", nw, ny, na)
        """By (matrix, year, age)."""
        matrices = range(1, nw + 1)
        pointers = [matrix - 1 for matrix in get.codes("the weight pointers", 2 * nf + 4, matrices)]
        self.spawning_weight, self.january_weight = pointers[-2:]

        assigned = [get.codes("the selectivity block assignments", ny, range(1, nb + 1)) for _ in range(nf)]
        self.blocks = get.blocks("the selectivity blocks", get.codes("the selectivity options", nb, (1, 2, 3)), na)
        fleet_ages = get.spans("the fleets", nf, self.ages)
        (self.f_ages,) = get.spans("the average F", 1, self.ages)
        self.f_weighted = get.code("the average F option", 1, 3) != 1
        get.one("the flag for likelihood constants")
        get.array("release mortality", nf)
        catch, discards = get.array("the catch", nf, ny, na + 1), get.array("the discards", nf, ny, na + 1)
        released = get.array("the release proportions", nf, ny, na)

        units, age_units = get.codes("the index units", ni, (1, 2)), get.array("the index proportion units", ni)
        index_weights = get.codes("the index weight pointers", ni, matrices)
        months = get.array("the index months", ni, low=-1, high=13)
        links = get.codes("the index links to fleets", ni, range(-1, nf + 1))
        options = get.codes("the index selectivity options", ni, (1, 2, 3))
        index_ages = get.spans("the indices", ni, self.ages)
        aged, used = get.codes("the flags for proportions", ni, (0, 1)), get.codes("the flags for use", ni, (0, 1))
        index_blocks = get.blocks("the index selectivities", options, na)
        series = get.array("the index data", ni, ny, na + 4)

        f_phase, f_change_phase, self.recruitment_phase, numbers_phase = get.array("the phases", 4).tolist()
        q_phase, q_change_phase, unfished_phase, h_phase = get.array("the phases", 4).tolist()
        self.recruitment_cv = get.array("the recruitment CVs", ny)
        """By year."""
        index_lambda = get.array("the index lambdas", ni, low=0)
        catch_lambda = get.array("the catch lambdas", nf, low=0)
        get.array("the discard lambdas", nf)
        catch_cv, _ = get.array("the catch and discard CVs", 2, ny, nf)
        sample_size, _ = get.array("the catch and discard sample sizes", 2, ny, nf)
        first_f, f_changes = get.penalties("F in the first year", nf), get.penalties("F deviations", nf)
        (numbers_penalty,) = get.penalties("N in the first year", 1)
        self.recruitment_weight = get.one("the lambda for recruitment deviations", 0)
        first_q, q_changes = get.penalties("catchability", ni), get.penalties("catchability deviations", ni)
        (h_penalty,), (unfished_penalty,) = get.penalties("steepness", 1), get.penalties("the unexploited stock", 1)

        self.near_equilibrium = get.one("the flag for N in the first year") == 1
        """Whether the penalty on the first numbers is measured from an equilibrium, and not from the guesses."""
        numbers = get.array("the initial numbers", na, low=0).tolist()
        self.first_numbers = [Guess(number, numbers_phase, *numbers_penalty) for number in numbers]
        f, q = get.array("the initial F", nf, low=0).tolist(), get.array("the initial catchabilities", ni).tolist()
        self.unfished_is_recruitment = get.one("the stock-recruitment flag") == 1
        self.unfished = Guess(get.one("the unexploited stock", 0), unfished_phase, *unfished_penalty)
        self.steepness = Guess(get.one("the initial steepness", 0, 1), h_phase, *h_penalty)
        self.max_f = get.one("the maximum F", 0)
        self.ignore_guesses = get.code("the flag to ignore guesses", 0, 1) == 1

        get.one("the flag for projections")
        directed = get.array("the flags for directed fleets", nf)
        projected = get.code("the final year of projections", 0, 9999) - self.years[-1]
        get.array("the projection data", max(projected, 0), 5)
        get.array("the options for MCMC and export", 9)
        if (last := get.one("the test value")) != TEST_VALUE:
            raise get.error(f"the test value must be {TEST_VALUE}, and is {last:g}")
        names = _names(text.split("\n")[get.line :], nf, ni)

        self.fleets = [
            AsapFleet(
                name=names[n],
                weight=pointers[2 * n],
                blocks=[block - 1 for block in assigned[n]],
                ages=fleet_ages[n],
                at_age=catch[n, :, :-1],
                catch=catch[n, :, -1],
                discards=discards[n, :, -1],
                released=released[n],
                catch_weight=float(catch_lambda[n]),
                cv=catch_cv[:, n],
                sample_size=sample_size[:, n],
                first_f=Guess(f[n], f_phase, *first_f[n]),
                f_changes=Guess(0, f_change_phase, *f_changes[n]),
                directed=bool(directed[n] == 1),
            )
            for n in range(nf)
        ]
        self.indices = [
            AsapIndex(
                name=names[nf + n],
                used=bool(used[n]),
                in_biomass=units[n] == 1,
                ages_in_biomass=bool(age_units[n] == 1),
                weight=index_weights[n] - 1,
                month=float(months[n]),
                fleet=links[n] - 1 if links[n] > 0 else None,
                selectivity=index_blocks[n],
                ages=index_ages[n],
                aged=bool(aged[n]),
                years=series[n, :, 0],
                values=series[n, :, 1],
                cv=np.where(series[n, :, 2] > 0, series[n, :, 2], _BLANK_CV),
                at_age=series[n, :, 3:-1],
                sample_size=series[n, :, -1],
                likelihood_weight=float(index_lambda[n]),
                catchability=Guess(q[n], q_phase, *first_q[n]),
                catchability_changes=Guess(0, q_change_phase, *q_changes[n]),
            )
            for n in range(ni)
        ]


def _names(lines: list[str], fleets: int, indices: int) -> list[str]:
    """Of the fleets, then the indices, made distinct and fit to be keys. They follow the test value, if anywhere."""
    lines = [line.strip() for line in lines]
    given = [line for line in lines if line.startswith("#$") or line[:1] not in ("", "#")]
    numbered = [f"fleet_{n + 1}" for n in range(fleets)] + [f"index_{n + 1}" for n in range(indices)]
    taken = {"catch", "shortcut", "age_samples", "length_samples", "catch_at_age"}
    names = []
    for written, plain in zip(given if len(given) == len(numbered) else numbered, numbered, strict=True):
        name = re.sub(r"\W+", "_", written).strip("_")
        if not name[:1].isalpha():
            name = f"{plain}_{name}".strip("_")
        while name.lower() in taken:
            name = f"{name}_{plain}"
        taken.add(name.lower())
        names.append(name)
    return names
