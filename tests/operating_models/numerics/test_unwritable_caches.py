"""A cache that cannot be written costs time and nothing else. A file in a folder's place stops even root."""

import os
import subprocess
import sys

import platformdirs
import pytest

from operating_models.numerics.caching import writable_cache

PROGRAM = """
from operating_models.numerics.compiling import kernel

@kernel
def twice(x):
    return 2 * x

print(twice(21))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="numba's own cache is moved by XDG_CACHE_HOME on Linux only")
@pytest.mark.parametrize(("cache", "kept"), [("cache", 1), ("__pycache__/cache", 0)])
def test_a_kernel_runs_when_numba_has_nowhere_to_write(tmp_path, cache, kept):
    (tmp_path / "__pycache__").touch()
    (tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")
    places = {"XDG_CACHE_HOME": "__pycache__/home", "NUMBA_CACHE_DIR": "__pycache__/numba", "FISHERY_MSE_CACHE": cache}
    environment = os.environ | {name: str(tmp_path / place) for name, place in places.items()}
    done = subprocess.run([sys.executable, tmp_path / "program.py"], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("42\n", "")
    assert len(list(tmp_path.rglob("*.nbi"))) == kept


def test_a_cache_is_made_on_first_use_and_left_empty(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "new"))
    assert writable_cache("jax") == tmp_path / "new" / "jax"
    assert not list((tmp_path / "new" / "jax").iterdir())


def test_a_user_with_no_home_has_no_cache(monkeypatch):
    def homeless(*_, **__):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.delenv("FISHERY_MSE_CACHE")
    monkeypatch.setattr(platformdirs, "user_cache_path", homeless)
    assert writable_cache("jax") is None
