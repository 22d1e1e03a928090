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


@dataclass(frozen=True)
class Converted:
    name: str
    description: str
    settings: dict[str, Any]
    """The scenario's `data`, `units`, `operating_model` and any `grid`, in plain Python types."""
    tables: dict[str, pd.DataFrame]
    """By file name."""
    last_year: int
    """Of the catches."""
    index: str | None
    """One that continues into the future in every cell, for the default procedures to follow."""
    notices: list[str] = field(default_factory=list)
    """Every assumption made, and everything that is represented only approximately."""
    fits: dict[str, SourceFit] = field(default_factory=dict)
    """By the level of the grid's first axis, or under "" for a single model."""
