"""What goes into the codec comes back bit for bit, and nothing else comes out."""

import collections
import dataclasses
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays

from mse.loop.batch import BatchResult, Projected
from mse.storage.codec import decode, encode
from mse.storage.store import Slot, Store

OURS = ("mse.loop", "mse.storage")


def assert_exact(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, np.ndarray | np.generic):
        assert (found.dtype, found.shape, found.tobytes()) == (expected.dtype, expected.shape, expected.tobytes())
        assert found.copy("K").strides == expected.copy("K").strides or 1 in found.shape or not found.size
        assert isinstance(found, np.generic) or (found.flags.writeable and found.flags.aligned)
    elif dataclasses.is_dataclass(expected):
        assert_exact(vars(found), vars(expected))
    elif isinstance(expected, dict):
        assert_exact(list(found.items()), list(expected.items()))
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_exact(*pair)
    elif isinstance(expected, float):
        assert struct.pack("d", found) == struct.pack("d", expected)
    else:
        assert found == expected


PLAIN = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()
KINDS = arrays.scalar_dtypes() | arrays.unicode_string_dtypes() | arrays.byte_string_dtypes()
ARRAYS = arrays.arrays(KINDS, arrays.array_shapes(min_dims=0, min_side=0, max_side=3))


@settings(max_examples=150)
@given(st.recursive(PLAIN | ARRAYS, lambda one: st.lists(one) | st.tuples(one, one) | st.dictionaries(PLAIN, one)))
def test_nested_values_come_back(value):
    assert_exact(decode(encode(value, ()), ()), value)


def test_awkward_values_come_back():
    cube = np.arange(24.0).reshape(2, 3, 4)
    value = [
        *(-(10**5000), -0.0, -np.nan, np.inf, 5e-324, "\ud83d\ude00\0 タカベ", Path("a/b"), range(9, -(2**70), -2)),
        *(np.float64(0.1), np.float32(0.1), np.bool_(True), np.str_("a"), np.str_(""), np.uint64(2**64 - 1)),
        *(cube.T, cube.transpose(1, 2, 0), cube[:, ::2, ::-1], cube[0, 0, ::2], cube.astype(">f4")),
        {(1, "a"): ["array"], None: ("list", 1)},
        Store(Path("x"), {"ssb": Slot(8, (1, 2), "f4")}, {}),
        BatchResult(3, {"fleet": ("a",)}, [Projected({}, [cube], 0, cube[0, 0], {"half": cube})], 7),
    ]
    assert_exact(decode(encode(value, OURS), OURS), value)
    assert decode(encode(collections.Counter("aab"), ()), ()) == {"a": 2, "b": 1}
    assert_exact(decode(encode(np.broadcast_to(cube[0], (2, 3, 4)), ()), ()), np.stack([cube[0]] * 2))


@pytest.mark.parametrize(
    "value", [np.array([None]), np.zeros(1, "i4,i4"), np.ma.array([1]), {1}, print, Slot, Slot(0, (), "f4")]
)
def test_what_could_not_be_rebuilt_is_refused_at_once(value):
    with pytest.raises(TypeError):
        encode(value, ("mse.loop", "mse.stor"))


@pytest.mark.parametrize(
    "outline",
    [
        ["record", "pathlib", "Path", {}],
        ["record", "mse.storage.store", "Path", {}],
        ["record", "mse.storage.store", "replace", {}],
        ["record", "mse.storage.workspace", "Workspace", {"folder": ["path", "x"], "key": "k"}],
        ["record", "mse.storage.store", "Slot", {"offset": 1}],
        ["array", "|O", [1], None],
        ["array", "<f8", [-1], None],
        ["array", "<f8", [10**15], None],
        ["call", "print"],
        {},
    ],
)
def test_only_records_of_the_allowed_packages_are_built(outline):
    text = json.dumps(outline).encode()
    with pytest.raises(ValueError, match="not an encoded value"):
        decode(struct.pack("<Q", len(text)) + text, OURS)


def test_other_bytes_are_refused():
    whole = encode([np.arange(3), "a"], ())
    for content in (pickle.dumps([1]), whole + b"\0", *(whole[:cut] for cut in range(len(whole)))):
        with pytest.raises(ValueError, match="not an encoded value"):
            decode(content, ())
