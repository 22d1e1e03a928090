"""Reading the text files that a scenario is made of, and writing outputs safely."""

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

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_JAPANESE = "[\u2460-\u9fff\uff01-\uff5e]"

MOST_BYTES = 500_000_000
"""The largest file that is read whole."""


def check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name}: {size / 1e6:,.0f} MB is over the limit of {MOST_BYTES / 1e6:,.0f} MB. Check that it is the right "
            "file, and leave out the rows and columns that are not needed."
        )


def read_bytes(path: Path) -> bytes:
    if not path.exists():
        neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, neighbours, otherwise="Check the path.")
        raise InputError(f"{path}: there is no such file. {hint}")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    try:
        check_size(path.stat().st_size, str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Close it in other programs.") from error


def decode(content: bytes, name: str, *, strict: bool = True) -> str:
    """Text saved as UTF-8, UTF-16, Shift-JIS or Windows-1252, with every line ending as a line feed.

    Without `strict` nothing is refused, which suits the start of a file or one that may not be text at all.
    """
    encoding = _encoding(content)
    try:
        text = content.decode(encoding, "strict" if strict else "replace")
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{name}, line {line}: this is damaged, or is not text in UTF-8, UTF-16, Shift-JIS or Windows-1252. "
            "Save the file as UTF-8."
        ) from error
    if strict and encoding == "cp1252" and (foreign := re.search("[\xa1-\xff]{5}", text)):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"{name}, line {line}: this is in a code page that is not known. Save the file as UTF-8.")
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\x1a", "")
    if strict and "\0" in text:
        raise InputError(f"{name}: this is not a text file. Save it as text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    """A wrong choice between the two code pages changes letters in names, never a digit."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii() or _decoded(content, "utf-8") is not None:
        return "utf-8"
    japanese = _decoded(content, "cp932")
    if japanese is None:
        # Mostly valid multi-byte text is damaged, rather than Western.
        loose = content.decode("utf-8", "replace")
        return "utf-8" if 2 * loose.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", loose)) else "cp1252"
    # An accented letter and the next can pass for a kanji, but a rare one, or one in the middle of a Latin word.
    runs = set(re.findall(rf"{_JAPANESE}{{2,}}|(?<![A-Za-z]){_JAPANESE}(?![A-Za-z])", japanese))
    private = re.search("[\ue000-\uf8ff]", japanese)  # What other alphabets turn into.
    common = any(_is_common(letter, alone=len(run) == 1 and not private) for run in runs for letter in run)
    # Windows-1252 has no use for these two bytes together, even inside a word.
    common = common or any(pair[0] in range(0x88, 0x91) and pair[-1] > 0x7F for pair in map(_shift_jis, set(japanese)))
    kana = re.search("[\uff66-\uff9f]{3}", japanese)
    return "cp932" if common or kana or _decoded(content, "cp1252") is None else "cp1252"


def _shift_jis(letter: str) -> bytes:
    return letter.encode("cp932")


def _is_common(letter: str, *, alone: bool) -> bool:
    pair = _shift_jis(letter)
    return pair[0] < 0x99 or (alone and pair[-1] > 0x7F)


def _decoded(content: bytes, encoding: str) -> str | None:
    """None if `content` is not in `encoding`. A last character that is cut short is let pass."""
    try:
        decoder = codecs.getincrementaldecoder(encoding)()
        text = decoder.decode(content)
    except UnicodeDecodeError:
        return None
    return None if text.isascii() and decoder.getstate()[0] else text


def relative_name(path: str | Path, folder: Path) -> str:
    """A name for `path` that holds if it is moved along with `folder`."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # It is on another drive.
        return str(path)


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
