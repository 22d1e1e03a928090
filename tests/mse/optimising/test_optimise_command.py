from pathlib import Path

import pytest

import mse


def test_other_kinds_of_operating_model_are_refused(tmp_path):
    with pytest.raises(mse.InputError, match="must be daily for mse optimise"):
        mse.optimise(Path(__file__).parents[3] / "scenarios" / "takabe", out=tmp_path)
