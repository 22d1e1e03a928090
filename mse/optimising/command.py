"""`mse optimise`: from a scenario to the best policies, as tables and charts."""

from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mse.charts.optimise import optimise_figures
from mse.files import safe_name
from mse.scenario.load import Scenario, load_scenario
from mse.scenario.schema import OptimiseSettings
from mse.study.study import Study
from mse.views.findings import Findings
from operating_models.arrays import Floats, take
from operating_models.dynamics.daily.dynamics import DailyCohorts
from operating_models.dynamics.daily.stock import DailyStock
from operating_models.effort.cohort import Cohort
from operating_models.effort.fishery import PricedFishery
from operating_models.effort.frontier import SPR_TOLERANCE, Frontier, FrontierPoint
from operating_models.effort.one_season import best_season, most_left
from operating_models.effort.together import Together, Values
from operating_models.errors import SettingError, spell_runs
from operating_models.inputs.source import along
from operating_models.settings.methods import DynamicsKind
from operating_models.tables.spellings import SEXES


def optimise(scenario: str | Path, *, out: str | Path = "results") -> Findings:
    """Find the best effort and gear for the best fit of one cell of a daily model, by default the heaviest.

    Writes the policy for all ages together to `out`/<name>.policy.csv, with the other tables and charts beside it.
    """
    loaded = load_scenario(scenario)
    try:
        with threadpool_limits(1):
            findings = _find(loaded)
    except SettingError as error:
        raise loaded.document.error(error.setting.split("."), error.problem) from None
    findings.save(Path(out) / f"{safe_name(loaded.name)}.policy.csv")
    return findings


def _find(loaded: Scenario) -> Findings:
    given, cells = loaded.file.optimise, loaded.grids[0].cells
    if any(cell.settings.operating_model.method.dynamics is not DynamicsKind.DAILY for cell in cells):
        raise SettingError("operating_model.conditioning.method", "must be daily for mse optimise.")
    if given is None:
        raise SettingError("optimise", "is missing. Add a line like 'optimise: {boats: 30}'.")
    if not any(given.cell.items() <= cell.levels.items() for cell in cells):
        raise SettingError("optimise.cell", f"matches no cell. One of them is: {cells[0].label}.")

    grid = Study(loaded).conditioned()
    matching = [n for n, cell in enumerate(grid.grid.cells) if given.cell.items() <= cell.levels.items()]
    if not matching:
        raise SettingError("optimise.cell", "could not be fitted. Choose another.")
    chosen = max(matching, key=lambda n: grid.weights[n])
    model, label = grid.cells[chosen].model, grid.grid.cells[chosen].label
    assert isinstance(model.dynamics, DailyCohorts)
    stock, recruits = take(model.dynamics.stock, np.array([0])), float(model.history.recruitment[0].mean())
    fishery, numbers = _fishery(stock, given), model.dynamics.numbers[0].copy()
    numbers[:, 0] = recruits * stock.recruit_shares[0]
    if given.numbers is not None:
        if any(len(given.numbers.get(sex, ())) != len(stock.ages) for sex in SEXES) or len(given.numbers) != 2:
            raise SettingError("optimise.numbers", f"needs 'female' and 'male', each with {len(stock.ages)} numbers.")
        numbers = np.array([given.numbers[sex] for sex in SEXES], dtype=float)
    if given.escapement > (most := most_left(fishery, numbers)):
        raise SettingError("optimise.escapement", f"cannot be met: {most:,.0f} are left without fishing. Lower it.")

    season, notices = best_season(fishery, numbers, given.escapement), list(grid.notices)
    together, cohort = Together(fishery, recruits, given.selectivity), Cohort(fishery, recruits)
    egg_value, policy, frontier = _trace(together.frontier(), given, "All together", notices)
    cohort_value, by_age, cohort_frontier = _trace(cohort.frontier(), given, "One cohort", notices)
    summary = [
        {"policy": "recent practice"} | _row(np.nan, together.policy(stock.effort[0], fishery.gear)),
        {"policy": "all together"} | _row(egg_value, policy),
        {"policy": "one cohort"} | _row(cohort_value, by_age),
        {"policy": "one season", "net_revenue": season.net_revenue, "revenue": season.earned.revenue.sum()}
        | {"effort": season.effort.sum(), "left": season.left},
    ]
    day = np.arange(1, stock.days + 1)
    tables = {
        "policy": pd.DataFrame({"day": day, "effort": policy.effort, "l50": policy.gear[0], "alpha": policy.gear[1]}),
        "summary": pd.DataFrame(summary),
        "frontier": frontier,
        "shadow_values": _by_age(stock, policy.effort, together.values(policy), egg_value),
        "season": pd.DataFrame(
            {"day": day, "effort": season.effort, "landings": season.earned.landings}
            | {"gain": season.gain, "shadow_cost": season.shadow_cost}
        ),
        "cohort": _by_age(stock, by_age.effort, cohort.solve(cohort_value)[1], cohort_value),
        "cohort_frontier": cohort_frontier,
    }
    title = f"Best policies for {loaded.name}, from the best fit" + (f" of the cell {label}" if label else "")
    estimates = {"cell": label, "recruits": recruits, "policies": summary, "frontier": frontier.to_dict("records")}
    return Findings(title, estimates, tables, optimise_figures(tables), tuple(notices), ("summary", "frontier"))


