"""The timetable of management."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Management:
    bridge: range
    """The years between the history and the first TAC."""
    agreed_catch: tuple[float, ...]
    """By bridge year; NaN where none is stated."""
    last_year: int
    interval: int
    data_lag: int
    initial_tac: float | None

    @property
    def years(self) -> range:
        return range(self.bridge.stop, self.last_year + 1)

    @property
    def decisions(self) -> range:
        return self.years[:: self.interval]
