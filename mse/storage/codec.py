"""Values as bytes and back, without running any code that the bytes could choose, as unpickling would.

The bytes are the length of an outline, the outline in JSON, and then the content of its arrays. In the outline, None,
truth values, text and ordinary numbers stand for themselves. All else is a list that starts with its kind.
"""

import dataclasses
import functools
import importlib
import json
import math
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LENGTH, _FLOAT = struct.Struct("<Q"), struct.Struct("<d")
_PLAIN_DTYPE = re.compile(r"[<>|][biufcSUMm][1-9]\d*(\[\w+\])?")


def encode(value: Any, packages: tuple[str, ...]) -> bytes:
    """Dataclasses and NamedTuples must be defined in `packages`. Raises TypeError for what could not be rebuilt."""
    encoder = _Encoder(packages)
    text = json.dumps(encoder.outline(value), ensure_ascii=False, check_circular=False, separators=(",", ":"))
    outline = text.encode(errors="surrogatepass")
    return b"".join([_LENGTH.pack(len(outline)), outline, *encoder.arrays])


def decode(content: bytes | memoryview, packages: tuple[str, ...]) -> Any:
    """Raises ValueError for anything that `encode` would not give with these `packages`."""
    try:
        view, end = memoryview(content), _LENGTH.size + _LENGTH.unpack_from(content)[0]
        decoder = _Decoder(packages, view[end:])
        value = decoder.value(json.loads(str(view[_LENGTH.size : end], "utf-8", "surrogatepass")))
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"this is not an encoded value: {error}") from error
    if end + decoder.used != len(view):
        raise ValueError("this is not an encoded value: its length is wrong")
    return value


class _Encoder:
    def __init__(self, packages: tuple[str, ...]) -> None:
        self.packages = packages
        self.arrays: list[Any] = []

    def outline(self, value: Any) -> Any:
        kind = type(value)
        if kind is np.ndarray:
            return ["array", *self._array(value)]
        if isinstance(value, np.generic):
            return ["scalar", *self._array(np.asarray(value))]
        if value is None or kind is bool or isinstance(value, str):
            return value
        if kind is int:
            return value if value.bit_length() <= 64 else ["int", hex(value)]
        if kind is float:
            return value if math.isfinite(value) else ["float", _FLOAT.pack(value).hex()]
        if kind is tuple or kind is list:
            return [kind.__name__, *map(self.outline, value)]
        if isinstance(value, dict):
            return ["dict", [*map(self.outline, value)], [*map(self.outline, value.values())]]
        if kind is bytes:
            return ["bytes", *self._array(np.frombuffer(value, np.uint8))]
        if kind is range:
            return ["range", *map(self.outline, (value.start, value.stop, value.step))]
        if isinstance(value, Path):
            return ["path", str(value)]
        found, names = _record(kind.__module__, kind.__qualname__, self.packages)
        if found is not kind:
            raise TypeError(f"{kind.__module__}.{kind.__qualname__} is not the class that has this name")
        return ["record", kind.__module__, kind.__qualname__, {n: self.outline(getattr(value, n)) for n in names}]

    def _array(self, values: NDArray[Any]) -> list[Any]:
        """Axes keep their order in memory, on which the last digits of a sum depend."""
        kind, order = _dtype(values.dtype.str).str, None
        if not values.flags.c_contiguous:
            order = sorted(range(values.ndim), key=lambda axis: -abs(values.strides[axis]) or -math.inf)
            values = np.ascontiguousarray(values.transpose(order))
        self.arrays.append(values.reshape(-1).view(np.uint8))
        return [kind, values.shape, order]


class _Decoder:
    def __init__(self, packages: tuple[str, ...], arrays: memoryview) -> None:
        self.packages, self.arrays, self.used = packages, arrays, 0

    def value(self, outline: Any) -> Any:
        if not isinstance(outline, list | dict):
            return outline
        kind, parts = outline[0], outline[1:]
        match kind:
            case "array":
                return self._array(*parts)
            case "tuple" | "list":
                items = [self.value(part) if type(part) is not str else part for part in parts]
                return tuple(items) if kind == "tuple" else items
            case "dict":
                keys, values = ([*map(self.value, part)] for part in parts)
                return dict(zip(keys, values, strict=True))
            case "record":
                module, name, fields = parts
                found, names = _record(module, name, self.packages)
                if tuple(fields) != names:
                    raise ValueError(f"{name} has other fields")
                return found(**{field: self.value(part) for field, part in fields.items()})
            case "scalar":
                return self._array(*parts)[()]
            case "bytes":
                return self._array(*parts).tobytes()
            case "int":
                return int(parts[0], 16)
            case "float":
                return _FLOAT.unpack(bytes.fromhex(parts[0]))[0]
            case "range":
                return range(*map(self.value, parts))
            case "path":
                return Path(parts[0])
        raise ValueError(f"{kind!r} is no kind of value")

    def _array(self, kind: str, shape: list[int], order: list[int] | None) -> NDArray[Any]:
        if not all(type(length) is int and length >= 0 for length in shape):
            raise ValueError("this is no shape")
        values = np.frombuffer(self.arrays, _dtype(kind), math.prod(shape), self.used).reshape(shape).copy()
        self.used += values.nbytes
        return values if order is None else values.transpose(np.argsort(order))


@functools.lru_cache
def _dtype(name: str) -> np.dtype[Any]:
    if not _PLAIN_DTYPE.fullmatch(name):
        raise TypeError(f"an array of {name} does not hold plain values")
    return np.dtype(name)


@functools.lru_cache
def _record(module: str, name: str, packages: tuple[str, ...]) -> tuple[Any, tuple[str, ...]]:
    """A dataclass or a NamedTuple, and the arguments of its constructor."""
    if not any(f"{module}.".startswith(f"{package}.") for package in packages):
        raise TypeError(f"{module}.{name} is not a plain value, or a class of {' or '.join(packages)}")
    found = vars(importlib.import_module(module)).get(name)
    # What a module only imports is not its own.
    if isinstance(found, type) and found.__module__ == module:
        if issubclass(found, tuple) and hasattr(found, "_fields"):
            return found, found._fields
        if dataclasses.is_dataclass(found):
            fields = dataclasses.fields(found)
            if all(field.init or not field.compare for field in fields):
                return found, tuple(field.name for field in fields if field.init)
    raise TypeError(f"{module}.{name} is not a top-level dataclass or NamedTuple that its constructor can rebuild")
