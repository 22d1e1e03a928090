import itertools

import pytest

import mse
from tests.scenarios import write_scenario


@pytest.fixture
def run(tmp_path):
    """Runs the small scenario with changes. `rules` take the place of its procedures."""
    numbers, opened = itertools.count(), []

    def run(changes=None, rules=None, files=None, jobs=1):
        changes = {**({"procedures": None} if rules else {}), **(changes or {})}
        folder = write_scenario(tmp_path / str(next(numbers)), changes, files)
        opened.append(mse.run(folder, out=folder, procedures=rules, jobs=jobs, report=False))
        return opened[-1]

    yield run
    for results in opened:
        results.close()


@pytest.fixture
def project(run):
    """The same, giving the trajectories of the reference set."""
    return lambda *arguments, **options: run(*arguments, **options).dataset("projection").load()


@pytest.fixture
def watch(run):
    """The same under a constant TAC, giving the results and the data of each decision by year."""

    def watch(changes=None, files=None, tac=80, needs=()):
        seen = {}

        @mse.needs(*needs)
        def rule(data):
            seen[data.year] = data
            return tac

        return run(changes, {"Watch": rule}, files), seen

    return watch
