"""A statistic, explained in a sentence."""

from mse.language import Words
from mse.statistics.measures import Measure
from mse.trajectories import TRAJECTORIES


def meaning(measure: Measure, words: Words) -> str:
    def say(key: str, **values: object) -> str:
        return words(f"statistics.{key}", **values)

    years, kind = _spell(measure.years), measure.kind
    if kind.startswith("kobe_") or kind in ("closure", "shortfall"):
        return say(kind, years=years)
    quantity = words.get(f"statistics.{measure.quantity}", TRAJECTORIES[measure.quantity].long_name)
    baseline = measure.baseline
    if measure.fleet is not None:
        quantity = say("of_fleet", quantity=quantity, fleet=measure.fleet)
    if kind == "variability":
        return say(kind, quantity=quantity, years=years)
    if baseline is not None:
        baseline = say("level_in", years=_spell(baseline)) if isinstance(baseline, range) else say(baseline)
    if measure.above is None and measure.below is None:
        period = "one_year" if len(measure.years) == 1 else f"over_{measure.over_years}"
        what = say(period, quantity=quantity, years=years)
        what = what if baseline is None else say("relative", quantity=what, baseline=baseline)
        return say(kind, what=what, percent=f"{100 * (measure.quantile or 0):g}")
    side, number = ("below", measure.below) if measure.above is None else ("above", measure.above)
    threshold = f"{number:,.12g}"
    if baseline is not None:
        threshold = baseline if number == 1 else say("times", threshold=threshold, baseline=baseline)
    event = say(side, quantity=quantity, threshold=threshold)
    return say("chance_one_year" if len(measure.years) == 1 else kind, event=event, years=years)


def _spell(years: range) -> str:
    return str(years[0]) if len(years) == 1 else f"{years[0]}–{years[-1]}"
