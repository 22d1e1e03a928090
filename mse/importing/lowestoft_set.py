"""Which file of a Lowestoft set holds what."""

import re
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError
from mse.importing.lowestoft_files import read_index, sniff

_CODES = {
    1: "landings",
    2: "numbers",
    3: "catch weights",
    4: "stock weights",
    5: "natural mortality",
    6: "maturity",
    7: "F before spawning",
    8: "M before spawning",
    22: "discard numbers",
    23: "discard weights",
    24: "total catch",
    25: "total numbers",
    26: "total catch weights",
}
_NAMES = {
    "landings": ("la", "laton", "caton"),
    "numbers": ("cn", "canum"),
    "catch weights": ("cw", "weca"),
    "stock weights": ("sw", "west"),
    "natural mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "F before spawning": ("pf", "fprop"),
    "M before spawning": ("pm", "mprop"),
    "landed share": ("lf",),
    "landed weights": ("lw",),
    "discard numbers": ("dn",),
    "discard weights": ("dw",),
}
_TUNING_NAMES = ("survey", "surveys", "fleet", "tun", "tuning")


@dataclass(frozen=True)
class FileSet:
    files: dict[str, Path]
    """By what they hold."""
    tuning: list[Path]


def _words(path: Path) -> list[str]:
    return re.findall(r"[a-z]+", path.name.casefold())


def _role(path: Path, code: int, *, coded: bool, place: int | None) -> str | None:
    """A usual name outranks the type code, which SAM does not read and its users seldom set."""
    named = next((role for word in _words(path)[::-1] for role, names in _NAMES.items() if word in names), None)
    if named is None and not coded:
        named = next((role for role, names in _NAMES.items() if path.stem.casefold().endswith(names)), None)
    if named is None:
        return _CODES.get(code if coded or place is None else place)
    return _CODES[code] if _CODES.get(code) == f"total {named}" else named


def find_set(path: Path, notices: list[str]) -> FileSet:
    """`path` is the folder, the index file, or any other file of the set."""
    folder = path if path.is_dir() else path.parent
    kinds = {file: kind for file in sorted(folder.iterdir()) if (kind := sniff(file)) is not None}
    indexes = {file: read_index(file) for file, kind in kinds.items() if kind == "index" and path in (folder, file)}
    if path != folder and not indexes:
        every = {file: read_index(file) for file, kind in kinds.items() if kind == "index"}
        indexes = {file: listed for file, listed in every.items() if path in listed.values()} or every
    if len(indexes) > 1:
        names = ", ".join(file.name for file in indexes)
        raise InputError(f"{folder}: holds several index files ({names}). Give the path of one of them.")
    members, places = kinds, {}
    for index, listed in indexes.items():
        members = {}
        for place, (name, file) in enumerate(listed.items(), 1):
            if file is None:
                notices.append(f"{index.name} lists {name}, which is not there and so is not used.")
            elif (kind := sniff(file)) is None:
                raise InputError(f"{file}: is listed in {index.name}, but has no Lowestoft header. Correct its top.")
            else:
                members[file], places[file] = kind, place if place <= 8 else 0
    for file in sorted(folder.iterdir()):
        usual = file.stem.casefold() in {*_TUNING_NAMES, *(name for names in _NAMES.values() for name in names)}
        if usual and file.suffix.casefold() in (".dat", ".txt") and file not in kinds and not indexes:
            raise InputError(f"{file}: has no Lowestoft header (title, codes, years and ages). Correct its top.")

    codes = {file: kind for file, kind in members.items() if isinstance(kind, int)}
    files: dict[str, Path] = {}
    for file, code in codes.items():
        role = _role(file, code, coded=list(codes.values()).count(code) == 1, place=places.get(file))
        if role is None:
            notices.append(f"{file.name} (type code {code}) is not used.")
        elif files.setdefault(role, file) != file:
            raise InputError(
                f"{folder}: both {files[role].name} and {file.name} seem to hold the {role}. Move one away, correct "
                "the type code on its line 2, or give the path of an index file."
            )
    tuning = [file for file, kind in members.items() if kind == "tuning" and indexes]
    others = [file for file, kind in kinds.items() if kind == "tuning" and file not in tuning]
    if path in others:
        tuning = [path]
    elif not tuning and others:
        tuning = others if len(others) == 1 else [file for file in others if file.stem.casefold() in _TUNING_NAMES]
        if len(tuning) != 1:
            names = ", ".join(file.name for file in others)
            raise InputError(f"{folder}: holds several tuning files ({names}). Give the path of the one to use.")
        if indexes:
            notices.append(f"The index file lists no tuning file, so {tuning[0].name}, which lies beside it, is used.")
    notices += [
        f"{file.name} is not used."
        for file, kind in kinds.items()
        if kind != "index" and file not in tuning and file not in codes
    ]
    return FileSet(files, tuning)
