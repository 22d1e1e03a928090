"""The dimensions, numbers and biology of a run, as arrays.

Their year axis is the history and then one more year, which holds the values of the run's benchmarks.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importing.stock_synthesis.report import RERUN, Report, Section
from operating_models.arrays import Flags, Floats

_BENCHMARK = 3
"""The benchmarks' values are filed this many years before the first."""


@dataclass(frozen=True)
class ReportLayout:
    report: Report
    years: range
    durations: Floats
    """Of the seasons, in years. They add up to less than 1 if the model's year is a shorter step."""
    ages: range
    morphs: list[int]
    sexes: np.ndarray
    """By morph: 1 for females or a single sex, and 2 for males."""
    born: np.ndarray
    """By morph, the season of settlement, from 0."""

    @property
    def seasons(self) -> range:
        return range(1, len(self.durations) + 1)

    @property
    def benchmark(self) -> int:
        return self.years[0] - _BENCHMARK

    @property
    def present(self) -> Flags:
        """By (season, morph, age)."""
        settled = np.arange(len(self.durations))[:, None] >= self.born
        return settled[:, :, None] | (np.array(self.ages) > self.ages[0])

    def read(self, section: Section, years: list[int] | range, *, missing: bool = False) -> Floats:
        """By (year, season, morph, age)."""
        return section.at_age(self.ages, missing=missing, yr=years, seas=self.seasons, morph=self.morphs)

    def with_benchmark(self, section: Section, *, missing: bool = False) -> Floats:
        """The history and the benchmark, for which the last year stands in if the report has none."""
        values = self.read(section, [*self.years, self.benchmark], missing=missing)
        if not np.nan_to_num(values[-1]).any():
            values[-1] = values[-2]
        return values

    def complete(self, values: Floats, what: str, needed: Flags | bool = True) -> Floats:
        gaps = (np.isnan(values) & self.present & needed).any(axis=(1, 2, 3))
        if gaps.any():
            year = [*self.years, self.benchmark][gaps.argmax()]
            raise InputError(f"{self.report.path}: there are rows missing from {what} for {year}. {RERUN}")
        return np.nan_to_num(values)

    def table(self, column: str, values: Floats) -> pd.DataFrame:
        """`values` (year, season, morph, age) in long form, without the dimensions along which nothing changes."""
        year, season, morph, age = np.indices(values.shape)
        table = pd.DataFrame(
            {
                "year": self.years[0] + year.ravel(),
                "season": season.ravel() + 1,
                "sex": np.array(["female", "male"])[self.sexes[morph.ravel()] - 1],
                "birth_season": self.born[morph.ravel()] + 1,
                "age": self.ages[0] + age.ravel(),
                column: [float(f"{value:.6g}") for value in values.ravel()],
            }
        )
        for dimension in ("year", "season", "sex", "birth_season"):
            others = [name for name in table if name not in (dimension, column)]
            if len(table.drop_duplicates([*others, column])) == len(table.drop_duplicates(others)):
                table = table.drop_duplicates(others).drop(columns=dimension)
        return table.reset_index(drop=True)


@dataclass(frozen=True)
class ReportedStock:
    """Arrays are by (year, season, morph, age)."""

    layout: ReportLayout
    series: Section
    """The history's rows of TIME_SERIES."""
    selex: Section
    pope: bool
    spawning_time: float
    """As a fraction of the model's year."""
    ssb: Floats
    numbers: Floats
    """At the start of each season of the history."""
    virgin: Floats
    """Unfished numbers, by (season, morph, age)."""
    total: Floats
    """Total mortality in each season of the history, under continuous F."""
    natural: Floats
    """Natural mortality in each season."""
    weight: Floats
    fecundity: Floats
    """Its season axis has length 1."""

    @property
    def exposed(self) -> Floats:
        """The history's catch in numbers per unit of F, or of harvest rate."""
        return self.numbers * (np.exp(-self.natural[:-1] / 2) if self.pope else caught_per_f(self.total))

    def factor(self, fleet: int, name: str) -> Section:
        """A fleet's rows of AGE_SELEX."""
        return self.selex.where("fleet", str(fleet)).where("factor", name)


