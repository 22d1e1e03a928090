"""The table of trajectories."""

import pytest

from mse.trajectories import TRAJECTORIES, Trajectory


@pytest.mark.parametrize("use", [{"summarised": True}, {"history": lambda past: past.ssb}])
def test_a_row_with_further_axes_cannot_be_summarised(use):
    with pytest.raises(ValueError, match="by_fleet has further axes"):
        Trajectory("by_fleet", "anything", "1", lambda run: run["fleet_catch"], axes=("fleet",), **use)


def test_rows_keep_the_order_of_format_1():
    released = ["ssb", "failed", "revenue", "spr", "fleet_catch", "effort", "fleet_revenue", "observed_index"]
    assert [name for name in TRAJECTORIES if name in released] == released
