"""A file of records, appended one by one, of which only those before any damage are ever read."""

import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from mse.errors import RunError
from mse.storage.codec import decode, encode
from operating_models.numerics.sealing import remove, seal, unseal

_LENGTH = struct.Struct("<Q")
_PACKAGES = ("mse.loop", "mse.projection", "mse.storage")


class LostRecords(RunError):
    """A journal was damaged while the run that needs it was going on."""


class Journal:
    """Each record is sealed with `key`, the file's name and its own place, so that it is whole nowhere else.

    If `strict`, a record that this object has once written or read must be there at every later reading.
    """

    def __init__(self, path: Path, key: str = "", *, strict: bool = False) -> None:
        self.path, self._key, self._strict, self._end = path, key, strict, 0

    def append(self, record: Any) -> None:
        content = encode(record, _PACKAGES)
        with self._open() as file:
            # If the file has shrunk, the record must not pass for one that was lost.
            place = max(file.tell(), self._end)
            sealed = seal(content, self._name(place))
            file.write(_LENGTH.pack(len(sealed)))
            file.write(sealed)
        self._end = place + _LENGTH.size + len(sealed)

    def read(self, valid: Callable[[Any], bool] = lambda record: True) -> Iterator[Any]:
        """Once it is read to the end, the file is cut after the last record that was whole and `valid`."""
        with self._open() as file:
            whole, end = file.tell(), file.seek(0)
            while True:
                try:
                    record = self._next(file, whole)
                except ValueError:
                    if self._strict and end < self._end:
                        raise LostRecords(f"{self.path}: was damaged during the run. Run it again.") from None
                    break
                if not valid(record):
                    break
                end = file.tell()
                yield record
            file.truncate(end)
        self._end = end

    def _next(self, file: BinaryIO, whole: int) -> Any:
        """Raises ValueError at damage, and at the end."""
        place, header = file.tell(), file.read(_LENGTH.size)
        if len(header) < _LENGTH.size or (size := _LENGTH.unpack(header)[0]) > whole - file.tell():
            raise ValueError("the record is cut short")
        return decode(unseal(file.read(size), self._name(place)), _PACKAGES)

    def _name(self, place: int) -> str:
        return f"{self._key}/{self.path.name}/{place}"

    def _open(self) -> BinaryIO:
        """At its end. Anything but a file that can be used is replaced, and a link is never written through."""
        if self.path.is_symlink() or not self.path.is_file():
            remove(self.path)
        try:
            return self.path.open("a+b")
        except PermissionError:
            remove(self.path)
            return self.path.open("a+b")
