"""Bytes sealed with a digest, so that damage to a cache or a journal is found before anything in it is used.

The digest also covers a name, so that one entry cannot pass for another. It has no secret, and stops no forger.
"""

import contextlib
import hashlib
import secrets
import shutil
from pathlib import Path

_DIGEST_BYTES = 32


class BrokenSeal(ValueError):
    """These are not the bytes that were sealed under this name."""


def seal(content: bytes, name: str) -> bytes:
    return content + _digest(content, name)


def unseal(sealed: bytes, name: str) -> memoryview:
    content = memoryview(sealed)[:-_DIGEST_BYTES]
    if sealed[-_DIGEST_BYTES:] != _digest(content, name):
        raise BrokenSeal(name)
    return content


def write_sealed(path: Path, content: bytes, name: str) -> None:
    """Replace a cache's entry in one step. One that cannot be written only costs time."""
    partial = path.with_name(f"{secrets.token_hex(8)}.partial")
    with contextlib.suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(seal(content, name))
            if path.is_dir():
                remove(path)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def read_sealed(path: Path, name: str) -> memoryview | None:
    """A cache's entry, or None if there is none to read. A damaged one is removed, and raises `BrokenSeal`."""
    try:
        if not path.exists():
            return None
        return unseal(path.read_bytes() if path.is_file() else b"", name)
    except OSError:
        return None
    except BrokenSeal:
        with contextlib.suppress(OSError):
            remove(path)
        raise


def remove(path: Path) -> None:
    """Whatever is there, if anything. A link is not followed."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _digest(content: bytes | memoryview, name: str) -> bytes:
    found = hashlib.sha256(hashlib.sha256(name.encode(errors="surrogatepass")).digest())
    found.update(content)
    return found.digest()
