"""Every setting of a scenario, found by walking the classes of the schema."""

import types
import typing

from pydantic import BaseModel

from operating_models.settings.at_age import AtAge


def members(annotation):
    """The plain types that an annotation allows. A quantity by age counts as one."""
    if annotation == AtAge or annotation == typing.get_args(AtAge)[0]:
        return [AtAge]
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        return members(typing.get_args(annotation)[0])
    if origin in (typing.Union, types.UnionType):
        return [member for part in typing.get_args(annotation) for member in members(part)]
    return [annotation]


def is_section(kind):
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def settings_of(section, given, path=()):
    """Each path, with its field and its value. `given` is the section as written, whose labels are followed."""
    for key, field in section.model_fields.items():
        kinds, value = members(field.annotation), given.get(key, field.get_default(call_default_factory=True))
        inner = value if isinstance(value, dict) else {}
        sections = [kind for kind in kinds if is_section(kind)]
        if key == "conditioning":
            sections = [
                one for one in sections if typing.get_args(one.model_fields["method"].annotation) == (inner["method"],)
            ]
        labelled = [typing.get_args(kind)[1] for kind in kinds if typing.get_origin(kind) is dict]
        if labelled and is_section(labelled[0]) and inner:
            label = next(iter(inner))
            yield from settings_of(labelled[0], inner[label], (*path, key, label))
        elif sections and (set(kinds) <= {*sections, type(None)} or key == "conditioning" or "fit" in inner):
            yield from settings_of(sections[0], inner, (*path, key))
        else:
            yield (*path, key), field, value
