"""Whatever is put in any setting, the error is a sentence in the user's terms."""

import inspect
import re

import pytest

from mse.errors import InputError
from mse.scenario.document import Document
from mse.scenario.rules import read_procedure
from mse.scenario.schema import ProcedureSettings, ScenarioFile
from operating_models.settings.model import CellSettings
from operating_models.validation import Settings
from procedures.library import ESTIMATORS, LIBRARY, estimator

WRONG = ["word", "", "1,500", "15%", -1, 0, 2.5, 10**12, float("inf"), True, None, [], [-1], ["word"], [[1]], [1] * 60]
WRONG += [{}, {"word": 1}, {"word": "word"}, {"2010": -1}, {"curve": "word"}, {"method": "word"}, {"fit": "word"}]
JARGON = re.compile(
    r"constrained|\b(dict|list|tuple|union|function-\w+|json-or-python|lax-or-strict)\[|\b(int|float|str|bool|None|True|False)\b"
    r"|Input |pydantic|valid (number|integer|string|list|dictionary)|<\w+>|\[key\]|after validation"
    r"|Settings\b|\binstance\b|scenario reference"
)


def sections(root=Settings):
    for section in root.__subclasses__():
        yield from (section, *sections(section))


def assert_sentences(check):
    try:
        check()
    except InputError as error:
        problems = error.problems
        assert problems
        for problem in problems:
            assert re.fullmatch(
                r"s\.yaml: [\w.\[\]]+ (is|should|cannot|must|needs|names|'.*' is not) .*\w.*[.?]", problem
            ), problem
            assert not JARGON.search(problem), problem
        return len(problems)
    return 0


def test_the_whole_schema_is_reached():
    names = {section.__name__ for section in sections()}
    assert {CellSettings.__name__, ScenarioFile.__name__, "Logistic", "Objective", "TableSource"} <= names


@pytest.mark.parametrize(
    "section", [one for one in dict.fromkeys(sections()) if one.model_fields], ids=lambda one: one.__name__
)
def test_every_key_of_every_section(section):
    document = Document("s.yaml", {}, {})
    count = sum(
        assert_sentences(lambda given={key: value}: document.validate(section.model_validate, given, ("here",)))
        for key in section.model_fields
        for value in WRONG
    )
    assert count >= 5 * len(section.model_fields)


@pytest.mark.parametrize("name", [*LIBRARY, *ESTIMATORS])
def test_every_parameter_of_the_library(name):
    needed = {"tac": 1, "lc": 1, "linf": 9, "k": 0.1, "estimator": "shortcut"}
    needed |= {"natural_mortality": 0.2, "weight": [1], "maturity": [1], "steepness": 0.7}
    parameters = list(inspect.signature(LIBRARY.get(name) or estimator(name)).parameters.values())[1:]
    plain = {one.name: needed[one.name] for one in parameters if one.default is one.empty}

    def read(given):
        entry = (
            {"rule": name, **given} if name in LIBRARY else {"rule": "constant_f", "estimator": {"name": name, **given}}
        )
        read_procedure(Document("s.yaml", {}, {}), "P", ProcedureSettings.model_validate(entry), None)

    for key in (one.name for one in parameters if one.name != "policy"):
        assert sum(assert_sentences(lambda given=plain | {key: value}: read(given)) for value in WRONG) >= 5
