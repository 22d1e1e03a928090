"""The guard against stale machine code."""

import importlib
import inspect
import pkgutil
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

import operating_models
import procedures
from operating_models.numerics import compiling


def kernels():
    for package in (operating_models, procedures):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            text = Path(importlib.util.find_spec(found.name).origin).read_text(encoding="utf-8")
            if "\n@kernel\n" in text or "\n@solver\n" in text:
                own = vars(importlib.import_module(found.name)).values()
                yield from (one for one in own if is_jitted(one) and one.__module__ == found.name)


def compiled_files(function):
    """The files of `function` and of every compiled helper that it calls, found from the bytecode."""
    python = function.py_func
    used = (python.__globals__.get(name) for name in python.__code__.co_names)
    return {Path(inspect.getfile(python))}.union(*(compiled_files(value) for value in used if is_jitted(value)))


def test_the_digest_covers_every_helper_compiled_into_any_kernel():
    covered = set()
    for kernel in kernels():
        needed = compiled_files(kernel)
        assert needed <= compiling.source_files(kernel.py_func), kernel
        covered |= {path.name for path in needed}
    assert {"lanes_compiled.py", "survival.py", "recruitment.py", "linear.py", "state_space_fit.py"} <= covered


@pytest.mark.parametrize("decorate", ["kernel", "solver"])
def test_the_cache_name_changes_with_imported_files_only(decorate, tmp_path, monkeypatch):
    files = {
        "deep/main": "from shoal.named import A\nfrom shoal.deep import (\n    one,\n    two as second,\n)\n"
        f"from operating_models.numerics.compiling import {decorate}\n@{decorate}\ndef work():\n    return 1\n",
        "named": "import shoal.far\nA = 1\n",
        "deep/one": "",
        "deep/two": "",
        "deep/__init__": "",
        "far": "def later():\n    from shoal.named import A\n",
        "unrelated": "",
    }
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "shoal" / "deep").mkdir(parents=True)

    def name_after_editing(edited):
        for name, text in files.items():
            (tmp_path / "shoal" / f"{name}.py").write_text(text + "# edited\n" * (name == edited), encoding="utf-8")
        importlib.invalidate_caches()
        try:
            return importlib.import_module("shoal.deep.main").work.py_func.__qualname__
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "shoal"]:
                del sys.modules[name]

    original = name_after_editing(None)
    assert name_after_editing("unrelated") == original
    assert len({original, *map(name_after_editing, files.keys() - {"unrelated"})}) == len(files)
