import os
from pathlib import Path

import pytest
from hypothesis import settings

# The tests run one process to a core. These are read when numpy is first imported, here and in subprocesses.
for _library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_xdist_auto_num_workers():
    """Count cores as a run does. xdist's own count leaves out hyperthreads and ignores a container's limit."""
    import joblib

    return joblib.cpu_count()


@pytest.fixture(scope="session")
def reference():
    """Gives the folder of another tool's results. Their licences keep them out of this repository."""

    def find(name):
        folder = SHARED / "reference" / name
        if not folder.exists():
            pytest.skip(f"the reference data '{name}' are not in ../shared/reference")
        return folder

    return find


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Tests neither use nor fill the user's cache of fits."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FISHERY_MSE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