def caught_per_f(total: Floats) -> Floats:
    total = np.maximum(total, 1e-12)
    return -np.expm1(-total) / total


def dead_at_age(report: Report) -> Section:
    section = report.section("CATCH_AT_AGE", "fleet", "morph", "yr", "0")
    return (section.where("type", "dead") if section.has("type") else section).where("era", "TIME")


def read_population(report: Report, notices: list[str]) -> ReportedStock:
    everything = report.section("TIME_SERIES", "era", "spawnbio")
    series = everything.where("era", "TIME")
    numbers = report.section("NUMBERS_AT_AGE", "beg/mid", "morph", "0")
    layout = _layout(report, series, numbers)
    years, pope = layout.years, "pope" in " ".join(report.line("TIME_SERIES")).lower()
    start = layout.complete(layout.read(numbers.where("beg/mid", "B"), years), "NUMBERS_AT_AGE") * layout.present
    middle = layout.complete(layout.read(numbers.where("beg/mid", "M"), years), "NUMBERS_AT_AGE")
    with np.errstate(divide="ignore", invalid="ignore"):
        total = np.where((start > 0) & (middle > 0), 2 * np.log(start / middle), 0)
    virgin = layout.read(numbers.where("beg/mid", "B"), [years[0] - 2])
    natural = _natural_mortality(layout, None if pope else (start, total), notices)

    by_season = series.arrange(series.numbers("spawnbio", missing=True), yr=years, seas=layout.seasons)
    season = int(np.nan_to_num(by_season).sum(axis=0).argmax())
    starts = np.concatenate([[0], np.cumsum(layout.durations)])
    month = report.values("Spawn_month")
    time = float(np.clip((month[0] - 1) / 12, *starts[season : season + 2]) if month else starts[season])
    if layout.ages[0] == 0 and layout.born.min() < season:
        raise report.refuse("recruits of age 0 that settle in a season before the spawning season")

    selex = report.section("AGE_SELEX", "factor", "morph", "0")
    spawners = (np.arange(len(layout.seasons)) == season)[:, None, None] & (layout.sexes == 1)[:, None]
    fecundity = layout.with_benchmark(selex.where("factor", "Fecund"))
    fecundity = (layout.complete(fecundity, "Fecund in AGE_SELEX", spawners) * spawners)[:, [season]]
    elapsed = (time - starts[season]) / layout.durations[season]
    alive = start[:, season] * np.exp(-total[:, season] * elapsed)
    ssb = by_season[:, season]
    if layout.sexes.max() == 1:
        fecundity = fecundity * _counted_share(report, ssb[0] / (alive[0] * fecundity[0, 0]).sum(), notices)
    # Some versions write the forecast's fecundity over the last year's.
    listed, before = (abs((alive[-1] * fecundity[year, 0]).sum() / ssb[-1] - 1) for year in (-2, -3))
    if before < 1e-4 < listed:
        fecundity[-2] = fecundity[-3]
        notices.append(
            f"The fecundity listed for {years[-1]} misses the run's own SSB by {listed:.2%}. That of {years[-2]} "
            "gives it, and is used."
        )
    return ReportedStock(
        layout=layout,
        series=series,
        selex=selex,
        pope=pope,
        spawning_time=float(time / starts[-1]),
        ssb=ssb,
        numbers=start,
        virgin=layout.complete(virgin, "the unfished NUMBERS_AT_AGE")[0],
        total=total,
        natural=natural,
        weight=_weight(layout),
        fecundity=fecundity,
    )


