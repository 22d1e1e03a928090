"""The ways of writing a quantity that varies with age."""

import re
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Tag, model_validator

from operating_models.number_types import NonNegative, Positive
from operating_models.tables.source_name import TableName
from operating_models.validation import BySpan, ByYear, Settings, by_form


class Form(Settings):
    multiplier: ByYear = 1.0
    """Scales the values, in all years or in some."""


class Column(Form):
    """A column of a table that has `age`, and may have `year`, `season`, `sex` and `birth_season`."""

    column: str
    file: TableName | None = None
    """The biology table, unless given."""


class ByAge(Form):
    ages: BySpan
    """Values for ages or ranges of ages; 0 for the rest."""


class Scaled(Form):
    value: "AtAge"


class BySex(Form):
    female: "AtAge"
    male: "AtAge"


class Logistic(Form):
    curve: Literal["logistic"]
    a50: float
    a95: float

    @classmethod
    def hint_for(cls, key: str) -> str:
        if re.fullmatch(r"l_?\d\d|.*len(gth)?.*", str(key).lower()):
            return (
                "This curve is by age, not length. Work out the ages at which fish reach those lengths, and give them."
            )
        return super().hint_for(key)

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.a95 <= self.a50:
            raise ValueError("a95 must be above a50")
        return self


class DoubleLogistic(Logistic):
    """Rises through a50 and a95, then falls through d95 and d50. Its peak is scaled to 1."""

    curve: Literal["double_logistic"]  # type: ignore[assignment]
    d95: float
    d50: float

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if self.d50 <= self.d95:
            raise ValueError("d50 must be above d95")
        return self


class VonBertalanffy(Form):
    """a x length^b at the start of each season, so a length by default, and a weight given a and b."""

    curve: Literal["von_bertalanffy"]
    linf: Positive
    k: Positive
    t0: float = 0.0
    a: Positive = 1.0
    b: Positive = 1.0


class Power(Form):
    """`young` up to `from_age` and `old` from `to_age`, joined by the share of the way raised to `power`."""

    curve: Literal["power"]
    young: NonNegative
    old: NonNegative
    from_age: float
    to_age: float
    power: Positive = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to_age <= self.from_age:
            raise ValueError("to_age must be above from_age")
        return self


def _form(given: Any) -> str | None:
    if not isinstance(given, dict):
        return "<name>" if isinstance(given, str) else "<list>" if isinstance(given, list) else "<number>"
    if "curve" in given:
        return f"<{given['curve']}>"
    marks = {"column": "<column>", "ages": "<ages>", "value": "<value>", "female": "<sex>", "male": "<sex>"}
    return next((form for key, form in marks.items() if key in given), None)


AtAge: TypeAlias = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[list[NonNegative], Tag("<list>")]
    | Annotated[str, Tag("<name>")]
    | Annotated[Column, Tag("<column>")]
    | Annotated[ByAge, Tag("<ages>")]
    | Annotated[Scaled, Tag("<value>")]
    | Annotated[BySex, Tag("<sex>")]
    | Annotated[Logistic, Tag("<logistic>")]
    | Annotated[DoubleLogistic, Tag("<double_logistic>")]
    | Annotated[VonBertalanffy, Tag("<von_bertalanffy>")]
    | Annotated[Power, Tag("<power>")],
    by_form(
        _form,
        "curve",
        ("logistic", "double_logistic", "von_bertalanffy", "power"),
        "should be a number, a list by age, a column's name, or a mapping with column, ages, value, female and male, "
        "or curve (logistic, double_logistic, von_bertalanffy or power)",
    ),
]
