"""What the reader of each format gives."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class SourceFit:
    """What the other tool estimated, to check the import against."""

    ssb: pd.Series
    """By year."""
    points: dict[str, float] = field(default_factory=dict)
    """By their names in the results' `cells`, such as ssb0 and msy."""


@dataclass
class Converted:
    """A scenario in the making. Its settings are in plain Python types."""

    name: str
    description: str
    last_year: int
    """Of the catches."""
    notices: list[str]
    """Every assumption made, and everything that is represented only approximately."""
    model: dict[str, Any] = field(default_factory=dict)
    data: dict[str, str] = field(default_factory=dict)
    units: dict[str, Any] = field(default_factory=lambda: {"numbers": 1000, "weight": "kg", "biomass": "t"})
    grid: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By file name."""
    folder: str = ""
    """What the names of added tables start with."""
    continuing: list[str] = field(default_factory=list)
    """The indices that continue into the future in every cell. The default procedures follow the first."""
    fits: dict[str, SourceFit] = field(default_factory=dict)
    """By the level of the grid's first axis, or under "" for a single model."""

    @property
    def settings(self) -> dict[str, Any]:
        if self.grid:
            return {"units": self.units, "operating_model": self.model, "grid": self.grid}
        return {"data": self.data, "units": self.units, "operating_model": self.model}

    def add_table(self, name: str, table: pd.DataFrame) -> str:
        """Gives the name of its file."""
        file = f"{self.folder}{name}.csv"
        self.tables[file] = table
        return file

    def add_data(self, key: str, table: pd.DataFrame) -> None:
        self.data[key] = self.add_table(key, table)
