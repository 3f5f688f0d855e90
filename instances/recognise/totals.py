"""Rows that are not data: totals, a line of units under the header, remarks at the foot."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.files.cells import Cells, Merged, as_text, filled
from hubflow.instances.files.numbers import looks_like_number, readings
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.text import counted, listed
from hubflow.instances.vectors import Flags
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.headers import key
from hubflow.instances.vocabulary.lexicon import TOTALS

_SUSPECT = re.compile("|".join(TOTALS))
_WITH_SUBJECT = re.compile(r"(?i)(?:sub)?total:? +(.+)|(.+) +(?:sub)?total")
_SUBJECTS = frozenset(["demand", "supply", "capacity", "cost", "quantity", "general", "général", "result"])


def is_total(name: str, others: Collection[str] = ()) -> bool:
    """Total, Grand total, Total demand, or a pivot table's Boston Total if Boston is among the others."""
    if not _SUSPECT.search(name.casefold()):
        return False
    subject = found[found.lastindex or 0] if (found := _WITH_SUBJECT.fullmatch(name)) else None
    return key(name) in TOTALS or (subject is not None and (key(subject) in _SUBJECTS or subject in others))


def _may_have_totals(names: Collection[str]) -> bool:
    """One search, in place of a test of each name."""
    return bool(_SUSPECT.search("\n".join(names).casefold()))


def non_totals(names: list[str]) -> set[str]:
    return {name for name in names if not is_total(name)} if _may_have_totals(names) else set(names)


def data_rows(
    draft: Draft, sites: list[int], amounts: list[int], is_site: Callable[[str], bool], report: Report
) -> Draft:
    """Without the other rows. The columns `sites` name sites, and a total would sum those in `amounts`."""
    frame = draft.frame
    names = [draft.names(position) for position in sites]

    def totals_in(position: int) -> Flags:
        column = draft.names(position)
        if not _may_have_totals(column.values):
            return np.zeros(len(column), bool)
        labels = {name for name in column.values if is_total(name, column.values)}
        return column.where(labels.__contains__)

    labelled = np.any([totals_in(position) for position in sites], axis=0)
    total = np.zeros(len(frame), bool)
    for row in np.flatnonzero(labelled).tolist():
        total[row] = not all(is_site(column[row]) for column in names if is_total(column[row], column.values))
    if total.any() and "product" in draft.found and draft.role in ("supply", "demand"):
        total &= ~_rows_of_a_site(draft, total, [frame.columns[position] for position in amounts])
    nameless = np.all([column.blank() for column in names], axis=0)
    remark = _remarks(draft, is_site)
    for row in np.flatnonzero(nameless)[:1000].tolist():
        cells = frame.texts(row)
        total[row] = any(map(is_total, cells))
        # Words in the place of numbers are units under the header, but further down another table's header.
        texts = [cells[position] for position in amounts if cells[position]]
        remark[row] |= not texts or (row == 0 and not any(map(looks_like_number, texts)))
    if len(frame) > 1 and _are_units(frame.texts(0)):
        remark[0] = nameless[0] = True
    columns = [frame.columns[position] for position in amounts]
    for row in np.flatnonzero(~remark)[-1:]:
        total[row] |= nameless[row] and _adds_up(columns, row, ~total & ~remark & ~nameless)
    if "product" in draft.found:
        total |= _totals_of_products(draft, totals_in(draft.found["product"]) & ~total, sites[0], columns)
    if total.all():
        return draft

    data = ~(total | remark)
    for row in np.flatnonzero(labelled & data)[-1:]:
        if data.sum() > 2 and _adds_up(columns, row, data & ~labelled):
            report.doubt(
                f"{frame.where(row)} looks like a total, but lanes name it, so it was read as a site."
            )
    if total.any():
        last = int(np.flatnonzero(total)[-1])
        sure = len(sites) > 1 or total.sum() > 1 or not amounts or _adds_up(columns, last, data)
        places = listed([frame.grid.row_name(int(row)) for row in frame.rows[total][:9]], 9)
        (report.note if sure else report.doubt)(
            f"{frame.label}: left out {counted(int(total.sum()), 'total')} ({places})"
            + ("." if sure else ", which is not the sum of the other rows. If it is a site, rename it.")
        )
    for row in np.flatnonzero(remark & ~total)[:3].tolist():
        text = next(filter(None, frame.texts(row)), "")
        report.note(f"{frame.where(row)}: left out the remark {quoted(text)}.")
    if data.all():
        return draft
    said = [frame.texts(row) for row in np.flatnonzero(remark & ~total)[:30].tolist()]
    units = dict(zip(frame.positions, said.pop(0), strict=True)) if (remark & ~total & nameless)[0] else {}
    remarks = " ".join(dict.fromkeys(filter(None, [frame.remarks, *(text for row in said for text in row)])))
    return replace(draft, frame=replace(frame, units=units, remarks=remarks)).take(data)


