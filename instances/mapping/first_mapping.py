"""A first mapping file, from the reader's best reading, with its open questions as comments."""

import json
import os
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from hubflow.instances.assemble.build import network_from
from hubflow.instances.files.paths import Files
from hubflow.instances.files.sheets import Sheet
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.find_tables import find_tables
from hubflow.instances.text import plain
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report
from hubflow.instances.vocabulary.headers import ColumnMap

_WIDTH, _CELLS_SHOWN = 110, 10
_GUIDE = """\
# Under each table's name, these keys may follow:
#   columns = { Tons = "quantity", Note = "" }     your header = our column, or "" to leave it out
#   where = { Type = "plant" }                     only these rows; "unless" leaves rows out
#   constant = { capacity = 1000 }                 a column that the table lacks
#   scale = { quantity = 1000, cost = 0.05 }       factors
#   prefix = { hub = "DC " }                       or replace = { sink = { "D*" = "S*" } }
#   join = { sheet = "Arcs", on = "arc_id" }       another table's columns"""


def drafted_mapping(
    files: Files,
    chosen: Mapping[str, Sequence[Sheet]],
    columns: Mapping[str, str | None] | None,
    options: Mapping[str, str | None],
    report: Report,
) -> tuple[str, int]:
    """The text, and how many questions it has. `options` are the encoding and the decimal mark."""
    column_map = ColumnMap(columns, schema.NETWORK_TABLES)
    used, unused = find_tables(files.sheets, chosen, column_map, options["decimal"], report)
    with report.collecting():
        network_from(used, column_map, options["decimal"], report)
    questions = list(dict.fromkeys(map(plain, [*report.faults, *report.doubts])))
    lines = [
        *_comment(f"How hubflow reads {os.path.basename(files.path.resolve())}. Correct what is wrong."),
        _GUIDE,
        "",
    ]
    for number, question in enumerate(questions, 1):
        lines += _comment(f"Question {number}: {_in_toml(question)}")
    lines += ["", *(f"{key} = {_toml(value)}" for key, value in options.items() if value)]
    if unused:
        lines += ["# To leave out the tables that are not used, and silence the warning:"]
        lines += [f"# ignore = {_toml([_ignoring(frame.sheet) for frame in unused])}"]
    wholes = {id((draft.cut_from or (draft.frame,))[0].sheet): draft for draft in used if draft.cut_from}
    tables = [draft for draft in used if not draft.cut_from and draft.frame.sheet.file]
    tables += [Draft.of(*draft.cut_from) for draft in wholes.values() if draft.cut_from]
    counts = Counter(draft.role for draft in tables)
    for draft in tables:
        heading = f"[[{draft.role}]]" if counts[draft.role] > 1 else f"[{draft.role}]"
        lines += ["", heading, *_place(draft.frame, files), *_columns(draft), *_preview(draft.frame)]
    for frame in unused:
        lines += [
            "",
            "# Not used. To read it, write a table's name in the brackets, and take the # off.",
            "# [[...]]",
        ]
        lines += [*("# " + line.removeprefix("# ") for line in _place(frame, files)), *_preview(frame)]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)) + "\n", len(questions)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(plain(text), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _in_toml(message: str) -> str:
    """Advice on flags as advice on this file."""
    message = re.sub(
        r'columns=\{(".*?"): (".*?"|None)\} or --column (?:\'.*?\'|\S*[^\s.,;])',
        r"columns = { \1 = \2 }",
        message,
    )
    message = re.sub(
        r'tables=\{"(.*?)": (".*?")\} or --table (?:\'.*?\'|\S*[^\s.,;])', r"[\1] for \2", message
    )
    return message.replace("= None }", '= "" }').partition(" A mapping file can")[0]


def _toml(value: object) -> str:
    return plain(json.dumps(value, ensure_ascii=False))


def _ignoring(sheet: Sheet) -> str:
    return (sheet.tab or sheet.file) + (f"!{sheet.box}" if sheet.box else "")


def _place(frame: Frame, files: Files) -> Iterator[str]:
    sheet = frame.sheet
    if not sheet.tab or files.path.is_dir():
        yield f"file = {_toml(sheet.file)}"
    if sheet.tab:
        yield f"sheet = {_toml(sheet.tab)}"
    # Without a range, rows that are added later are read too.
    yield f"range = {_toml(str(frame.box))}" if sheet.box else f"# range = {_toml(str(frame.box))}"


def _columns(draft: Draft) -> Iterator[str]:
    header = draft.frame.header
    if draft.holds != "cost":
        yield f"values = {_toml(draft.holds)}"
    ours = {at: name for name, at in draft.found.items()} | dict.fromkeys(draft.left_out, "")
    is_matrix = draft.role in schema.PAIR_TABLES and not draft.ends
    for at, name in sorted(ours.items()):
        if is_matrix and at not in draft.mapped:
            continue
        if header[at] and (at in draft.mapped or headers.key(header[at]) != headers.key(name)):
            # Only what the user said is confirmed: a guess that is written down is no longer checked.
            yield (
                "# " * (at not in draft.mapped | draft.left_out)
                + f"columns.{_toml(header[at])} = {_toml(name)}"
            )


def _preview(frame: Frame) -> Iterator[str]:
    rows = {"header": frame.header, "first row": frame.texts(0) if len(frame) else []}
    for title, cells in rows.items():
        shown = [text[:30] for text in cells[:_CELLS_SHOWN]] + ["…"] * (len(cells) > _CELLS_SHOWN)
        yield plain(f"# {title}: {' | '.join(shown)}")
