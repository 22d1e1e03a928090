"""Run a command of this project with nothing but Python 3.11 or later installed.

    python bootstrap.py mse run scenarios/takabe
    python bootstrap.py pytest

The first call installs the project into the folder .venv beside this file. Later calls reuse it.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install() -> None:
    """Set up .venv, unless it was set up from this very pyproject.toml in this very folder."""
    stamp = ENVIRONMENT / "installed-from"
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This is done once, and takes a minute or two.", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True)
        subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[test]"], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The installation failed: {error}\nCheck the network. On Debian or Ubuntu, install python3-venv.")
    stamp.write_text(wanted, encoding="ascii")


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("fishery-mse needs Python 3.11 or later.")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    install()
    sys.exit(subprocess.call([PYTHON, "-m", *sys.argv[1:]]))
