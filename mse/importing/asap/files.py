"""Finding an ASAP input file, and the SSB in any output beside it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.files import decode, read_bytes

TEST_VALUE = -23456
"""The last number of every input file."""
_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_MARK = re.compile(rf"^\s*(#\s*ASAP VERSION|{TEST_VALUE}\s*(#.*)?$)", re.IGNORECASE | re.MULTILINE)


def text_of(path: Path) -> str:
    """Only comments and names can be other than ASCII, so a wrong guess at the encoding changes no number."""
    return decode(read_bytes(path), str(path), strict=False)


def _inputs(path: Path) -> list[Path]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return [file for file in files if file.suffix.lower() == ".dat" and file.is_file() and _MARK.search(text_of(file))]


def recognises(path: Path) -> bool:
    return bool(_inputs(path))


def input_file(path: Path) -> Path:
    found = _inputs(path)
    if len(found) != 1:
        names = ", ".join(file.name for file in found) or "none"
        raise InputError(f"{path}: must hold exactly one ASAP input file, and has {names}. Give the file's own path.")
    return found[0]


def fitted_ssb(path: Path, years: range, months: list[float], notices: list[str]) -> pd.Series | None:
    """From the most precise output that shares the name of the input file, `path`.

    `months` are those of the indices in use, which the output echoes.
    """
    beside = {file.name.lower(): file for file in path.parent.iterdir() if file.is_file()}
    for suffix in (".rdat", ".rep", ".std"):
        if file := beside.get(path.stem.lower() + suffix):
            text = text_of(file)
            try:
                ssb = pd.Series([float(word) for word in _ssb_words(text, suffix)], years)
                if (ssb > 0).all():
                    echoed = _echoed_months(text)
                    if echoed and (len(echoed) != len(months) or not np.allclose(echoed, months, atol=1e-3)):
                        theirs, ours = (", ".join(f"{month:g}" for month in one) for one in (echoed, months))
                        notices.append(
                            f"{file.name} was not made from this input: its index months are {theirs}, and those of "
                            f"{path.name} are {ours}. Expect the two fits to differ, or run ASAP again."
                        )
                    return ssb
            except ValueError:
                pass
            notices.append(f"{file.name} does not give SSB for {years[0]}-{years[-1]}, so it is not compared with.")
    return None


def _echoed_months(text: str) -> list[float]:
    listed = re.search(r"index\.month\s*=\s*(?:structure\(\s*)?c\(([^)]*)\)", text)
    words = re.findall(_NUMBER, listed[1]) if listed else re.findall(rf"^month = ({_NUMBER})", text, re.MULTILINE)
    return [float(word) for word in words]


def _ssb_words(text: str, suffix: str) -> list[str]:
    if suffix == ".std":
        return re.findall(rf"^\s*\d+\s+SSB\s+({_NUMBER})", text, re.MULTILINE)
    if suffix == ".rdat":
        found = re.search(r"(?<![\w.])SSB\"?\s*=\s*(?:structure\(\s*)?c\(([^)]*)\)", text)
        return re.findall(_NUMBER, found[1]) if found else []
    found = re.search(r"^Spawning Stock, Obs Recruits.*\ninit.*\n((?:\d+ .*\n)+)", text, re.MULTILINE)
    return re.findall(r"^\d+\s+(\S+)", found[1], re.MULTILINE) if found else []
