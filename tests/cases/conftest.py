import itertools
import shutil
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import mse
from tests.scenarios import changed

CASES = Path(__file__).parents[1] / "data" / "cases"


@pytest.fixture
def case(tmp_path):
    """Gives the scenario file of a copy of a case, with changes by dotted path and with other `files`."""
    numbers = itertools.count()

    def copy(name, changes=None, file="scenario.yaml", files=None):
        folder = Path(shutil.copytree(CASES / name, tmp_path / str(next(numbers))))
        YAML().dump(changed(YAML(typ="safe").load(folder / file), changes or {}), folder / "changed.yaml")
        for other, text in (files or {}).items():
            (folder / other).write_text(text, encoding="utf-8")
        return folder / "changed.yaml"

    return copy


@pytest.fixture
def opened():
    results = []
    yield lambda one: results.append(one) or one
    for one in results:
        one.close()


@pytest.fixture
def run(case, opened):
    def run(*arguments, procedures=None, **options):
        path = case(*arguments, **options)
        return opened(mse.run(path, out=path.parent, jobs=1, report=False, procedures=procedures))

    return run


@pytest.fixture
def condition(case, opened):
    def condition(*arguments, **options):
        path = case(*arguments, **options)
        return opened(mse.condition(path, out=path.parent, jobs=1))

    return condition
