"""The tutorial runs as written, and every page's commands, code and links are sound."""

import functools
import pkgutil
import re
import runpy
import shlex
from pathlib import Path
from urllib.parse import unquote

import pytest
import typer
from markdown_it import MarkdownIt
from ruamel.yaml import YAML
from typer.testing import CliRunner

import mse
from mse.cli import app

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md"]
PAGES += sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("scenarios/*/README.md")])
CLI = typer.main.get_command(app)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


@functools.cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def spans(page, *kinds):
    return [child for token in tokens(page) for child in token.children or [] if child.type in kinds]


def blocks(page, *languages):
    return [token.content for token in tokens(page) if token.type == "fence" and token.info in languages]


def anchors(page):
    """As GitHub makes them from the headings."""
    found = set()
    for opening, heading in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            name = anchor = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            repeats = 0
            while anchor in found:
                repeats += 1
                anchor = f"{name}-{repeats}"
            found.add(anchor)
    return found


def commands(text):
    """The words after `mse` on each line. A synopsis's optional parts count as given."""
    for line in text.replace("\\\n", " ").splitlines():
        if match := re.match(r"\s*(?:\$ )?(?:python bootstrap\.py |python -m )?mse (.*)", line):
            words = shlex.split(re.sub(r"[\[\]]", "", match[1]), comments=True)
            ends = [place for place, word in enumerate(words) if word in (">", "|", "&&")]
            yield words[: min(ends, default=None)]


def fault(words, *, complete):
    """What the real parser has against a command. One that is only named in a sentence need not be complete."""
    command, rest = CLI, list(words)
    while hasattr(command, "commands") and rest and not rest[0].startswith("-"):
        name = rest.pop(0)
        if not complete and (name.isupper() or name == "..."):
            return None
        if name not in command.commands:
            return f"no command {name}"
        command = command.commands[name]
    if not complete and rest and any(rest[-1] in p.opts and not getattr(p, "is_flag", True) for p in command.params):
        rest.append("VALUE")
    try:
        given, extra, _ = command.make_parser(typer.Context(command)).parse_args(rest)
    except Exception as error:  # the class of a usage error depends on typer's version
        return str(error)
    if extra:
        return f"too many arguments: {extra}"
    missing = [p.name for p in command.params if p.required and not isinstance(given.get(p.name), str | tuple | list)]
    missing += [p.name for p in command.params if p.required and given.get(p.name) == ()]
    return f"lacks {missing}" if complete and missing and "--help" not in words else None


@pytest.mark.parametrize(
    "line",
    ["mse fly", "mse prepare fish", "mse run a --fast", "mse run a --jobs", "mse run", "mse import a", "mse tune a b"],
)
def test_a_wrong_command_is_noticed(line):
    (words,) = commands(line)
    assert fault(words, complete=True)


@every_page
def test_commands_parse(page):
    shown = [(words, True) for block in blocks(page, "", "sh", "bash", "console") for words in commands(block)]
    shown += [(words, False) for span in spans(page, "code_inline") for words in commands(span.content)]
    faults = {shlex.join(words): found for words, complete in shown if (found := fault(words, complete=complete))}
    assert not faults


@every_page
def test_code_compiles_and_names_what_exists(page):
    for block in blocks(page, "python"):
        compile(block, page.name, "exec")
    for block in blocks(page, "yaml"):
        YAML().load(block)
    code = [*blocks(page, "python"), *(span.content for span in spans(page, "code_inline"))]
    known = {*mse.__all__, "__version__", *(module.name for module in pkgutil.iter_modules(mse.__path__))}
    assert set(re.findall(r"(?<![\w./-])mse\.(\w+)", "\n".join(code))) <= known


def links(page):
    for span in spans(page, "link_open", "image"):
        address = unquote(span.attrs.get("href") or span.attrs["src"])
        if not re.match(r"[a-z]+:", address):
            path, _, anchor = address.partition("#")
            yield address, (page.parent / path).resolve() if path else page, anchor


@every_page
def test_links_resolve(page):
    broken = [
        address
        for address, target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_readme_leads_to_every_page_example_and_notebook():
    wanted = {*PAGES[1:], *ROOT.glob("notebooks/*.ipynb")}
    assert not wanted - {target for _, target, _ in links(ROOT / "README.md")}


def test_every_command_and_public_name_is_listed():
    listed = {span.content for span in spans(ROOT / "docs/results.md", "code_inline")}
    preparing = CLI.commands["prepare"].commands
    for name in [*CLI.commands, *(f"prepare {name}" for name in preparing)]:
        assert any(f"{text} ".startswith(f"mse {name} ") for text in listed), name
    names = {f"mse.{name}" for name in mse.__all__} | {f"mse.prepare.{name}" for name in mse.prepare.__all__}
    assert not names - listed
    front = {span.content for span in spans(ROOT / "README.md", "code_inline")}
    assert not {f"mse {name}" for name in CLI.commands} - front


def test_the_tutorials_tables_are_those_of_its_script(capsys):
    runpy.run_path(str(ROOT / "docs/tutorial_data.py"))
    made = [f"# Simulated\n{table.strip()}\n" for table in capsys.readouterr().out.split("\n\n")]
    assert blocks(TUTORIAL, "csv")[:2] == made


def begins_like(printed, shown):
    """Words and years must match. Sampling differs between machines, so estimates get 5%, or 0.04 if small."""

    def alike(ours, theirs):
        if ours == theirs.replace("\\", "/"):
            return True
        if re.fullmatch(r"(19|20)\d\d", ours) or not all(re.fullmatch(r"±?\d+(\.\d+)?", w) for w in (ours, theirs)):
            return False
        return ours[0] == theirs[0] == "±" or float(theirs) == pytest.approx(float(ours), rel=0.05, abs=0.04)

    ours, theirs = shown.split(), printed.split()
    return len(theirs) >= len(ours) and all(map(alike, ours, theirs))


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch):
    """A block after "... `my-stock/FILE`:" is saved, or appended after "the end of". A `text` block is output."""
    monkeypatch.chdir(tmp_path)
    Path("my-stock").mkdir()
    sentence, printed = "", ""
    for token in tokens(TUTORIAL):
        if token.type == "inline":
            sentence = " ".join(token.content.split())
        if token.type != "fence":
            continue
        if file := re.search(r"(the end of )?`(my-stock/\S+)`:$", sentence):
            with Path(file[2]).open("a" if file[1] else "x", encoding="utf-8") as stream:
                stream.write(token.content)
        elif token.info == "sh":
            (words,) = commands(token.content)
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert result.exit_code == 0, result.output
            printed = result.output
        elif token.info == "python":
            exec(token.content, {})
        else:
            assert token.info == "text", f"nothing says what to do with:\n{token.content}"
            for line in token.content.splitlines():
                assert any(begins_like(found, line) for found in printed.splitlines()), f"{line}\nis not in\n{printed}"
        sentence = ""
    assert "Tuned CPUE" in Path("results/my-stock.html").read_text(encoding="utf-8")
    assert Path("results/my-stock.xlsx").exists()
