"""HTML in which users' text stays text: whatever is not `Html` is escaped."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence

from hubflow.instances.text import number, plain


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
        Figure(f"{part / whole:.0%}" if 0 < whole < math.inf else "")
        for part, whole in zip(parts, wholes, strict=True)
    ]


def bar(share: float, room: float = 0, kind: str = "") -> Html:
    """Filled to `share` of the cell, in an outline that reaches to `room`."""
    inner = tag("i", class_=kind, style=f"width:{100 * min(max(share, 0), 1):.1f}%")
    outline = [tag("u", style=f"width:{100 * min(room, 1):.1f}%")] if room else []
    return tag("span", inner, *outline, class_="bar")


def table(columns: Mapping[str, Sequence[object]]) -> Html:
    """A column with nothing in it is left out."""
    shown = {header: cells for header, cells in columns.items() if any(cell != "" for cell in cells)}
    kinds = [
        "figure" if isinstance(cells[0], Figure) else "bars" if isinstance(cells[0], Html) else "name"
        for cells in shown.values()
    ]
    head = tag("tr", *(tag("th", header, class_=kind) for header, kind in zip(shown, kinds, strict=True)))
    rows = (
        tag("tr", *(tag("td", cell, class_=kind) for cell, kind in zip(row, kinds, strict=True)))
        for row in zip(*shown.values(), strict=True)
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="scroll")
