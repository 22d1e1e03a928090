"""The examples that ship with the package."""

import shutil
from pathlib import Path

from mse.errors import InputError
from operating_models.errors import suggest


def init(example: str, folder: str | Path) -> Path:
    """Copy an example into `folder`, and return the path of its scenario file. Nothing is overwritten."""
    package, folder = Path(__file__).parent, Path(folder)
    home = package / "examples" if (package / "examples").is_dir() else package.parent / "scenarios"
    examples = sorted(path.parent.name for path in home.glob("*/scenario.yaml"))
    if example not in examples:
        raise InputError(f"There is no example '{example}'. {suggest(example, examples)}")
    files = sorted(path for path in (home / example).iterdir() if path.is_file())
    taken = [folder / file.name for file in files if (folder / file.name).exists()]
    if taken:
        raise InputError(f"{taken[0]}: already exists. Choose a new or empty folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another folder.") from error
    return folder / "scenario.yaml"
