"""A page as one file, with its style, its data and its scripts."""

import json
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from hubflow.instances.vocabulary.findings import Doubt
from hubflow.instances.write.saving import PathLike, atomic_file
from hubflow.report.markup import Html, bullets, joined, section, tag

# The browser itself then refuses any request.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def is_report(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def write_page(page: str, path: PathLike, inputs: Iterable[Path]) -> None:
    with atomic_file(path, inputs) as draft:
        draft.write_text(page, encoding="utf-8", errors="xmlcharrefreplace")


def name_of(inputs: Iterable[Path]) -> str:
    """Of the network in these files; empty if it has none."""
    paths = [path for path in inputs if path.suffix != ".toml"]
    return "" if not paths else paths[0].stem if len(paths) == 1 else paths[0].parent.name


def caveats(notes: Sequence[str]) -> Html:
    doubts = [note.without_advice for note in notes if isinstance(note, Doubt)]
    return section("Caveats on the input", bullets(filter(None, doubts))) if doubts else Html()


def footer(more: str = "") -> Html:
    return tag("footer", f"Solved by hubflow {version('hubflow')}{more}.")


def map_with_controls(left_out: Iterable[str]) -> Html:
    finder = Html('<input id="find" type="search" autocomplete="off" placeholder="Customer, hub or plant">')
    needs_script = tag("noscript", "The map needs JavaScript. Open this file in a browser.")
    return joined(
        [
            tag("div", tag("label", "Find", finder), id="filters"),
            tag("div", id="matches"),
            tag("div", id="site", hidden=""),
            tag("div", tag("div", needs_script, id="map"), tag("div", id="tip", hidden=""), id="frame"),
            tag("p", id="key", class_="small"),
            tag("p", " ".join(left_out), class_="small"),
        ]
    )


def document(title: str, body: list[Html], content: dict[str, Any] | None, kind: str = "") -> str:
    """Without `content`, it has no map and no scripts."""
    from plotly.offline import get_plotlyjs

    folder = files("hubflow.report")
    parts = sorted((part for part in (folder / "script").iterdir() if part.name.endswith(".js")), key=str)
    script = Html('(() => {\n"use strict";\n' + "".join(part.read_text("utf-8") for part in parts) + "})();")
    style = Html((folder / "page.css").read_text("utf-8"))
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
        tag("body", tag("main", *body, class_=kind), *scripts * bool(content)),
        lang="en",
    )
