"""The way in to conditioning: from a cell's settings to its method's `Setup`."""

import importlib

from operating_models.conditioning.setup import Setup
from operating_models.conditioning.uncertainty import without_draws
from operating_models.errors import SettingError
from operating_models.inputs.indices import tell_of_late_values
from operating_models.inputs.inert import check_inert
from operating_models.inputs.source import Source
from operating_models.inputs.unused import check_unused


def set_up(source: Source) -> Setup:
    """Read and check a cell's inputs. Raises `SettingError` or `InputError`, and fits nothing."""
    method = source.model.method
    if source.held_out_from is not None and method.no_hindcast:
        raise SettingError("conditioning.method", method.no_hindcast)
    check_unused(source)
    # Imported on use, since some need libraries that are slow to load.
    setup: Setup = importlib.import_module(f"{__package__}.{method.module}").set_up(source, source.model.conditioning)
    tell_of_late_values(source, setup.model.history, setup.model.indices)
    check_inert(source, setup.model)
    if source.held_out_from is None and (lack := method.lacks_draws(source.model.conditioning)):
        source.notices.append(without_draws(*lack))
    return setup
