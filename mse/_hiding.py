"""Noticing a user's file that has the name of one of our packages, and would be imported in its place."""

from __future__ import annotations

import importlib.util
import os
import sys

_PACKAGES = ("procedures", "operating_models")


def refuse_hidden_packages() -> None:
    if _hiding() and _run_as_command():
        # `python -m` searches the working folder first, which the `mse` command does not. Workers inherit the path.
        del sys.path[0]
    for name, file in _hiding().items():
        raise ImportError(
            f"{file} hides the package '{name}', which is part of fishery-mse. Rename it, for example to my_{name}, "
            "and restart Python. The mse command can use it as it is."
        )


def _hiding() -> dict[str, str]:
    """By package, the file that Python finds in its place."""
    home = os.path.dirname(os.path.dirname(__file__))
    found = {}
    for name in _PACKAGES:
        spec = importlib.util.find_spec(name)
        ours = os.path.realpath(os.path.join(home, name, "__init__.py"))
        if spec and spec.origin and os.path.realpath(spec.origin) != ours:
            found[name] = os.path.dirname(spec.origin) if spec.submodule_search_locations else spec.origin
    return found


def _run_as_command() -> bool:
    """Python sets argv[0] to "-m" while it looks for the module to run."""
    starting = sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] in ("mse", "-mmse")
    return starting and sys.path[0] == os.getcwd()
