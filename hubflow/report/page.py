"""The report as one file, and its map for a notebook."""

import json
from collections.abc import Iterable
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from hubflow.baseline import Baseline
from hubflow.instances.network import files_of, size_of
from hubflow.instances.vocabulary.findings import Doubt
from hubflow.instances.write.saving import PathLike, atomic_file
from hubflow.report.map_data import map_data
from hubflow.report.markup import Html, joined, tag
from hubflow.report.sections import Sections, lead, section
from hubflow.solvers.results.solution import Solution, workings_of

# The browser itself then refuses any request.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def is_report(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def write_report(plan: Solution, path: PathLike, baseline: Baseline | None) -> None:
    page = _report(plan, baseline)
    with atomic_file(path, files_of(plan.network) + (baseline.inputs if baseline else ())) as draft:
        draft.write_text(page, encoding="utf-8", errors="xmlcharrefreplace")


class MapView:
    """Shows in a notebook. The frame keeps its script and its styles to itself."""

    def __init__(self, plan: Solution) -> None:
        content, left_out = map_data(plan)
        self._page = _page("Flows", [_map(), tag("p", " ".join(left_out), class_="small")], content, "alone")

    def _repr_html_(self) -> str:
        style = "width:100%;height:720px;border:0"
        sandbox = "allow-scripts allow-downloads"
        return str(tag("iframe", srcdoc=self._page, sandbox=sandbox, style=style, title="Flows"))

    def __repr__(self) -> str:
        return 'A map that shows in a notebook. Elsewhere, open the file from plan.write("plan.html").'


def _report(plan: Solution, baseline: Baseline | None) -> str:
    parts, (content, beyond_map), title = Sections(plan, baseline), map_data(plan), _title(plan)
    body = [
        tag("h1", title),
        tag("p", size_of(plan.network), class_="small"),
        parts.headline(),
        parts.against_baseline(),
        section("Flows", _map()),
        parts.costs(),
        parts.bottlenecks(),
        parts.loads(),
        parts.shortages(),
        section("Supply, demand and stock over time", tag("div", id="time")) if "time" in content else Html(),
        parts.cost_to_serve(),
    ]
    if doubts := [note.without_advice for note in plan.network.notes if isinstance(note, Doubt)]:
        body.insert(3, section("Caveats on the input", _bullets(filter(None, doubts))))
    if notes := [*workings_of(plan).warnings, *plan.notes]:
        body.append(section("Notes", _bullets(dict.fromkeys(notes))))
    if left_out := [*beyond_map, *parts.left_out]:
        elsewhere = lead("The plan's workbook has every flow, site and shortage.")
        body.append(section("What this page leaves out", _bullets(left_out), elsewhere))
    body.append(tag("footer", f"Solved by hubflow {version('hubflow')}, method {plan.method}."))
    return _page(title, body, content)


def _bullets(lines: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", line) for line in lines))


def _title(plan: Solution) -> str:
    inputs = [path for path in files_of(plan.network) if path.suffix != ".toml"]
    name = "" if not inputs else inputs[0].stem if len(inputs) == 1 else inputs[0].parent.name
    return f"Plan for {name}" if name else "Network plan"


def _map() -> Html:
    needs_script = tag("noscript", "The map needs JavaScript. Open this file in a browser.")
    return joined(
        [tag("div", id="filters"), tag("div", needs_script, id="map"), tag("p", id="key", class_="small")]
    )


def _page(title: str, body: list[Html], content: dict[str, Any], kind: str = "") -> str:
    from plotly.offline import get_plotlyjs

    style, script = (
        Html(files("hubflow.report").joinpath(name).read_text("utf-8")) for name in ("page.css", "page.js")
    )
    # With no "<" in it, no name can end the script.
    data = Html(json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"))
    head = Html(
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
    )
    scripts = [
        tag("script", data, id="data", type="application/json"),
        tag("script", Html(get_plotlyjs())),
        tag("script", script),
    ]
    return "<!DOCTYPE html>" + tag(
        "html",
        tag("head", head, tag("title", title), tag("style", style)),
        tag("body", tag("main", *body, class_=kind), *scripts),
        lang="en",
    )