def _fishery(stock: DailyStock, given: OptimiseSettings) -> PricedFishery:
    if np.isnan(stock.price).any():
        raise SettingError("data.days", "has no prices, which mse optimise needs. Add a column 'price'.")
    if not stock.eggs.any() or stock.natural_mortality[0] <= 0:
        raise SettingError("operating_model", "needs eggs and natural mortality above 0 for mse optimise.")

    def by_day(key: str) -> Floats:
        values = along(getattr(given, key), range(1, stock.days + 1), np.nan, f"optimise.{key}")
        if len(missing := np.flatnonzero(np.isnan(values))):
            raise SettingError(f"optimise.{key}", f"has no value for days {spell_runs(missing + 1)}. Add one.")
        return values

    other = by_day("other_fishery")
    margin = by_day("bycatch") - by_day("cost") - other
    return PricedFishery(stock, given.boats, margin, other * given.boats, given.discount_rate)


def _trace(
    frontier: Frontier, given: OptimiseSettings, name: str, notices: list[str]
) -> tuple[float, FrontierPoint, pd.DataFrame]:
    """The egg value that meets the target, or else 0; its policy; and the frontier."""
    if isinstance(given.egg_values, int):
        values = frontier.spread(given.egg_values)
    else:
        values = sorted({0.0, *given.egg_values})
        for value in values:
            frontier.explore(value)
    frontier.reseed(values)
    target = given.target_spr or 0.0
    value, policy, below = frontier.meet(target)
    if below is None and target:
        notices.append(f"{name}: the best policy leaves {policy.spr:.1%} SPR with eggs unvalued, so meets the target.")
    elif below is not None and policy.spr - target > SPR_TOLERANCE:
        notices.append(
            f"{name}: no egg value gives {target:.1%} SPR. At {value:.4g} it jumps from {below.spr:.2%} to "
            f"{policy.spr:.2%}, and the policy is the one above the target."
        )
    if below is not None and not policy.effort.any():
        notices.append(f"{name}: no policy found that fishes reaches the target, so the fishery is closed.")
    return value, policy, pd.DataFrame([_row(one, frontier.best(one)) for one in values])


def _row(egg_value: float, policy: FrontierPoint) -> dict[str, float]:
    money = {"net_revenue": policy.net_revenue, "revenue": policy.revenue}
    gear = {"effort": float(policy.effort.sum()), "l50": policy.gear[0], "alpha": policy.gear[1]}
    return {"egg_value": egg_value, "spr": policy.spr} | money | (gear if policy.effort.ndim == 1 else {})


def _by_age(stock: DailyStock, effort: Floats, values: Values, egg_value: float) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([SEXES, stock.ages, range(1, stock.days + 1)], names=["sex", "age", "day"])
    columns = {
        "effort": np.broadcast_to(effort, values.landed.shape),
        "landed_value": values.landed,
        "harvest_value": values.harvest,
        "shadow_value": values.harvest + egg_value * values.eggs,
    }
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index).reset_index()
