"""The settings of each way of conditioning."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from operating_models.settings.at_age import AtAge
from operating_models.settings.base import Count, Positive, Settings

Draws = Annotated[int, Field(ge=0, le=100_000)]
Peels = Annotated[int, Field(ge=0, le=30)]


class Stated(Settings):
    """A stock with no assessment, unfished before the first catch."""

    method: Literal["stated"]
    depletion: Annotated[float, Field(gt=0, lt=1)] | None = None
    """SSB in the last year of catches over unfished SSB. Give this or recruitment.r0."""
    draws: Draws = 0
    """Histories with random recruitment, each meeting the depletion. With 0 the past has no noise."""


class Vpa(Settings):
    """Virtual population analysis of catch at age."""

    method: Literal["vpa"]
    equation: Literal["baranov", "pope"] = "baranov"
    terminal: Literal["recent_selectivity", "recent_mean", "fixed_selectivity", "free"] | None = None
    """How the last year's F at age is found. By default recent_selectivity, or recent_mean if untuned."""
    terminal_years: Count = 3
    """How many years before the last count as recent."""
    terminal_selectivity: AtAge | None = None
    """For fixed_selectivity."""
    terminal_f: Positive | None = None
    """Fixes the level of the last year's F, in place of tuning it."""
    oldest_f_ratio: Positive = 1.0
    """F at the oldest age over F at the next younger."""
    draws: Draws = 200
    """Bootstrap refits of a tuned VPA."""
    peels: Peels = 5
    """Years removed, one by one, in the retrospective analysis."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.terminal == "fixed_selectivity") != (self.terminal_selectivity is not None):
            raise ValueError("terminal_selectivity and 'terminal: fixed_selectivity' go together")
        if self.terminal_f is not None and self.terminal in ("recent_mean", "free"):
            raise ValueError(f"terminal_f cannot be used with 'terminal: {self.terminal}'")
        return self


def _method(given: Any) -> str | None:
    return f"<{given.get('method')}>" if isinstance(given, dict) else None


Conditioning = Annotated[
    Annotated[Stated, Tag("<stated>")] | Annotated[Vpa, Tag("<vpa>")],
    Discriminator(
        _method,
        custom_error_type="method",
        custom_error_message="should be a mapping whose method is stated or vpa",
    ),
]
