"""The file, sheet, range and title in the name of a table."""

import re
from pathlib import Path

from mse.errors import InputError
from mse.tables.rows import sheet_names, split_sheet
from operating_models.tables.source_name import TableName, TableSource, cell_range

_TEXT = r"\.(?:csv|tsv|txt|tab|dat)"


def file_of(name: TableName, folder: Path | None = None) -> str:
    """The path in a table's name. Given the `folder` that it starts from, a file called a.csv#2 is found too."""
    written = name if isinstance(name, str) else name.file
    if "#" not in written or (folder is not None and _is_file(folder / written)):
        return written
    file, sheet = split_sheet(written)
    if sheet or re.search(rf"(?:{_TEXT}|\.xls[xm]?)$", written, re.IGNORECASE):
        return file
    match = re.fullmatch(rf"(.*{_TEXT})#.+", written, re.IGNORECASE)
    return match[1] if match else written


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # A title need not be fit for a file's name.
        return False


def spelled_out(name: TableName, content: bytes, shown_path: str) -> TableSource:
    """With all that follows a # in fields of its own, and `shown_path` as the file."""
    source = TableSource(file=name) if isinstance(name, str) else name
    real = shown_path.endswith(re.split(r"[/\\]", source.file)[-1]) and _is_file(Path(shown_path))
    rest = "" if real else source.file[len(file_of(source)) + 1 :]
    found = {}
    front, last = re.split(r"[#!](?=[^#!]*$)", f"#{rest}")
    if cell_range(last):
        found["range"], rest = last, front[1:]
    if rest and split_sheet(source.file)[1]:
        # A sheet's own name may have a # in it.
        sheets = sheet_names(content, shown_path) if "#" in rest else []
        fits = [len(sheet) for sheet in sheets if f"{rest}#".casefold().startswith(f"{sheet}#".casefold())]
        end = max(fits, default=len(rest.partition("#")[0]))
        found["sheet"], rest = re.sub(r"^'(.*)'$", r"\1", rest[:end]), rest[end + 1 :]
    if rest:
        found["title"] = rest
    for key in found:
        if getattr(source, key) is not None:
            raise InputError(f"{source.file}: the {key} is given both after # and as '{key}'. Keep one.")
    return source.model_copy(update={"file": shown_path, **found})
