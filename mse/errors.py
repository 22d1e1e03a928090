"""The two errors that users meet: bad input (exit code 2), and a run that failed (exit code 1)."""

from operating_models.errors import InputError

__all__ = ["InputError", "RunError", "WorkerLost"]


class RunError(RuntimeError):
    """The input was accepted, but a fit, a rule or the writing of results failed."""


class WorkerLost(RunError):
    """A failure that says nothing against the work done so far."""
