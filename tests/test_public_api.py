"""The public interface, spelled out in data/public_api.txt. Users' scripts rest on every line of it.

Add a line for a new name, parameter or flag. Changing or removing one breaks someone's work.
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import mse
from mse.charts.gallery import Charts
from mse.cli import app
from mse.views.findings import Findings
from procedures.library import ESTIMATORS, LIBRARY, estimator

LISTED = Path(__file__).parent / "data" / "public_api.txt"


def call(name, function):
    """Its parameters' names, order, kinds and defaults."""
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    if public := [name for name in fields if not name.startswith("_")]:
        yield f"{kind.__name__} fields: {', '.join(public)}"
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") and name not in fields:
            label = f"{kind.__name__}.{name}"
            yield call(label, member) if inspect.isfunction(member) else label


def commands(name, command):
    words = [
        "/".join(one.opts + one.secondary_opts) if one.param_type_name == "option" else one.name.upper()
        for one in command.params
    ]
    yield " ".join(["$", name, *words])
    for word, inner in sorted(getattr(command, "commands", {}).items()):
        yield from commands(f"{name} {word}", inner)


def interface():
    for module in (mse, mse.prepare):
        for name in module.__all__:
            member, label = getattr(module, name), f"{module.__name__}.{name}"
            yield call(label, member) if inspect.isfunction(member) else label
    for kind in (mse.Results, Charts, Findings, mse.Data, mse.Advice, mse.Estimate):
        yield from members(kind)
    yield from (call(f"rule {name}", LIBRARY[name]) for name in sorted(LIBRARY))
    yield from (call(f"estimator {name}", estimator(name)) for name in sorted(ESTIMATORS))
    yield from commands("mse", typer.main.get_command(app))


def test_the_public_interface_is_as_listed():
    listed, found = set(LISTED.read_text(encoding="utf-8").splitlines()), set(interface())
    differences = [f"- {line}" for line in sorted(listed - found)] + [f"+ {line}" for line in sorted(found - listed)]
    assert not differences, "\n".join([f"The code differs from {LISTED.name}:", *differences])
