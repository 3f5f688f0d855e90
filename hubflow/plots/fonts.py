"""Fonts for names in scripts that matplotlib's own font lacks."""

import warnings
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from hubflow.instances.errors import HubflowWarning

_PREFERRED = (
    "Noto Sans CJK JP",
    "Hiragino Sans",
    "PingFang SC",
    "Yu Gothic",
    "Microsoft YaHei",
    "Arial Unicode MS",
)
# It has a box for every character, and matplotlib warns of each only if it has to add this font itself.
_BOXES = "Last Resort High-Efficiency"
_UNKNOWN = "\ufffd"


def lettered(ax: Axes) -> Axes:
    """The last step of every picture: fonts for its texts, or one warning that there are none."""
    if fit_fonts(ax):
        warnings.warn(
            "No installed font has all the characters of the names, so the picture shows stand-ins for some. "
            "Install Noto Sans CJK for Japanese, Chinese or Korean (fonts-noto-cjk on Debian and Ubuntu), "
            "or the Noto font of your script, and start Python again.",
            HubflowWarning,
            stacklevel=4,
        )
    return ax


def fit_fonts(artist: Artist) -> bool:
    """Add the fonts that the artist's texts need. Returns whether some character has none."""
    lacking = False
    for text in artist.findobj(Text):
        if text.get_text().isascii():
            continue
        families = [name for name in text.get_fontfamily() if name != _BOXES]
        added, missing = _fallbacks(text.get_text(), text.get_fontproperties(), families)
        boxes = [_BOXES] if missing and _has_boxes() else []
        text.set_fontfamily([*families, *added, *boxes])
        lacking |= bool(missing) or _UNKNOWN in text.get_text()
    return lacking


def drawable(name: str) -> str:
    """matplotlib before 3.11 has no font of boxes, so there a character with no font is replaced."""
    if name.isascii() or _has_boxes():
        return name
    style = FontProperties()
    missing = _fallbacks(name, style, style.get_family())[1]
    return name.translate(dict.fromkeys(missing, _UNKNOWN))


def _has_boxes() -> bool:
    return _BOXES in font_manager.get_font_names()


def _fallbacks(text: str, style: FontProperties, families: list[str]) -> tuple[list[str], set[int]]:
    """The families to add to these, and the characters that are still missing."""
    missing = set(map(ord, text.replace("\n", "")))
    for family in families:
        missing -= _characters_of(family, style)
    added: list[str] = []
    for family, path in _installed() if missing else []:
        if not missing.isdisjoint(_characters(path)) and (found := missing & _characters_of(family, style)):
            added.append(family)
            missing -= found
            if not missing:
                break
    return added, missing


def _installed() -> list[tuple[str, str]]:
    """Each family with the file of its plainest face, the preferred ones first."""
    _add_new_fonts()
    faces = sorted(
        font_manager.fontManager.ttflist, key=lambda face: (face.style == "normal", face.weight == 400)
    )
    paths = {
        face.name: face.fname for face in faces if "lastresort" not in face.name.lower().replace(" ", "")
    }
    order = [name for name in _PREFERRED if name in paths] + sorted(paths.keys() - _PREFERRED)
    return [(name, paths[name]) for name in order]


@cache
def _add_new_fonts() -> None:
    """matplotlib lists the fonts once and keeps the list on disk, so it would miss one installed on our advice."""
    known = {face.fname for face in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(Exception):  # as matplotlib does with a font that it cannot use
            font_manager.fontManager.addfont(path)


def _characters_of(family: str, style: FontProperties) -> frozenset[int]:
    wanted = style.copy()
    wanted.set_family(family)
    return _characters(font_manager.findfont(wanted))


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(str(path)).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since it was listed
        return frozenset()
