"""Reading the text files that a scenario is made of, and writing outputs safely."""

from __future__ import annotations

import codecs
import contextlib
import functools
import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from mse.errors import InputError, RunError
from operating_models.errors import suggest

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def read_bytes(path: Path) -> bytes:
    if not path.exists():
        neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, neighbours)
        raise InputError(f"{path}: there is no such file. {hint if hint.startswith('Did') else 'Check the path.'}")
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Close it in other programs.") from error


def decode(content: bytes, name: str) -> str:
    """Text saved as UTF-8, with or without a byte-order mark, or as UTF-16."""
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{name}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from error


def safe_name(label: str) -> str:
    """A form of a user's label that can name a file on any system, or a group in a results file."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\x7f]', "_", label).strip(". ")
    name = name.encode()[:150].decode(errors="ignore")
    return name if re.match(r"\w", name) and not _RESERVED.fullmatch(name) else f"_{name}"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` once it is complete. Until then an older file stays as it is."""
    partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
    except OSError as error:
        raise InputError(f"{path.parent}: cannot write here ({error.strerror}). Choose another folder.") from error
    try:
        yield partial
    except BaseException as error:
        partial.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise RunError(unwritable(path, error)) from error
        raise
    move_into_place(partial, path)


def unwritable(path: Path, error: OSError) -> str:
    reason = os.strerror(error.errno) if error.errno else error
    return f"{path}: could not be written ({reason}). Check the space on the disk."


@functools.cache
def source_digest(*packages: str) -> str:
    """Of the code of these top-level packages."""
    found = hashlib.sha256()
    for package in packages:
        folder = Path(__file__).parents[1] / package
        for path in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
            if "examples" not in path.relative_to(folder).parts:
                found.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()[:16]


def move_into_place(partial: Path, path: Path) -> None:
    try:
        partial.replace(path)
    except OSError as error:
        raise RunError(
            f"{path}: could not be replaced ({error.strerror}). Close it in other programs, then rename "
            f"{partial}, which is complete."
        ) from error
