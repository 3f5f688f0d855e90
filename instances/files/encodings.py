"""Bytes as text. Without a byte-order mark or valid UTF-8, the code page is the one that spells words."""

import codecs
import re
from collections.abc import Callable
from itertools import islice

from hubflow.instances.errors import DataError
from hubflow.instances.vocabulary.findings import option, quoted

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_SIGNS = "\xa0€£¥°·…®©™«»‘’“”„–—№§"
_WORDS = {
    "cp1252": re.compile(
        rf"(?<![^\0-\x7f])[{_SIGNS}]?[À-ÖØ-öø-ÿŠšŽžŒœªº²³×´½]{{0,2}}[{_SIGNS}]{{0,2}}(?![^\0-\x7f])"
    ),
    "cp1251": re.compile(
        r"(?<![A-Za-zЀ-ӿ°·])"
        r"(?:[А-ЯЁЄІЇҐЎ]+|[А-ЯЁЄІЇҐЎ]*[а-яёєіїґў]+|(?:[А-ЯЁЄІЇҐЎ][а-яёєіїґў]{2,}){2,})"
        rf"(?![A-Za-zЀ-ӿ°·])|[{_SIGNS}]"
    ),
    "cp932": re.compile("(?<![a-z])[\u3000-\u30ff\u4e00-\u9fff！-～￥①-⑳㈱]+|[ｦ-ﾟ]{3,}"),
}
_TITLES = {"cp1252": "Windows-1252", "cp1251": "Windows-1251", "cp932": "Shift-JIS"}
_FOREIGN = re.compile(r"[^\0-\x7f]")
_FOREIGN_LINE = re.compile(rb"(?m)^[\0-\x09\x0b-\x7f]*+[\x80-\xff].*$")
_PLAUSIBLE = 0.8


def check_encoding(encoding: str | None) -> None:
    try:
        if encoding is not None:
            "".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise DataError(
            f"There is no encoding {quoted(encoding)}. Try utf-8, cp1252, cp1251 or cp932."
        ) from None


def as_utf8(
    data: bytes, label: str, encoding: str | None, neighbours: Callable[[], bytes]
) -> tuple[bytes, str]:
    """The text, and the code page if it was guessed. `neighbours` gives more text from the same hand."""
    if encoding is None and data.isascii() and b"\0" not in data:
        return data.rstrip(b"\x1a"), ""
    text, guessed = _decoded(data, label, encoding, neighbours)
    return text.encode("utf-8", "replace"), guessed


def _decoded(
    data: bytes, label: str, encoding: str | None, neighbours: Callable[[], bytes]
) -> tuple[str, str]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(
        data
    )
    try:
        return _without_nul(data.decode(encoding or "utf-8"), label), ""
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        before = data[:start].decode(encoding or "utf-8", "replace")
        place = f"{label}, row {before.count(chr(10)) + 1}: the bytes {data[start : start + 4].hex(' ')}"
    advice = f"Save the file as UTF-8, or name its encoding, as in {option('encoding', 'cp1250')}."
    if encoding:
        raise DataError(f"{place} are not {encoding}. {advice}")
    _without_nul(data.decode("latin-1"), label)
    loose = foreign_lines(data).decode("utf-8", "replace")
    if len(_FOREIGN.findall(loose)) >= 2 * loose.count("\ufffd") + 2:
        raise DataError(f"{place} are not UTF-8, though the rest is. Retype that row.")
    sample = foreign_lines(data)
    fitting = [name for name in _WORDS if _plausibility(sample, name) >= _PLAUSIBLE]
    if len(fitting) > 1:
        wider = sample + b"\n" + neighbours()
        fitting.sort(key=lambda name: -_plausibility(wider, name))
    for name in fitting:
        try:
            return data.decode(name), _TITLES[name]
        except UnicodeError:
            continue
    raise DataError(f"{place} are not UTF-8, nor words in Windows-1252, Windows-1251 or Shift-JIS. {advice}")


def foreign_lines(data: bytes) -> bytes:
    """A sample of the lines that are not ASCII."""
    return b"\n".join(found[0][:2000] for found in islice(_FOREIGN_LINE.finditer(data), 500))


def _plausibility(sample: bytes, encoding: str) -> float:
    """The share of the characters beyond ASCII that stand in something like a word."""
    text = sample.decode(encoding, "replace")
    if encoding == "cp932":  # accented Latin letters come out as rare kanji
        text = "".join(char if char.encode(encoding, "replace")[0] < 0xE0 else "\ufffd" for char in text)
    return len(_FOREIGN.findall("".join(_WORDS[encoding].findall(text)))) / max(
        1, len(_FOREIGN.findall(text))
    )


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) * 8 > len(data[:4000]) and max(even, odd) > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _without_nul(text: str, label: str) -> str:
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"{label}, row {row}: a zero byte, so this is damaged or not text. Save it again as CSV."
        )
    return text
