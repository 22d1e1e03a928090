import inspect
import runpy
from pathlib import Path

import pytest
from numba.extending import is_jitted

from operating_models import compiling
from operating_models.age_structured import equilibrium, year


def compiled_files(function):
    """The files of `function` and of every compiled helper that it calls, found from the bytecode."""
    python = function.py_func
    used = (python.__globals__.get(name) for name in python.__code__.co_names)
    return {Path(inspect.getfile(python))}.union(*(compiled_files(value) for value in used if is_jitted(value)))


@pytest.mark.parametrize("kernel", [year.advance, equilibrium._per_recruit], ids=["year", "equilibrium"])
def test_the_digest_covers_every_helper_compiled_into_a_kernel(kernel):
    needed = compiled_files(kernel)
    assert {"lanes.py", "survival.py"} <= {path.name for path in needed}
    assert needed <= compiling.imported_files(Path(inspect.getfile(kernel.py_func)))


@pytest.mark.parametrize("decorate", [compiling.kernel, compiling.solver])
def test_the_cache_name_changes_with_imported_files_only(decorate, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "__file__", str(tmp_path / "compiling.py"))
    files = {
        "main": "from operating_models.arrays import Floats\ndef work():\n    return 1\n",
        "arrays": "from operating_models.deep import helper\n",
        "deep": "from operating_models.arrays import circular\n",
        "unrelated": "",
    }

    def name_after_editing(edited):
        for name, text in files.items():
            (tmp_path / f"{name}.py").write_text(text + "# edited\n" * (name == edited), encoding="utf-8")
        return decorate(runpy.run_path(str(tmp_path / "main.py"))["work"]).py_func.__qualname__

    original = name_after_editing(None)
    assert name_after_editing("unrelated") == original
    assert len({original, *map(name_after_editing, ["main", "arrays", "deep"])}) == 4
