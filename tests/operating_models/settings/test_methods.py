"""What the methods declare, and the notices that follow from it."""

import importlib

import pytest

import mse
from operating_models.settings.methods import METHODS
from operating_models.settings.model import Fleet, ModelSettings, Recruitment
from operating_models.settings.observation import Index
from tests.scenarios import write_scenario

SECTIONS = {"": ModelSettings, "recruitment.": Recruitment, "fleets.*.": Fleet, "indices.*.": Index}
KEYS = {prefix + key for prefix, section in SECTIONS.items() for key in section.model_fields}
INDEX = "year,survey\n" + "".join(f"{year},{2100 - year}\n" for year in range(2001, 2021))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_declaration_names_real_keys_and_a_real_module(method):
    assert {*method.honours, *method.remarks, *method.refusals} <= KEYS
    assert method.honours.isdisjoint([*method.remarks, *method.refusals])
    assert method.settings.model_fields["method"].annotation.__args__ == (method.name,)
    assert callable(importlib.import_module(f"operating_models.conditioning.{method.module}").set_up)


def test_every_key_is_honoured_by_some_method():
    assert {key for method in METHODS.values() for key in method.honours} == KEYS


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("ages", "0-30"),
        ("sexes", 2),
        ("spawning_time", 0.5),
        ("plus_group", False),
        ("maturity", 1),
        ("length_cv", 0.2),
    ],
)
def test_a_production_model_points_out_a_setting_that_needs_ages(key, value, tmp_path):
    model = {"conditioning": {"method": "production"}, "indices": {"survey": {}}}

    def notices(settings):
        changes = {"operating_model": settings, "data.indices": "index.csv"}
        return mse.check(write_scenario(tmp_path, changes, {"index.csv": INDEX})).notices

    assert notices(model) == ()
    assert notices(model | {key: value}) == (f"'method: production' does not use {key}.",)
