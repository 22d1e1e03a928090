"""Noticing a user's file that has the name of one of our packages, and would be imported in its place."""

import importlib.util
import sys
from pathlib import Path

_PACKAGES = ("procedures", "operating_models")


def refuse_hidden_packages() -> None:
    if _hiding() and _run_as_command():
        # `python -m` searches the working folder first, which the `mse` command does not. Workers inherit the path.
        del sys.path[0]
    if hidden := _hiding():
        name, file = next(iter(hidden.items()))
        raise ImportError(
            f"{file} hides the package '{name}', which is part of fishery-mse. Rename it, for example to my_{name}, "
            "and restart Python. The mse command can use it as it is."
        )


def _hiding() -> dict[str, Path]:
    """By package, the file or folder that Python finds in its place."""
    found = {}
    for name in _PACKAGES:
        spec = importlib.util.find_spec(name)
        ours = Path(__file__).parents[1] / name / "__init__.py"
        if spec and spec.origin and (origin := Path(spec.origin)).resolve() != ours.resolve():
            found[name] = origin.parent if spec.submodule_search_locations else origin
    return found


def _run_as_command() -> bool:
    """Python sets argv[0] to "-m" while it looks for the module to run."""
    starting = sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] in ("mse", "-mmse")
    return starting and Path(sys.path[0]) == Path.cwd()