def _layout(report: Report, series: Section, numbers: Section) -> ReportLayout:
    index = report.section("MORPH_INDEXING", "index", "sex", "birthseas")
    index = index.only(np.isin(index.whole("index"), numbers.whole("morph")))
    found = {"areas": series.whole("area"), "growth patterns": index.whole("gp"), "platoons": index.whole("platoon")}
    features = [f"{len(set(labels))} {name}" for name, labels in found.items() if len(set(labels)) > 1]
    if any(label.lower().startswith("herm") for label in report.parameters):
        features.append("hermaphroditism")
    if features:
        raise report.refuse(" and ".join(features))
    durations = np.array(report.values("Season_Durations"))
    if not len(series) or not len(index) or len(durations) != series.whole("seas").max() or durations.min() <= 0:
        raise InputError(f"{report.path}: DEFINITIONS, TIME_SERIES and MORPH_INDEXING do not agree. {RERUN}")

    morphs, sexes = index.whole("index").tolist(), index.whole("sex")
    years = range(series.whole("yr").min(), series.whole("yr").max() + 1)
    ages = range(sum(name.isdigit() for name in numbers.rows))
    seasons = range(1, len(durations) + 1)
    # Where each morph first has fish tells its settlement, whichever way the version words that.
    seen = np.nansum(numbers.where("beg/mid", "B").at_age(ages, yr=years, seas=seasons, morph=morphs)[1:], axis=0) > 0
    used = seen.any(axis=(0, 2))
    first, born = np.divmod(seen.transpose(1, 2, 0).reshape(len(morphs), -1).argmax(axis=1)[used], len(seasons))
    if len(set(first)) != 1:
        raise report.refuse("settlements at different ages" if len(first) else "no fish after its first year")
    if len(set(zip(sexes[used], born, strict=True))) < len(born):
        raise report.refuse("several settlements in one season")
    return ReportLayout(report, years, durations, ages[first[0] :], np.array(morphs)[used].tolist(), sexes[used], born)


def _natural_mortality(layout: ReportLayout, fished: tuple[Floats, Floats] | None, notices: list[str]) -> Floats:
    """`fished` is the numbers and their total mortality, unless F is Pope's."""
    report, durations = layout.report, layout.durations[:, None, None]
    yearly = report.optional("Natural_Mortality", "morph", "yr", "0")
    if yearly is not None and yearly.has("era"):
        return layout.complete(layout.with_benchmark(yearly), "Natural_Mortality") * durations
    title = next(iter(report.titles("biology_at_age")), "Biology_at_age")
    last = report.section(title, "seas", "morph", "m")
    age = "int_age" if last.has("int_age") else "age"
    rates = last.arrange(last.numbers("m"), seas=layout.seasons, morph=layout.morphs, **{age: layout.ages})
    natural = np.repeat(layout.complete(rates[None], title) * durations, len(layout.years) + 1, axis=0)
    by_year = report.optional("MGparm_By_Year_after_adjustments", "yr")
    if by_year is None or all(len(set(by_year.words(name))) == 1 for name in by_year.rows if name.startswith("natm")):
        return natural
    if fished is None:
        raise report.refuse("Pope's F and time-varying M that is not reported by year", "Use a newer version of it.")
    numbers, total = fished
    section = dead_at_age(report)
    fleets = sorted(set(section.whole("fleet")))
    dead = section.at_age(layout.ages, fleet=fleets, yr=layout.years, seas=layout.seasons, morph=layout.morphs)
    with np.errstate(divide="ignore", invalid="ignore"):
        left = total - np.nansum(dead, axis=0) / (numbers * caught_per_f(total))
    natural[:-1] = np.where((total > 0) & (left > 0), left, natural[:-1])
    notices.append(
        "M changes over time, and this version does not list it by year. It is worked out from the numbers and the "
        "catch at age. The future and the reference points take the last year's."
    )
    return natural


def _weight(layout: ReportLayout) -> Floats:
    """Older versions list a year only if growth changes."""
    values = layout.read(layout.report.section("MEAN_BODY_WT", "morph", "yr", "0"), [*layout.years, layout.benchmark])
    for year in range(1, len(values)):
        if not np.nan_to_num(values[year]).any():
            values[year] = values[year - 1]
    return layout.complete(values, "MEAN_BODY_WT")


def _counted_share(report: Report, ratio: float, notices: list[str]) -> float:
    """A one-sex model counts all its fish as spawners, or its female fraction. `ratio` only tells which."""
    female = next((value for label, value in report.parameters.items() if label.startswith("FracFemale")), 0.5)
    if abs(ratio - female) >= abs(ratio - 1):
        return 1.0
    notices.append(f"The model has one sex, and counts {female:g} of its fish towards SSB. So does the import.")
    return female
