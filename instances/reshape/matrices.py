"""A matrix of costs, capacities or distances as a long table."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.lane_names import Tiers
from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.files.cells import as_text, filled
from hubflow.instances.files.numbers import looks_like_number
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import row_names
from hubflow.instances.recognise.totals import data_rows
from hubflow.instances.reshape.account import account
from hubflow.instances.reshape.direction import on_leg, orientation
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.lane_shapes import finished
from hubflow.instances.reshape.melt import holds_lane, spread, without_totals
from hubflow.instances.reshape.raw_table import RawTable, raw_table
from hubflow.instances.text import counted
from hubflow.instances.vocabulary import headers, lexicon
from hubflow.instances.vocabulary.findings import Report, quoted, refusal

_OTHER_HEADINGS = (*lexicon.NOT_A_COST, "shipped", "profit", "revenue")


def is_matrix(draft: Draft, known: Known) -> bool:
    header, sites = draft.frame.header, known.sites
    if draft.ends and (draft.amount in draft.found or set(header) & set(known.products)):
        return False
    return any(at and text in sites and at not in draft.by_period for at, text in enumerate(header))


def from_matrix(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    frame, sites, held = draft.frame, known.sites, draft.amount
    draft.found = {
        name: at for name, at in draft.keys.items() if name != "leg" and frame.header[at] not in sites
    }
    label = row_names(draft, sites)
    # The word From may stand before the names.
    draft.left_out.update(at for at in draft.spare() if at < label and _is_one_word(draft, at, sites))
    rest = [at for at in draft.spare() if at != label and not (at < label and frame.is_index(at))]
    costs = [
        at
        for at in without_totals(draft, rest, sites)
        if frame.header[at] in sites or (frame.header[at] and frame.holds_numbers(at))
    ]
    if not costs:
        raise draft.missing(held)
    draft.found["origin"] = label
    draft = _matrix_rows(draft, label, costs, sites, report)
    table = spread(raw_table(draft, report), costs, "destination", held, holds_lane)
    leg, flipped = orientation(draft, table, [frame.header[at] for at in costs], known.tiers, report)
    if flipped:
        table.names.update(origin=table.names["destination"], destination=table.names["origin"])
    del draft.found["origin"]
    draft.left_out.update([label, *costs])
    way = "from its columns to its rows" if flipped else "from its rows to its columns"
    account(draft, report, f"a matrix of {counted(len(table.cells[held]), 'lane')} {way}")
    table = replace(table, headings={held: frame.header[label]}, whole_headings={})
    table = on_leg(table, leg) if leg in TABLE_LEGS else _without_diagonal(table, known.tiers)
    return [finished(draft, table, known, report)]


def _is_one_word(draft: Draft, position: int, sites: set[str]) -> bool:
    return len(draft.names(position).distinct()) == 1 and draft.frame.header[position] not in sites


def _matrix_rows(draft: Draft, label: int, costs: list[int], sites: set[str], report: Report) -> Draft:
    frame = draft.frame
    for row in np.flatnonzero(~draft.names(label).where(sites.__contains__))[:100].tolist():
        texts = [text for position in costs if (text := as_text(frame.columns[position][row]))]
        if texts and sites.issuperset(texts) and not all(map(looks_like_number, texts)):
            raise refusal(f"{frame.where(row)}: a second matrix starts here. Put a blank row above it.")
    for position in draft.spare():
        if not frame.header[position] and label < position < costs[-1] and frame.holds_numbers(position):
            row = int(filled(frame.columns[position]).argmax())
            report.fault(
                f"{frame.cell_place(row, position)}: these costs need the name of a site above them."
            )
    draft = data_rows(draft, [label], costs, sites.__contains__, report)
    if draft.amount == "cost" and not frame.directions.values:
        _report_heading(draft.frame, label, costs, report)
    return draft


def _report_heading(frame: Frame, label: int, costs: list[int], report: Report) -> None:
    heading = " ".join(filter(None, [frame.caption, frame.header[label], frame.remarks]))
    with_name = f"{frame.name} {heading}"
    says_profit = headers.mentions(with_name, ["profit"]) and not headers.mentions(with_name, ("cost", "non"))
    if says_profit and not any((frame.values(at) < 0).any() for at in costs):
        report.fault(
            f"{frame.label} seems to hold profits, and hubflow finds the least cost. Change their signs. If they are "
            'costs, say so in a mapping file, with values = "cost".'
        )
    elif headers.mentions(heading, _OTHER_HEADINGS):
        report.doubt(
            f"{frame.label} is headed {quoted(heading)}, but was read as the cost of moving one unit."
        )


def _without_diagonal(table: RawTable, tiers: Tiers) -> RawTable:
    """A matrix of all sites against all sites has a zero from each to itself, which is no lane."""
    hubs, origin, destination = set(tiers.hub), table.names["origin"], table.names["destination"]
    alone = sorted(set(tiers.source).symmetric_difference(tiers.sink) - hubs)
    at = origin.positions(alone)
    return table.take(np.flatnonzero((at < 0) | (at != destination.positions(alone))))
