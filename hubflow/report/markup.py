"""HTML in which users' text stays text: whatever is not `Html` is escaped."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from hubflow.instances.text import number, percent, plain

MOST_ROWS, _FIRST_ROWS = 1000, 15
_MOST_NARROW_COLUMNS = 3  # that fit on a phone


class Html(str):
    """Markup that is safe as it stands."""


def tag(name: str, *children: object, **attributes: str) -> Html:
    marks = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"' for key, value in attributes.items()
    )
    return Html(f"<{name}{marks}>{joined(children)}</{name}>")


def joined(children: Iterable[object]) -> Html:
    return Html(
        "".join(child if isinstance(child, Html) else html.escape(plain(child)) for child in children)
    )


class Figure(str):
    """A number in a table, which stands to the right."""


def figures(values: Iterable[float], digits: int = 3) -> list[Figure]:
    """A column whose decimal points line up, with `digits` significant ones in its middling number."""
    values = list(values)
    sizes = sorted(abs(value) for value in values if value and math.isfinite(value))
    decimals = max(0, digits - 1 - math.floor(math.log10(sizes[len(sizes) // 2]))) if sizes else 0
    decimals *= any(abs(size - round(size)) > 10.0 ** -(decimals + 1) * min(size, 1) for size in sizes)

    def shown(value: float) -> str:
        if not math.isfinite(value):
            return "" if math.isnan(value) else "unlimited"
        is_lost = value and (decimals > 6 or not round(value, decimals) or abs(value) >= 1e15)
        return number(value, 2) if is_lost else f"{value:,.{decimals if decimals <= 6 else 0}f}"

    return [Figure(shown(value)) for value in values]


def shares(parts: Iterable[float], wholes: Iterable[float]) -> list[Figure]:
    return [
        Figure(percent(part / whole) if 0 < whole < math.inf else "")
        for part, whole in zip(parts, wholes, strict=True)
    ]


def bar(share: float, room: float = 0, kind: str = "") -> Html:
    """Filled to `share` of the cell, in an outline that reaches to `room`."""
    inner = tag("i", class_=kind, style=f"width:{100 * min(max(share, 0), 1):.1f}%")
    outline = [tag("u", style=f"width:{100 * min(room, 1):.1f}%")] if room else []
    return tag("span", inner, *outline, class_="bar")


def signed(values: Iterable[float], digits: int = 3) -> list[Figure]:
    values = list(values)
    return [
        Figure("+" * (value > 0) + text) for value, text in zip(values, figures(values, digits), strict=True)
    ]


def bars(values: Iterable[float], kind: str = "") -> list[Html]:
    values = list(values)
    return [bar(value / (max(map(abs, values)) or 1), kind=kind) for value in values]


def columns_of(rows: pd.DataFrame, *names: str, **headers: str) -> dict[str, Sequence[object]]:
    """Those of these columns that it has, under their own names or under these headers."""
    named = {name: name.capitalize() for name in names} | headers
    return {
        header: figures(rows[name]) if rows[name].dtype.kind in "fi" else rows[name].fillna("").tolist()
        for name, header in named.items()
        if name in rows
    }


def table(columns: Mapping[str, Sequence[object]], first: int = _FIRST_ROWS) -> Html:
    """A column with nothing in it is left out. The rows after the `first` show when the reader asks."""
    shown = {header: cells for header, cells in columns.items() if any(cell != "" for cell in cells)}
    kinds = {
        header: "figure" if isinstance(cells[0], Figure) else "bars" if isinstance(cells[0], Html) else "name"
        for header, cells in shown.items()
    }
    count = max(map(len, shown.values()), default=0)
    first = count if count <= 1.25 * first else first

    def row(at: int) -> Html:
        cells = (
            tag("td", shown[header][at], class_=kind, data_label=header) for header, kind in kinds.items()
        )
        return tag("tr", *cells, class_="more" * (at >= first))

    head = tag("thead", tag("tr", *(tag("th", header, class_=kind) for header, kind in kinds.items())))
    is_wide = sum(kind != "bars" for kind in kinds.values()) > _MOST_NARROW_COLUMNS
    whole = tag("table", head, tag("tbody", *map(row, range(min(count, MOST_ROWS)))), class_="wide" * is_wide)
    how_many = f"the first {MOST_ROWS:,} of {count:,}" if count > MOST_ROWS else f"all {count:,}"
    switch = tag("label", Html('<input type="checkbox"> '), f"Show {how_many} rows", class_="small")
    return tag("div", whole, *[switch] * (count > first), class_="scroll") if count else Html()


def section(title: str, *content: object) -> Html:
    return tag("section", tag("h2", title), *content)


def lead(text: str) -> Html:
    return tag("p", text, class_="lead")


def bullets(lines: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", line) for line in lines))


def cards(figures: Iterable[tuple[str, str]]) -> Html:
    shown = (tag("div", tag("small", name), tag("strong", value)) for name, value in figures)
    return tag("div", *shown, class_="cards")
