"""Which file of a Lowestoft set holds what."""

import re
from pathlib import Path

from mse.errors import InputError
from mse.importing.lowestoft_files import read_index, sniff

ROLES = {
    "landings": (1, ("la", "laton", "caton")),
    "numbers": (2, ("cn", "canum")),
    "catch weights": (3, ("cw", "weca")),
    "stock weights": (4, ("sw", "west")),
    "natural mortality": (5, ("nm", "natmor")),
    "maturity": (6, ("mo", "matprop")),
    "F before spawning": (7, ("pf", "fprop")),
    "M before spawning": (8, ("pm", "mprop")),
    "landed share": (None, ("lf",)),
    "landed weights": (None, ("lw",)),
    "discard numbers": (22, ("dn",)),
    "discard weights": (23, ("dw",)),
    "total catch": (24, ()),
    "total numbers": (25, ()),
    "total catch weights": (26, ()),
}
"""What a file may hold, with its type code and its usual names."""
_CODES = {code: role for role, (code, _) in ROLES.items() if code is not None}
_NAMES = {name: role for role, (_, names) in ROLES.items() for name in names}
_IN_ORDER = 8
"""An index file lists this many first, in the order of their type codes."""
_TUNING_NAMES = ("survey", "surveys", "fleet", "tun", "tuning")


def _role(path: Path, code: int, *, coded: bool, place: int | None) -> str | None:
    """A usual name outranks the type code, which SAM does not read and its users seldom set."""
    words = re.findall(r"[a-z]+", path.name.casefold())
    named = next((_NAMES[word] for word in reversed(words) if word in _NAMES), None)
    if named is None and not coded:
        named = next((role for name, role in _NAMES.items() if path.stem.casefold().endswith(name)), None)
    if named is None:
        return _CODES.get(code if coded or place is None else place)
    return _CODES[code] if _CODES.get(code) == f"total {named}" else named


def find_set(path: Path, notices: list[str]) -> tuple[dict[str, Path], list[Path]]:
    """The files of values by what they hold, and the tuning files. `path` is the folder, or any file of the set."""
    folder = path if path.is_dir() else path.parent
    kinds = {file: kind for file in sorted(folder.iterdir()) if (kind := sniff(file)) is not None}
    candidates = [path] if kinds.get(path) == "index" else [file for file in kinds if kinds[file] == "index"]
    every = {file: read_index(file) for file in candidates}
    indexes = {file: listed for file, listed in every.items() if path in listed.values()} or every
    if len(indexes) > 1:
        names = ", ".join(file.name for file in indexes)
        raise InputError(f"{folder}: holds several index files ({names}). Give the path of one of them.")
    members, places = kinds, {}
    if indexes:
        ((index, listed),) = indexes.items()
        members = {}
        for place, (name, file) in enumerate(listed.items(), 1):
            if file is None:
                notices.append(f"{index.name} lists {name}, which is not there and so is not used.")
            elif (kind := sniff(file)) is None:
                raise InputError(f"{file}: is listed in {index.name}, but has no Lowestoft header. Correct its top.")
            else:
                members[file], places[file] = kind, place if place <= _IN_ORDER else 0
    for file in sorted(folder.iterdir()):
        usual = file.stem.casefold() in (*_TUNING_NAMES, *_NAMES) and file.suffix.casefold() in (".dat", ".txt")
        if usual and file not in kinds and not indexes:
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
    return files, tuning
