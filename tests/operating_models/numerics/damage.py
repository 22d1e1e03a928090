"""Ways to damage a file. Each takes its path, that of another of its kind, and a random generator."""

import pickle
import shutil


def flip(path, other, rng):
    content = bytearray(path.read_bytes())
    content[rng.integers(len(content))] ^= 1 << rng.integers(8)
    path.write_bytes(content)


def zero(path, other, rng):
    content = bytearray(path.read_bytes())
    start = rng.integers(len(content.rstrip(b"\0")))
    content[start : start + 512] = bytes(len(content[start : start + 512]))
    path.write_bytes(content)


def cut(path, other, rng):
    path.write_bytes(path.read_bytes()[: rng.integers(path.stat().st_size)])


def extend(path, other, rng):
    path.write_bytes(path.read_bytes() + rng.bytes(100))


def empty(path, other, rng):
    path.write_bytes(b"")


def delete(path, other, rng):
    path.unlink()


def swap(path, other, rng):
    shutil.copy(other, path)


def folder(path, other, rng):
    path.unlink()
    (path / "inner").mkdir(parents=True)


DAMAGES = [flip, zero, cut, extend, empty, delete, swap, folder]


def telltale(path):
    """A pickle that makes the file `path` if it is ever loaded."""

    class Touch:
        def __reduce__(self):
            return path.touch, ()

    return pickle.dumps(Touch())
