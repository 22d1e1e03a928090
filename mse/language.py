"""The words of charts and reports, in each language. They are kept in locales/<language>/*.toml."""

import functools
import tomllib
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError

LANGUAGES = ("en", "ja")


@dataclass(frozen=True)
class Words:
    language: str = "en"

    def __post_init__(self) -> None:
        if self.language not in LANGUAGES:
            raise InputError(f"There is no language '{self.language}'. Choose from: {', '.join(LANGUAGES)}.")

    def __call__(self, key: str, /, **values: object) -> str:
        """`key` is a file's name and a key in it, such as "page.answer". `values` fill its {placeholders}."""
        file, _, name = key.partition(".")
        return self.all(file)[name].format(**values)

    def get(self, key: str, default: str) -> str:
        file, _, name = key.partition(".")
        return self.all(file).get(name, default)

    def all(self, file: str) -> dict[str, str]:
        return _read(self.language, file)

    def units(self, units: str) -> str:
        """The units of a results file, as a reader would say them. Empty for a plain number."""
        known = self.all("units")
        count, _, rest = units.partition(" ")
        return known.get(units, f"{count} {known['fish']}" if rest == "fish" else units)

    def with_units(self, name: str, units: str) -> str:
        shown = self.units(units)
        return self("units.after_name", name=name, units=shown) if shown else name


@functools.cache
def _read(language: str, file: str) -> dict[str, str]:
    return tomllib.loads((Path(__file__).parent / "locales" / language / f"{file}.toml").read_text(encoding="utf-8"))
