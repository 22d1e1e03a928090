"""The folder in which a results file is made, and from which an interrupted run goes on.

Nothing in it is used again unless its key, a digest of everything that the run depends on, is unchanged, and
its checksums hold.
"""

import contextlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import filelock
import h5py

from mse.errors import InputError, RunError, WorkerLost
from mse.files import move_into_place, unwritable
from mse.progress import say
from mse.storage.journal import Journal, LostRecords
from mse.storage.pages import PageChecks, WatchedFile
from mse.storage.store import Store
from operating_models.numerics.sealing import remove

__all__ = ["Journal", "Workspace", "working_on"]

T = TypeVar("T")


class Workspace:
    def __init__(self, folder: Path, key: str) -> None:
        # The key is in the file's name, so that a worker left over from an older run cannot write to this one's.
        self.folder, self.file, self._key = folder, folder / f"{key}.partial", key
        self._forget()
        found = folder.is_dir() and not folder.is_symlink()
        self.resumed = found and self._recall()
        if not self.resumed:
            if found:
                reason = "is damaged" if self._done or self.file.exists() else "does not match this one"
                say(f"The unfinished run in {folder} {reason}, so it is started afresh.")
            self.clear()

    def clear(self) -> None:
        remove(self.folder)
        self.folder.mkdir()
        self._forget()

    def journal(self, name: str) -> Journal:
        return Journal(self.folder / f"{name}.journal", self._key, strict=True)

    def once(self, step: str, work: Callable[[], T]) -> T:
        """What `work` gave when this step was first done."""
        if step not in self._done:
            self._note(step, work(), None)
        return self._done[step]

    def edit(self, step: str, change: Callable[[h5py.File], T]) -> T:
        """Change the results file, `once`. A run that stops in the middle of that has to start afresh.

        Only the slots of a `Store` that `change` returns may be written outside an edit.
        """
        if step not in self._done:
            # HDF5 reports a full disk cleanly only through a Python file.
            new = not self.file.exists()
            with (
                WatchedFile(self.file, "w+" if new else "r+") as raw,
                h5py.File(raw, "w" if new else "r+", track_order=True) as file,
            ):
                found = change(file)
            changes = self._pages.changes(self.file, raw.written, found.extents if isinstance(found, Store) else [])
            self._pages.update(changes)
            self._note(step, found, changes)
        return self._done[step]

    def _note(self, step: str, found: Any, changes: PageChecks | None) -> None:
        self._steps.append((step, found, changes))
        self._done[step] = found

    def _forget(self) -> None:
        self._done: dict[str, Any] = {}
        self._steps, self._pages = self.journal("steps"), PageChecks()

    def _recall(self) -> bool:
        """Read the steps that were done. False unless the file holds just their edits: none lost, and none besides."""
        try:
            for step, found, changes in self._steps.read():
                self._done[step] = found
                if changes is not None:
                    self._pages.update(changes)
            return self._pages.match(self.file)
        except (OSError, ValueError, TypeError, AttributeError):  # Also a whole record that is not a step.
            return False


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
            passing = isinstance(error, KeyboardInterrupt | WorkerLost | LostRecords | OSError | MemoryError)
            if key is not None and passing:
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
        with contextlib.suppress(OSError):
            place.rmdir()  # an empty folder in its place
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