def _are_units(cells: list[str]) -> bool:
    """All in brackets, and not all of them numbers with a minus."""
    texts = [text for text in cells if text]
    is_bracketed = all(text[0] + text[-1] in ("()", "[]") for text in texts)
    return is_bracketed and any(not looks_like_number(text) for text in texts if len(texts) > 1)


def _remarks(draft: Draft, is_site: Callable[[str], bool]) -> Flags:
    """Last rows that hold one cell each and name no site. In supply and hubs, a name alone is also a row."""
    frame = draft.frame
    remark = np.zeros(len(frame), bool)
    for row in range(len(frame) - 1, max(len(frame) - 30, 0), -1):
        cells = (column[row] for column in frame.columns)
        own = (cell for cell in cells if not (isinstance(cell, Merged) and cell.across))
        texts = list(filter(None, map(as_text, own)))
        labelled = len(texts) == 2 and texts[0].endswith(":")
        if (len(texts) != 1 and not labelled) or is_site(texts[0]):
            break
        prose = ":" in texts[0] or texts[0][0] in "#*(" or len(texts[0].split()) > 2
        if frame.rows[row] > frame.rows[row - 1] + 1 or (prose and draft.role not in ("supply", "hubs")):
            remark[row:] = True
    return remark


def _rows_of_a_site(draft: Draft, labelled: Flags, columns: list[Cells]) -> Flags:
    """Rows such as Total, tea, 30 are a site's if none of them is the sum for its product."""
    product = draft.names(draft.found["product"])
    rows = labelled & product.where(lambda name: name and not is_total(name))
    groups = ((row, (product.codes == product.codes[row]) & ~labelled) for row in np.flatnonzero(rows)[:50])
    return rows & (not any(_adds_up(columns, *group) for group in groups))


def _totals_of_products(draft: Draft, labelled: Flags, site: int, columns: list[Cells]) -> Flags:
    """Rows such as Boston, Total, 30: all of them if each adds up, else none, for Total may be a product."""
    codes = draft.names(site).codes
    groups = [(row, (codes == codes[row]) & ~labelled) for row in np.flatnonzero(labelled)[:50]]
    sums = any(rows.sum() > 1 for _, rows in groups) and all(_adds_up(columns, *group) for group in groups)
    return labelled & sums


def report_last_total(draft: Draft, name: int, amounts: list[int], report: Report) -> None:
    """For a table in which every row is data, whatever its name."""
    frame, names = draft.frame, draft.names(name)
    last = len(frame) - 1
    if last > 1 and is_total(names[last]):
        above = np.arange(len(frame)) < last
        if any(_adds_up([frame.columns[position]], last, above) for position in amounts):
            report.doubt(
                f"{frame.where(last)}: {quoted(names[last])} was read as one of the {draft.role}. "
                "If it only sums the rows above, remove it."
            )


def _adds_up(columns: list[Cells], row: int, others: Flags) -> bool:
    for cells in columns:
        if filled(cells[row : row + 1])[0]:
            column = readings(cells, None)
            for values in (column.values("."), column.values(",")):
                if values[row] and math.isclose(
                    values[row], np.nansum(values[others]), rel_tol=tol.TYPED_TOTAL
                ):
                    return True
    return False
