"""The generated reference, and the JSON schema as an editor would use it."""

import json
import runpy
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from mse.scenario.document import parse_document
from tests.scenarios import EXAMPLES, SMALL, changed

DOCS = Path(__file__).resolve().parents[1] / "docs"


@pytest.fixture(scope="module")
def validator():
    schema = json.loads((DOCS / "scenario.schema.json").read_text(encoding="utf-8"))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_reference_and_the_schema_are_current():
    pages = runpy.run_path(str(DOCS / "make_reference.py"))["pages"]()
    stale = [name for name, text in pages.items() if (DOCS / name).read_text(encoding="utf-8") != text]
    assert not stale, "Run: python docs/make_reference.py"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_examples_fit_the_schema(validator, path):
    validator.validate(parse_document(path.read_text(encoding="utf-8"), path.name).data)


@pytest.mark.parametrize("changes", [{}, {"name": 2024}, {"objectives": None, "units": None}])
def test_the_schema_allows_what_the_program_does(validator, changes):
    validator.validate(SMALL | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"replicate": 10},
        {"management": None},
        {"data.catches": "catch.csv"},
        {"units.weight": "lb"},
        {"operating_model.conditioning.method": "guess"},
        {"operating_model.conditioning.peels": 3},
        {"operating_model.recruitment.steepness": 0.1},
        {"operating_model.weight.linf": None},
        {"operating_model.natural_mortality": -0.2},
    ],
    ids=str,
)
def test_the_schema_marks_mistakes(validator, changes):
    assert not validator.is_valid(changed(SMALL, changes))
