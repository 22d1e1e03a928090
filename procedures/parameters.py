"""The kinds of parameter that the library's rules take. A scenario is checked against these."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NewType, Self

from annotated_types import Ge

from operating_models.tables.table import Table
from procedures.data import Data, Function, current_indices

IndexName = NewType("IndexName", str)
Years = Annotated[int, Ge(1)]
TrendYears = Annotated[int, Ge(2)]


@dataclass(frozen=True)
class TableParameter(ABC):
    """A parameter that a scenario gives as the name of a table."""

    file: str

    @classmethod
    @abstractmethod
    def read(cls, file: str, table: Table) -> Self: ...


def chosen(data: Data, index: str | None) -> str:
    """The named index, or the only one that has not ended."""
    if index is None and len(current := current_indices(data)) != 1:
        raise ValueError(f"say which index to use: there are {len(current)}")
    return current[0] if index is None else index


def cautions(find: Callable[[Mapping[str, Any]], Iterable[str]]) -> Callable[[Function], Function]:
    """Declare the notices that a rule's parameters may call for. Each is the rest of a sentence about a procedure."""

    def declare(rule: Function) -> Function:
        rule.cautions = find  # type: ignore[attr-defined]
        return rule

    return declare


def ordered(*names: str) -> Callable[[Function], Function]:
    """Declare that each of a rule's named parameters must be below the next."""

    def declare(rule: Function) -> Function:
        rule.ordered = names  # type: ignore[attr-defined]
        return rule

    return declare
