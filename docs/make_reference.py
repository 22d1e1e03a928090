"""Write reference.md and scenario.schema.json from the classes of settings: python docs/make_reference.py"""

from __future__ import annotations

import ast
import inspect
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, TypeAdapter, create_model
from pydantic.json_schema import GenerateJsonSchema

from mse.scenario.schema import ScenarioFile, Text
from operating_models.numerics.parameters import Parameter
from operating_models.settings.at_age import AtAge
from operating_models.settings.model import CellSettings
from operating_models.validation import ByYear
from procedures.library import LIBRARY

Schema = dict[str, Any]

# Kinds of value that recur, and so are described once.
KINDS = {
    "ByYear": (ByYear, "One number for all years, or numbers for ranges of years such as `{2006-2010: 0.5}`."),
    "AtAge": (AtAge, "A quantity by age: one number, a list from the first age, a column's name, or a mapping."),
    "Parameter": (Parameter, "A number fixes the parameter, and a mapping estimates it."),
}
# Meanings of keys that the code leaves without a docstring, by Class.key or by key alone. A docstring comes first.
MEANINGS = {
    "description": "Free text.",
    "method": "Chooses this way of conditioning.",
    "autocorrelation": "Of the errors, from one year to the next.",
    "linf": "The asymptotic length.",
    "k": "The growth coefficient, a yearly rate.",
    "t0": "The age at length zero.",
    "a50": "The age at which the rising curve reaches 50%.",
    "a95": "The age at which the rising curve reaches 95%.",
    "d50": "The age at which the falling curve reaches 50%.",
    "d95": "The age at which the falling curve reaches 95%.",
    "peels": "Years removed, one by one, in the retrospective analysis.",
    "above": "The threshold of a probability or a risk. Give this or `below`.",
    "below": "The threshold of a probability or a risk. Give this or `above`.",
    "at_least": "The objective is met at or above this value. Give this or `at_most`.",
    "at_most": "The objective is met at or below this value. Give this or `at_least`.",
    "quantile": "For the statistic `quantile`, such as 0.1.",
    "Scenario.format": "The version of the file's format.",
    "Scenario.seed": "Fixes every random number.",
    "Scenario.data": "The tables of data.",
    "Scenario.units": "Of the tables and the results.",
    "Scenario.operating_model": "The stock, the fleets and what is observed, before the grid changes them.",
    "Scenario.grid": "Axes of uncertainty by label, which are crossed into cells.",
    "Scenario.hindcast": "How cells are scored on years left out of the fit.",
    "Scenario.robustness": "Trials by label, each a change to the reference set.",
    "Scenario.management": "When decisions are made, and on which data.",
    "Scenario.procedures": "The management procedures to compare, by label.",
    "Scenario.catch_ladder": "Constant catches to compare.",
    "Scenario.statistics": "Performance statistics by label.",
    "Scenario.objectives": "Statistics with a threshold to meet, by label.",
    "Scenario.searches": "Searches for a procedure's best trade-offs, by label.",
    "Scenario.optimise": "For `mse optimise`.",
    "Model.conditioning": "How the history is found, chosen by its `method`. Give it here or on a grid axis.",
    "Model.plus_group": "Whether the last age holds all older fish.",
    "Model.weight": "Of one fish, in units.weight.",
    "Model.maturity": "The share that is mature.",
    "Model.length_cv": "Of length at age, for length samples.",
    "Model.fleets": "By name.",
    "Model.indices": "Of abundance, by name.",
    "Management.last_year": "The last year projected.",
    "Implementation.sd": "Of the logarithm of landings over the TAC.",
    "CatchObservation.sd": "Of the logarithm of reported over landed catch.",
    "Tune.range": "The lowest and highest values to try.",
    "Search.procedure": "The label of the procedure to vary.",
}
PLAIN = {"integer": "integer", "number": "number", "string": "text", "boolean": "true/false"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
INTRODUCTION = """\
# Scenario reference

Every key of a scenario file. [scenarios.md](scenarios.md) explains how they work together, and `mse procedures` lists
each rule's parameters. `python docs/make_reference.py` writes this page and the JSON schema from the code.

A *range* is written `2006`, `2006-2010`, or `2006-` for no end. Only keys marked *required* must be given.

## Help in an editor

Install Red Hat's YAML extension in VS Code, copy [scenario.schema.json](scenario.schema.json) beside your scenario,
and make this the scenario's first line. The editor then completes keys, explains them and marks mistakes.

```yaml
# yaml-language-server: $schema=scenario.schema.json
```

Only `mse check` sees the data, the rules' parameters, settings changed by dotted path, and keys that conflict. The
editor may ask for a required key that you leave to a grid axis.
"""


def docstrings(model: type[BaseModel]) -> dict[str, str]:
    """The text under each attribute of a class and of its bases."""
    found = {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith(("mse.", "operating_models.")):
            (definition,) = ast.parse(inspect.getsource(base)).body
            for first, then in itertools.pairwise(definition.body):
                if isinstance(first, ast.AnnAssign) and isinstance(then, ast.Expr):
                    found[first.target.id] = " ".join(then.value.value.split())
    return found


class Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_before_schema(self, schema: Any) -> Schema:
        found = super().function_before_schema(schema)
        takes_numbers = schema["function"]["function"] is get_args(Text)[1].func
        return found | {"type": ["string", "number"]} if takes_numbers else found

    def model_schema(self, schema: Any) -> Schema:
        found, model = super().model_schema(schema), schema["cls"]
        meanings = docstrings(model)
        for key, setting in self.resolve_ref_schema(found)["properties"].items():
            if meaning := meanings.get(key) or MEANINGS.get(f"{heading(model.__name__)}.{key}") or MEANINGS.get(key):
                setting["description"] = meaning
            factory = model.model_fields[key].default_factory
            if factory and isinstance(default := factory(), list) and default:
                setting["default"] = default
        return found


def json_schema() -> Schema:
    # The scenario's own class leaves these sections to be checked cell by cell.
    cell = {key: (field.annotation, field) for key, field in CellSettings.model_fields.items()}
    whole = create_model("Scenario", __base__=ScenarioFile, __module__=__name__, **cell)
    types = {"Scenario": whole} | {name: kind for name, (kind, _) in KINDS.items()}
    inputs = [(name, "validation", TypeAdapter(kind)) for name, kind in types.items()]
    roots, shared = TypeAdapter.json_schemas(inputs, schema_generator=Generator)
    forms = {name: roots[name, "validation"]["oneOf"] for name in KINDS}

    def tidy(node: Any) -> Any:
        if isinstance(node, list):
            return [tidy(part) for part in node]
        if not isinstance(node, dict):
            return node
        node = {key: part for key, part in node.items() if (key, part) != ("default", None)}
        if options := node.pop("oneOf", None):
            # The forms of a value may overlap, which oneOf forbids.
            name = next((name for name in forms if forms[name] == options), None)
            node |= {"$ref": f"#/$defs/{name}"} if name else {"anyOf": options}
        return {key: tidy(part) for key, part in node.items()}

    definitions = tidy(shared["$defs"])
    definitions |= {name: {"description": KINDS[name][1], "anyOf": tidy(forms[name])} for name in KINDS}
    rule = definitions["ProcedureSettings"]["properties"]["rule"]
    rule |= {"type": "string", "examples": sorted(LIBRARY)}
    del definitions["ModelSettings"]["required"]  # The conditioning may be left to a grid axis.
    top = definitions.pop("Scenario")
    for key, setting in top["properties"].items():
        if key not in top["required"] and "anyOf" not in setting:  # A heading may be left empty.
            notes = {note: setting.pop(note) for note in ("default", "description") if note in setting}
            top["properties"][key] = {"anyOf": [setting, {"type": "null"}], **notes}
    return {"$schema": GenerateJsonSchema.schema_dialect, **top, "$defs": definitions}


def heading(name: str) -> str:
    return name.removesuffix("Settings")


def spelled(node: Schema) -> str:
    """A type in words."""
    if "$ref" in node:
        name = heading(node["$ref"].rpartition("/")[2])
        return f"[{name}](#{name.lower()})"
    if "anyOf" in node:
        options = dict.fromkeys(spelled(option) for option in node["anyOf"] if option.get("type") != "null")
        return "range" if list(options) == ["integer", "text"] else " or ".join(options)
    if "enum" in node or "const" in node:
        return ", ".join(f"`{choice}`" for choice in node.get("enum") or [node["const"]])
    kind = node.get("type")
    if kind == "array":
        return f"list of {spelled(node['items'])}"
    if kind == "object":
        values = node.get("additionalProperties")
        return f"mapping to {spelled(values)}" if isinstance(values, dict) and values else "mapping"
    limits = ", ".join(f"{sign} {node[key]:,.12g}" for key, sign in BOUNDS.items() if key in node)
    return f"{'text' if isinstance(kind, list) else PLAIN.get(kind, 'any')} {limits}".strip()


def references(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and "$ref" in node:
        yield node["$ref"].rpartition("/")[2]
    if isinstance(node, dict | list):
        for part in node.values() if isinstance(node, dict) else node:
            yield from references(part)


def section(name: str, node: Schema) -> str:
    lines = [f"## {heading(name)}", ""]
    if "description" in node:
        lines += [" ".join(node["description"].split()), ""]
    if "properties" not in node:
        return "\n".join([*lines, f"Forms: {spelled(node)}.", ""])
    lines += ["| Key | Type | Default | Meaning |", "|---|---|---|---|"]
    for key, setting in node["properties"].items():
        default = setting.get("default", "")
        shown = "" if default == "" else f"`{json.dumps(default).strip(chr(34))}`"
        kind = "range or name" if key == "relative_to" else spelled(setting)
        cells = f"`{key}`", kind, "required" if key in node.get("required", ()) else shown
        meaning = setting.get("description", "").replace("|", "\\|")
        lines.append(f"| {' | '.join(cells)} | {meaning} |")
    return "\n".join([*lines, ""])


def reference(schema: Schema) -> str:
    """A section for each group of settings, after the first that uses it."""
    groups = schema["$defs"] | {"Scenario": {key: schema[key] for key in ("properties", "required")}}
    sections: dict[str, str] = {}

    def add(name: str) -> None:
        sections[name] = section(name, groups[name])
        for used in references(groups[name]):
            if used not in sections and used not in KINDS:
                add(used)

    for name in ("Scenario", *KINDS):
        add(name)
    return "\n".join([INTRODUCTION, *sections.values()])


def pages() -> dict[str, str]:
    schema = json_schema()
    return {
        "scenario.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
        "reference.md": reference(schema),
    }


if __name__ == "__main__":
    for file, text in pages().items():
        Path(__file__).with_name(file).write_text(text, encoding="utf-8", newline="\n")
