"""Reading a scenario and everything that it names."""

import hashlib
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files import decode, read_bytes, relative_name
from mse.scenario.document import Document, parse_document
from mse.scenario.grid import Grid, read_grids
from mse.scenario.schema import FORMAT, MOST_REPLICATES, ProcedureSettings, ScenarioFile
from mse.scenario.tuning import Tuning, check_search, read_tunable, read_tuning
from mse.statistics.definitions import DEFAULT_STATISTICS, Statistic
from mse.tables import file_of, parse_named
from operating_models.errors import Fault, Faults
from operating_models.tables.source_name import TableName
from operating_models.tables.table import Table
from procedures.parameters import TableParameter
from procedures.procedure import Procedure
from procedures.rule_files import FileRule, RuleFile, find_helpers


@dataclass
class Folder:
    """The files that a scenario names, each read once."""

    path: Path
    hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of every file read so far."""
    wide_values: dict[str, str] = field(default_factory=dict)
    """See `Source`."""
    _tables: dict[TableName, Table] = field(default_factory=dict)
    _rule_files: dict[str, RuleFile] = field(default_factory=dict)

    def rule_file(self, name: str) -> RuleFile:
        if name not in self._rule_files:
            path, source = self.text(name)
            helpers = find_helpers(path.resolve(), source, lambda helper: self.text(self.name_of(helper))[1])
            self._rule_files[name] = RuleFile(str(path.resolve()), source, helpers, secrets.token_hex(8))
        return self._rule_files[name]

    def name_of(self, path: str | Path) -> str:
        """As the scenario would name that file."""
        return relative_name(path, self.path.resolve())

    def fingerprint(self, name: str) -> str:
        """Of a file as it is now, whatever its line endings; empty if it cannot be read."""
        try:
            content = (self.path / name.replace("\\", "/")).read_bytes()
        except OSError:
            return ""
        return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()

    def text(self, name: str) -> tuple[Path, str]:
        path, content = self._read(name)
        text = decode(content, str(path))
        if path.suffix.lower() in (".yaml", ".yml"):
            _check_typing(text, path)
        return path, text

    def table(self, name: TableName) -> Table:
        if name not in self._tables:
            path, content = self._read(file_of(name, self.path))
            self._tables[name] = parse_named(content, name, str(path))
        return self._tables[name]

    def _read(self, name: str) -> tuple[Path, bytes]:
        path = self.path / name.replace("\\", "/")
        content = read_bytes(path)
        self.hashes[name] = hashlib.sha256(content).hexdigest()
        return path, content


def _check_typing(text: str, path: Path) -> None:
    """Refuse what looks like YAML's spaces and colons, but would be read as part of a name."""
    faults = {
        r" *\t\s*[^\s#]": "is indented with a tab. Use spaces",
        r"[ -]*([\w.]+: *)?[\u3000\xa0]": "has a full-width or no-break space. Use ordinary spaces",
        r"[ -]*[A-Za-z_][\w.]*：": "has a full-width colon. Use ':' and a space",
    }
    problems, prose = [], None
    for number, line in enumerate(text.split("\n"), 1):
        indent = len(line) - len(line.lstrip(" "))
        if not line.strip() or (prose is not None and indent > prose):
            continue
        prose = indent if re.search(r": +[|>][-+\d]* *(#.*)?$|^ *description:", line) else None
        found = [fault for form, fault in faults.items() if re.match(form, line)]
        problems += [Fault(f"{path}, line {number}: this {fault}.", kind=fault) for fault in found]
    if problems:
        raise InputError(*problems)


@dataclass(frozen=True)
class Scenario:
    file: ScenarioFile
    text: str
    document: Document
    folder: Folder
    grids: list[Grid]
    """The reference set, then the trials."""
    procedures: list[Procedure]
    statistics: dict[str, Statistic]
    """Objectives first."""
    tunings: dict[str, Tuning] = field(default_factory=dict)
    """By procedure."""
    tuned: bool = False
    """Until it is, the parameters named in `tunings` have values that mean nothing."""
    rule_inputs: dict[str, dict[str, str]] = field(default_factory=dict)
    """By procedure, the `Folder.fingerprint` of each file that it is known to depend on."""

    @property
    def name(self) -> str:
        return self.file.name


def load_scenario(
    path: str | Path, *, replicates: int | None = None, procedures: Mapping[str, Any] | None = None
) -> Scenario:
    """Validate a scenario file, or the scenario.yaml in a folder. Its tables are read later, by `cells`."""
    path = Path(path) / "scenario.yaml" if Path(path).is_dir() else Path(path)
    folder = Folder(path.parent)
    text = folder.text(path.name)[1]
    document = parse_document(text, str(path))
    written = document.data.get("format") if isinstance(document.data, dict) else None
    if isinstance(written, int) and written > FORMAT:
        raise document.error(["format"], f"{written} is newer than this version reads. Upgrade fishery-mse.")
    file: ScenarioFile = document.validate(ScenarioFile.model_validate, document.data)
    if replicates is not None and not 1 <= replicates <= MOST_REPLICATES:
        raise InputError(f"replicates must be from 1 to {MOST_REPLICATES:,}, not {replicates}.")

    ladder = file.catch_ladder.procedures() if file.catch_ladder else {}
    if both := ladder.keys() & file.procedures.keys():
        raise document.error(["procedures", min(both)], "is also the label of a step of catch_ladder. Rename it.")
    entries = {label: (document, settings) for label, settings in (ladder | file.procedures).items()}
    arguments = Document("the argument 'procedures'", {}, {})
    for label, entry in (procedures or {}).items():
        whole = entry if isinstance(entry, dict) else {"rule": entry}
        entries[str(label)] = arguments, arguments.validate(ProcedureSettings.model_validate, whole, (label,))

    others = file.statistics or {k: v for k, v in DEFAULT_STATISTICS.items() if k not in file.objectives}
    statistics = {**file.objectives, **others}
    found, tunings, faults = [], {}, Faults()
    with faults:
        grids = [replace(grid, replicates=replicates or grid.replicates) for grid in read_grids(document, file)]
    for label, (source, settings) in entries.items():
        with faults:
            found.append(read_tunable(source, label, settings, folder))
            if settings.tune is not None:
                tunings[label] = read_tuning(source, label, settings.tune, statistics)
    given = {label: settings for label, (_, settings) in entries.items()}
    faulty = given.keys() - {one.label for one in found}
    for label, search in file.searches.items():
        if search.procedure not in faulty:
            with faults:
                check_search(document, label, search, given, statistics, folder)
    for label in file.statistics.keys() & file.objectives.keys():
        faults.problems.append(document.problem(["statistics", label], "is also an objective's label. Rename one."))
    faults.raise_any()
    inputs = {one.label: {name: folder.fingerprint(name) for name in _files_of(one, folder)} for one in found}
    return Scenario(file, text, document, folder, grids, found, statistics, tunings, rule_inputs=inputs)


def _files_of(procedure: Procedure, folder: Folder) -> list[str]:
    paths = [path for one in procedure.sources if isinstance(one, FileRule) for path in one.file.files]
    tables = [
        file_of(one.file, folder.path) for one in procedure.parameters.values() if isinstance(one, TableParameter)
    ]
    return [*map(folder.name_of, paths), *tables]
