"""One self-contained HTML page."""

import functools
import json
from pathlib import Path

import jinja2
import vl_convert
from markupsafe import Markup

from mse.errors import InputError
from mse.files import replacing
from mse.language import Words
from mse.reporting.meanings import meaning
from mse.reporting.payload import payload
from mse.reporting.science import provenance, science_tables
from mse.results import frames, tuning
from mse.views import tuning_text
from mse.views.results import Results, contents_of

_PAGE = Path(__file__).parent / "page"
_SCRIPTS = ("pooling", "model", "dom", "tables", "verdict", "uncertainty", "charts", "controls", "main")


def report(results: Results | str | Path, *, language: str = "en", out: str | Path | None = None) -> Path:
    """Write the report on a results file, in "en" or "ja", and return its path: by default, beside the results."""
    words = Words(language)
    results = results if isinstance(results, Results) else Results(Path(results))
    path = results.path.with_suffix(".html") if out is None else Path(out)
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: is not the name of a web page. Give a file name that ends in .html.")
    contents = contents_of(results)
    analyses = [contents.analysis(trial) for trial in contents.file.sets]
    first, attributes = analyses[0], analyses[0].file.attributes
    described, values = payload(analyses, words)
    table = frames.spelled_statistics(first, words("page.pass"), words("page.fail"))
    changed = words("page.python_weights", what=json.dumps(first.weights, ensure_ascii=False)) if first.weights else ""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    page = environment.get_template("page.html").render(
        language=language,
        words=words.all("page"),
        name=results.name,
        description=attributes["description"],
        changed_weights=changed,
        statistics=[
            (label, meaning(first.measure(label), words), one.description) for label, one in first.statistics.items()
        ],
        procedures=[(label, *_about(given)) for label, given in results.scenario["procedures"].items()],
        plain_table=[(name, rows["shown"].tolist()) for name, rows in table.groupby("procedure", sort=False)],
        science=[science_tables(analysis, words) for analysis in analyses],
        tuning=tuning_text.tuning_table(first.file, words),
        unreached=tuning_text.unreached(first.file, words),
        fronts=[
            (words("page.front_table", name=label), *tuning_text.front_table(searched, words))
            for label, searched in tuning.searches(first.file).items()
        ],
        caveats=results.verdict_notices,
        notices=[notice for notice in results.notices if notice not in results.verdict_notices],
        provenance=provenance(first, words),
        scenario=attributes["scenario_text"],
        style=Markup(_read("page.css")),
        vega=Markup(_vega()),
        script=Markup("\n".join(_read(f"{name}.js") for name in _SCRIPTS)),
        described=Markup(described),
        values=Markup(values),
    )
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8")
    return path


def _about(procedure: dict[str, object]) -> tuple[object, str]:
    """Its description, and its rule with the settings that it ran with."""
    given = {key: value for key, value in procedure.items() if key not in ("rule", "description") and value is not None}
    settings = ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given.items())
    return procedure["description"], f"{procedure['rule']}: {settings}"


def _read(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")


@functools.cache
def _vega() -> str:
    """Vega, Vega-Lite and Vega-Embed, from the copy that vl-convert carries."""
    return vl_convert.javascript_bundle(None).replace("</script", "<\\/script").replace("<!--", "\\x3C!--")  # type: ignore[arg-type]
