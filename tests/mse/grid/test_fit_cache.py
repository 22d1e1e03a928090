"""A fit from the cache is the fit that was made, or else it is made again."""

import numpy as np
import pytest
import xarray as xr

import mse
from mse.grid import fit_cache
from mse.grid.fit_cache import FitCache
from operating_models.assessment.biomass.problem import BiomassFit
from operating_models.numerics.sealing import seal
from tests.mse.grid.test_mixed_grids import FILES, MODELS
from tests.mse.storage.test_codec import assert_exact
from tests.operating_models.conditioning.test_catch_at_age_options import FITTED, tables
from tests.operating_models.numerics.damage import DAMAGES, delete, telltale
from tests.scenarios import SMALL, example, write_scenario

FIT = "operating_model.conditioning"
INDEXED = {"data.indices": "index.csv", "operating_model.indices.survey": {"fleet": "trawl"}}
ONE_CELL = {"grid": None, "robustness": None, "objectives": None, "statistics": None, "replicates": 4}
ONE_CELL |= {"procedures": {"Constant": {"rule": "constant_catch", "tac": 10}}}
CASES = {
    "vpa": (example("takabe"), {f"{FIT}.draws": 3}),
    "catch_at_age": ((FITTED, tables()), {f"{FIT}.detail": "heaviest", f"{FIT}.peels": 1, f"{FIT}.draws": 3}),
    "mode": ((SMALL, FILES), INDEXED | {FIT: {"method": "production", "fit": "mode"}}),
    "nuts": ((SMALL, FILES), INDEXED | {FIT: MODELS["production"]}),
    "delay_difference": ((SMALL, FILES), INDEXED | {FIT: MODELS["delay"]}),
    "daily": (example("lobster"), {}),
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "fits"


def some_fit(seed):
    return BiomassFit(*np.random.default_rng(seed).normal(size=(2, 5, 20)))


@pytest.mark.parametrize("name", CASES)
def test_every_methods_fit_comes_back_bit_for_bit(name, tmp_path, monkeypatch, capsys):
    (base, files), changes = CASES[name]
    folder, made, put = write_scenario(tmp_path, ONE_CELL | changes, files, base), [], FitCache.put
    monkeypatch.setattr(fit_cache, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(FitCache, "put", lambda self, *entry: made.append(entry) or put(self, *entry))
    paths = [mse.condition(folder, out=tmp_path / out, jobs=1).path for out in ("fresh", "cached")]
    assert len(made) == (3 if name == "catch_at_age" else 1)  # the best fit, its diagnostics and its draws
    for key, fit in made:
        assert_exact(FitCache().get(key), fit)
    assert "cached" not in capsys.readouterr().err.replace(str(tmp_path), "")
    with xr.open_datatree(paths[0]) as fresh, xr.open_datatree(paths[1]) as cached:
        xr.testing.assert_identical(cached, fresh)


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_fit_is_removed_with_one_line(cache, capsys, damage):
    fits, rng = FitCache(), np.random.default_rng(1)
    fits.put("other", some_fit(0))
    (other,) = cache.iterdir()
    for seed in range(1, 26):
        fits.put("key", some_fit(seed))
        assert_exact(fits.get("key"), some_fit(seed))
        damage(*set(cache.iterdir()) - {other}, other, rng)
        assert fits.get("key") is None
        assert list(cache.iterdir()) == [other]
        assert capsys.readouterr().err == "A cached fit was damaged, so it is made again.\n" * (damage is not delete)


@pytest.mark.parametrize("sealed", [False, True])
def test_a_pickle_is_only_damage(cache, tmp_path, sealed):
    FitCache().put("key", some_fit(0))
    (path,), content = cache.iterdir(), telltale(tmp_path / "ran")
    path.write_bytes(seal(content, path.name) if sealed else content)
    assert FitCache().get("key") is None
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("library", ["numpy", "scipy", "numba", "jax", "numpyro"])
def test_another_version_of_a_library_refits(cache, monkeypatch, library):
    FitCache().put("key", some_fit(0))
    version = fit_cache.metadata.version
    monkeypatch.setattr(fit_cache, "_versions", fit_cache._versions.__wrapped__)
    assert FitCache().get("key") is not None
    monkeypatch.setattr(fit_cache.metadata, "version", lambda name: "0" if name == library else version(name))
    assert FitCache().get("key") is None


def test_a_fit_that_cannot_be_encoded_says_so(cache, capsys):
    FitCache().put("key", {1})
    assert "A fit cannot be cached" in capsys.readouterr().err
