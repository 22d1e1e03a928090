"""The rules and estimators that a scenario can name, as text for `mse procedures`."""

import inspect
import json
import textwrap
from collections.abc import Callable
from functools import partial

from mse.errors import InputError
from operating_models.errors import suggest
from procedures.library import ESTIMATORS, LIBRARY, estimator, installed
from procedures.rule_files import Rule

Loader = Callable[[], Rule]


def list_procedures(name: str | None = None) -> str:
    """Every rule and estimator with its parameters and a line about it, or all that is said of the one named."""
    groups: dict[str, dict[str, Loader]] = {
        "Rules": {key: partial(LIBRARY.__getitem__, key) for key in LIBRARY},
        "Estimators": {key: partial(estimator, key) for key in ESTIMATORS},
        # A scenario gets the library's rule if both have the name.
        "Installed rules": {key: entry.load for key, entry in installed().items() if key not in LIBRARY},
    }
    if name is None:
        sections = [
            "\n\n".join([title, *(textwrap.indent(_entry(key, load, whole=False), "  ") for key, load in one.items())])
            for title, one in groups.items()
            if one
        ]
        return "\n\n".join([*sections, "For a formula and its source: mse procedures NAME"])
    if found := [_entry(name, one[name], whole=True) for one in groups.values() if name in one]:
        return "\n\n".join(found)
    known = [key for one in groups.values() for key in one]
    raise InputError(f"'{name}' is not a rule or an estimator. {suggest(name, known)}")


def _entry(name: str, load: Loader, *, whole: bool) -> str:
    try:
        function = load()
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except Exception as error:  # One broken package must not hide the rest.
        return f"{name}\n  Cannot be loaded: {type(error).__name__}: {error}"
    lines = (inspect.getdoc(function) or "").splitlines()[: None if whole else 1]
    listed = ", ".join(_parameter(one) for one in parameters if one.kind != one.VAR_POSITIONAL) or "none"
    lines += textwrap.wrap(f"Parameters: {listed}", 100, subsequent_indent="  ")
    if needs := getattr(function, "needs", ()):
        lines.append(f"Needs: {', '.join(needs)}")
    return name + "\n" + textwrap.indent("\n".join(lines), "  ")


def _parameter(one: inspect.Parameter) -> str:
    if one.kind == one.VAR_KEYWORD:
        return "any others"
    if one.default is one.empty:
        return f"{one.name} (required)"
    if one.default is None:
        return one.name
    shown = json.dumps(one.default) if isinstance(one.default, bool) else one.default
    return f"{one.name}={shown}"
