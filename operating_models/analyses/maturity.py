"""Maturity at age as it was observed."""

import numpy as np
import pandas as pd

from operating_models.arrays import Floats


def proportions(fish: pd.DataFrame) -> pd.DataFrame:
    """From columns sex, age and mature: the share mature in each year of age, with its binomial standard error."""
    grouped = fish.assign(age=fish["age"].astype(int)).groupby(["sex", "age"])["mature"]
    table = grouped.agg(fish="size", mature="sum", proportion="mean").reset_index().astype({"mature": int})
    return table.assign(se=np.sqrt(table["proportion"] * (1 - table["proportion"]) / table["fish"]))


def observed(fish: pd.DataFrame, ages: Floats) -> Floats:
    """The share mature at whole `ages`. One without fish is 0 below a 0 and 1 above a 1, and otherwise NaN."""
    shares = fish.groupby(fish["age"].astype(int))["mature"].mean()
    shares = shares.reindex(range(int(max(ages.max(), shares.index.max())) + 1))
    younger, older = shares.ffill(), shares.bfill()
    none, every = older.eq(0) & younger.fillna(0).eq(0), younger.eq(1) & older.fillna(1).eq(1)
    return np.asarray(shares.mask(none, 0).mask(every, 1).to_numpy()[ages.astype(int)])
