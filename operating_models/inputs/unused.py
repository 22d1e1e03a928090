"""The settings that a cell has and its method does not use."""

from collections.abc import Iterator
from typing import Any

from operating_models.errors import SettingError
from operating_models.inputs.source import Source
from operating_models.settings.model import ModelSettings
from operating_models.validation import Settings

_OF_INDEX_VARIANCE = ("indices.*.cv", "indices.*.cv_floor", "indices.*.extra_sd")
"""A grid shares one index among its methods, so these are never errors."""


def check_unused(source: Source) -> None:
    """A grid may share settings between kinds of model, so as a rule those that do not apply are only pointed out."""
    method, unused = source.model.method, []
    for pattern, setting, value in _written(source.model):
        if pattern in method.honours or value is None:
            continue
        if pattern in method.refusals:
            raise SettingError(setting, method.refusals[pattern])
        if pattern in method.remarks:
            source.notices.append(f"{setting} {method.remarks[pattern]}")
        elif pattern not in _OF_INDEX_VARIANCE:
            unused.append(setting)
        elif value:
            source.notices.append(f"{setting} is not used with 'method: {method.name}'.")
    if unused and method.strict:
        raise SettingError(min(unused), f"cannot be used with 'method: {method.name}'. Remove it.")
    if unused:
        source.notices.append(f"'method: {method.name}' does not use {', '.join(unused)}.")


def _written(model: ModelSettings) -> Iterator[tuple[str, str, Any]]:
    """Each key that the scenario gives: as a `Method` spells it, as the scenario does, and its value."""
    sections: list[tuple[str, str, Settings]] = [("", "", model), ("recruitment.", "recruitment.", model.recruitment)]
    sections += [("fleets.*.", f"fleets.{name}.", fleet) for name, fleet in model.fleets.items()]
    sections += [("indices.*.", f"indices.{name}.", index) for name, index in model.indices.items()]
    for pattern, prefix, section in sections:
        yield from ((pattern + key, prefix + key, value) for key, value in section if key in section.model_fields_set)
