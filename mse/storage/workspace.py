"""The folder in which a results file is made, and from which an interrupted run goes on.

Nothing in it is used again unless its key, a digest of everything that the run depends on, is unchanged.
"""

import contextlib
import os
import pickle
import secrets
import shutil
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import filelock
import h5py

from mse.errors import InputError, RunError, WorkerLost
from mse.files import move_into_place, unwritable
from mse.progress import say

T = TypeVar("T")
_HEADER = struct.Struct("<QI")


@dataclass(frozen=True)
class Journal:
    """Records, appended one by one. A last one that was cut short is dropped."""

    path: Path

    def append(self, record: Any) -> None:
        content = pickle.dumps(record, pickle.HIGHEST_PROTOCOL)
        with self.path.open("ab") as file:
            file.write(_HEADER.pack(len(content), zlib.crc32(content)) + content)

    def read(self, valid: Callable[[Any], bool] = lambda record: True) -> Iterator[Any]:
        """Once it is read to the end, the file is cut after the last record that was whole and `valid`."""
        self.path.touch()
        with self.path.open("r+b") as file:
            end, whole = 0, self.path.stat().st_size
            while len(header := file.read(_HEADER.size)) == _HEADER.size:
                size, check = _HEADER.unpack(header)
                content = file.read(min(size, whole))
                intact = 0 < size == len(content) and zlib.crc32(content) == check
                if not intact or not valid(record := pickle.loads(content)):
                    break
                end = file.tell()
                yield record
            file.truncate(end)


class Workspace:
    def __init__(self, folder: Path, key: str) -> None:
        # The key is in the file's name, so that a worker left over from an older run cannot write to this one's.
        self.folder, self.file, self._editing = folder, folder / f"{key}.partial", folder / "editing"
        self.resumed = self.file.exists() and not self._editing.exists()
        if not self.resumed:
            self.clear()
        self._done = dict(self.journal("steps").read())

    def clear(self) -> None:
        if self.folder.exists():
            shutil.rmtree(self.folder)
        self.folder.mkdir()
        self._done = {}

    def journal(self, name: str) -> Journal:
        return Journal(self.folder / f"{name}.journal")

    def once(self, step: str, work: Callable[[], T]) -> T:
        """What `work` gave when this step was first done."""
        if step not in self._done:
            self._done[step] = work()
            self.journal("steps").append((step, self._done[step]))
        return self._done[step]

    def edit(self, step: str, change: Callable[[h5py.File], T]) -> T:
        """Change the results file, `once`. A run that stops in the middle of that has to start afresh."""

        def work() -> T:
            self._editing.touch()
            # HDF5 reports a full disk cleanly only through a Python file.
            new = not self.file.exists()
            with (
                self.file.open("w+b" if new else "r+b") as raw,
                h5py.File(raw, "w" if new else "r+", track_order=True) as file,
            ):
                return change(file)

        found = self.once(step, work)
        self._editing.unlink(missing_ok=True)
        return found


@contextlib.contextmanager
def working_on(path: Path, key: str | None) -> Iterator[Workspace]:
    """Its file becomes `path` once the block ends well. Until then an older file stays as it is.

    Without a `key`, nothing is kept for a later run.
    """
    folder = path.with_name(f"{path.name}.unfinished")
    with _alone(path):
        try:
            workspace = Workspace(folder, key or secrets.token_hex(12))
            if workspace.resumed:
                say(f"Going on with the unfinished run in {folder}.")
            yield workspace
            with workspace.file.open("r+b") as file:
                os.fsync(file.fileno())
        except BaseException as error:
            kept = key is not None and isinstance(error, KeyboardInterrupt | WorkerLost | OSError | MemoryError)
            if kept:
                say("Stopped. The same command will go on from here.")
            else:
                shutil.rmtree(folder, ignore_errors=True)
            if isinstance(error, OSError):
                raise RunError(unwritable(path, error)) from error
            raise
        move_into_place(workspace.file, path)
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _alone(path: Path) -> Iterator[None]:
    """The system frees the lock if its holder dies."""
    place = path.with_name(f"{path.name}.lock")
    lock = filelock.FileLock(place)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            say(f"Another run is writing {path}. Waiting for it to end ...")
            lock.acquire(poll_interval=0.5)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot write here ({error.strerror}). Choose another folder.") from error
    try:
        yield
    finally:
        # Before the release, so that nobody can come to hold a lock file that is then deleted.
        with contextlib.suppress(OSError):
            place.unlink()
        lock.release()
