"""The 35 candidates of scenarios/bigeye, hindcast on the IOTC's real series. docs/bigeye.md has the results.

python benchmarks/bigeye_iotc.py REFERENCE [--out DIR] [--jobs N]

REFERENCE holds the folders iotc_bigeye and iotc_bigeye_catch_at_age, whose licences keep them out of this repository.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML
from scipy import optimize

import mse

EXAMPLE = Path(__file__).parents[1] / "scenarios" / "bigeye" / "scenario.yaml"
FIRST, LAST = 1979, 2016
AGES = np.arange(10)
FLEETS = {"LL": "longline", "FS": "purse seine", "LS": "purse seine", "OTHER": "other"}


def catch_by_fleet(totals: pd.Series, gears: pd.DataFrame) -> pd.DataFrame:
    """The totals that go with the CPUE, in tonnes. They have no fleets, so the shares come from a later vintage."""
    gears = gears.loc[totals.index]
    shares = pd.DataFrame({"longline": gears["LL"], "purse seine": gears["PS"]}).div(gears["total"], axis=0)
    shares["other"] = 1 - shares.sum(axis=1)
    return shares.mul(totals, axis=0).rename_axis(index="year", columns="fleet").stack().reset_index(name="catch")


def biology(caught: pd.DataFrame, landed: pd.Series) -> pd.DataFrame:
    """Weights in kg that turn the numbers caught into the tonnes landed, and the thesis's maturity at those sizes."""
    numbers = caught.groupby(["year", "age"])["number"].sum().unstack()

    def curve(p: np.ndarray) -> np.ndarray:
        return p[0] + p[1] / (1 + np.exp(-p[2] * (AGES - p[3])))

    def misfit(p: np.ndarray) -> pd.Series:
        return np.log(numbers @ curve(p) / 1000 / landed.loc[numbers.index])

    weight = curve(optimize.least_squares(misfit, [0.5, 80, 1, 4], bounds=(0, np.inf)).x)
    length = (weight / 3.661e-5) ** (1 / 2.901)
    maturity = (AGES > 0) / (1 + np.exp(-0.25 * (length - 110.888)))
    return pd.DataFrame({"age": AGES, "weight": weight.round(2), "maturity": maturity.round(3)})


def write_scenario(reference: Path, folder: Path) -> None:
    recent, aged = reference / "iotc_bigeye", reference / "iotc_bigeye_catch_at_age"
    series = pd.read_csv(recent / "mp_example_data.csv", index_col="Year").loc[FIRST:LAST].rename_axis("year")
    gears = pd.read_csv(recent / "catch_by_gear_group_t.csv", index_col="year")
    caught = pd.read_csv(aged / "catch_at_age_by_fishery_annual.csv")
    caught = caught[caught["year"] >= FIRST].assign(fleet=caught["fishery"].map(FLEETS))
    landed = pd.read_csv(aged / "nc.dat", sep="\t", index_col="Year")["NCmtFish"]
    tables = {
        "catch.csv": catch_by_fleet(series["Catch"], gears),
        "cpue.csv": series["CPUE"].reset_index(name="cpue"),
        "age_compositions.csv": caught.groupby(["year", "fleet", "age"], as_index=False)["number"].sum(),
        "biology.csv": biology(caught, landed),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    yaml = YAML()
    scenario = yaml.load(EXAMPLE)
    scenario.update(name="bigeye_iotc", description="The candidates of Otsuyama (2018) on the IOTC's series.")
    yaml.dump(scenario, folder / "scenario.yaml")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--out", type=Path, default=Path("results/bigeye_iotc"))
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    try:
        write_scenario(arguments.reference, arguments.out)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. Give the folder that holds both sets of IOTC tables.")
    with mse.hindcast(arguments.out, out=arguments.out, jobs=arguments.jobs) as results:
        ranking = pd.read_csv(arguments.out / "bigeye_iotc.hindcast.ranking.csv")
        status = results.dataset("diagnostics/parameters").sel(parameter=["MSY", "B/Bmsy", "F/Fmsy"])
        posterior = status[["estimate", "lower_95", "upper_95"]].to_dataframe().dropna()
        posterior = posterior.rename(dict(enumerate(results.cells().index.get_level_values(0))), level="cell")
    print(ranking.to_string(index=False), posterior.round(2).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
