"""Damaged machine code is never loaded, and is replaced."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching

from operating_models.numerics.compiling import kernel
from tests.operating_models.numerics.damage import DAMAGES, telltale


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and gives the number of signatures that it had to compile."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def start(values=(21, 0.25)):
        @kernel
        def twice(x):
            return 2 * x

        assert [twice(x) for x in values] == [2 * x for x in values]
        return sum(twice.stats.cache_misses.values())

    return start


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.1.nbc"])
def test_numbas_cache_heals(start, tmp_path, pattern, damage):
    assert start() == 2
    damage(next(tmp_path.rglob(pattern)), next(tmp_path.rglob("*.2.nbc")), np.random.default_rng(1))
    assert start() == (2 if pattern == "*.nbi" else 1)
    assert start() == 0


def test_an_unsealed_file_is_not_unpickled(start, tmp_path):
    for pattern in ("*.nbc", "*.nbi"):
        start()
        for path in tmp_path.rglob(pattern):
            path.write_bytes(telltale(tmp_path / "ran"))
        assert start() == 2
    assert not (tmp_path / "ran").exists()


def test_an_older_index_does_not_lead_to_another_signatures_code(start, tmp_path):
    start()
    index = next(tmp_path.rglob("*.nbi"))
    older = index.read_bytes()
    index.unlink()
    start((0.25, 21))
    index.write_bytes(older)
    assert start() == 2


@pytest.mark.parametrize(("owner", "name"), [(Path, "write_bytes"), (caching.FunctionCache, "_save_overload")])
def test_a_full_disk_only_costs_time(start, monkeypatch, owner, name):
    def full(*_):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(owner, name, full)
    assert (start(), start()) == (2, 2)


def test_a_numba_that_has_changed_inside_keeps_nothing(start, tmp_path, monkeypatch):
    monkeypatch.setattr(caching.IndexDataCacheFile, "load_all", lambda self: None, raising=False)
    assert start() == 2
    assert not list(tmp_path.rglob("*.nb?"))


JAX = """
import numpy as np
from operating_models.numerics.autodiff import jax
from operating_models.numerics.caching import cache_folder
from tests.operating_models.numerics.damage import DAMAGES

jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))

def hits():
    jax.clear_caches()
    events.clear()
    assert [jax.jit(lambda x: n * x)(np.float64(7)).item() for n in (2, 3)] == [14, 21]
    return events.count("/jax/compilation_cache/cache_hits")
"""
HEALS = """
assert (hits(), hits()) == (0, 2)
for damage in DAMAGES:
    damage(*sorted((cache_folder() / "jax").iterdir()), np.random.default_rng(1))
    assert (hits(), hits()) == (1, 2), damage
"""
CHANGED = """
from jax._src import compilation_cache
compilation_cache.CacheInterface.__abstractmethods__ |= {"get_all"}
"""


@pytest.mark.parametrize(
    ("program", "kept"),
    [(JAX + HEALS, 2), (CHANGED + JAX + "assert hits() + hits() == 0", 0)],
    ids=["heals", "changed"],
)
def test_jaxs_cache_heals_in_silence_or_keeps_nothing(tmp_path, program, kept):
    environment = os.environ | {"FISHERY_MSE_CACHE": str(tmp_path)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    command, root = [sys.executable, "-W", "error::UserWarning", "-c", program], Path(__file__).parents[3]
    done = subprocess.run(command, env=environment, cwd=root, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(list((tmp_path / "jax").iterdir())) == kept
