"""A table of its own that says which lanes may be used: by yes and no, or by listing them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hubflow.instances.files.cells import Names, filled
from hubflow.instances.grid.frame import Frame, answer, turns_off
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import lane_names, of_costs
from hubflow.instances.recognise.lookups import Rows, matched, rows_of
from hubflow.instances.text import counted
from hubflow.instances.vocabulary import lexicon, schema
from hubflow.instances.vocabulary.findings import Report
from hubflow.instances.vocabulary.headers import switch_of
from hubflow.instances.vocabulary.table_names import is_barred


def says_allowed(frame: Frame) -> bool:
    draft = Draft.of(frame, "lanes")
    is_said = frame.switches or (switch_of(frame.name) is not None and not draft.spare_numbers())
    return bool(is_said) and not draft.numbers and not is_barred(frame.name)


def with_allowed(drafts: Sequence[Draft], table: Frame, report: Report) -> list[Draft] | None:
    """With a cost of inf on each lane that it closes. None if it names no lane."""
    known, changed, count = lane_names(drafts), {}, 0
    theirs = rows_of(table, known)
    answers, keep = _answers(theirs)
    is_matched = np.zeros(len(answers), bool)
    is_off = answers.where(partial(turns_off, keep))
    for draft in of_costs(drafts, *schema.PAIR_TABLES):
        ours = rows_of(draft.frame, known)
        rows, pairs = matched(ours, theirs)
        if len(pairs) < 2:
            continue
        off, is_matched[rows[rows >= 0]] = (rows >= 0) & is_off[rows], True
        if keep and not is_off.any():  # where nothing says no, it lists all the lanes of its sites
            is_named = np.any([one.positions(other.distinct()) >= 0 for one, other in pairs[:2]], axis=0)
            off = is_named & ((rows < 0) | answers.blank()[rows])
        costs = [draft.found[draft.amount]] if draft.amount in draft.found else draft.spare_numbers()
        closed = ours.as_columns(off) if ours.heads else dict.fromkeys(costs, off)
        cells = {at: np.where(shut, np.inf, draft.frame.columns[at]) for at, shut in closed.items()}
        changed[draft] = replace(draft, frame=draft.frame.with_cells(cells))
        count += int((off & filled(ours.frame.columns[-1 if ours.heads else [*costs, 0][0]])).sum())
    if not changed:
        return None
    for at in [] if theirs.heads else table.switches:
        table.report_unclear(at, is_matched, report)
    is_known = np.sum([keys.where(known.__contains__) for keys in theirs.keys.values()], axis=0) > 1
    for row in np.flatnonzero(is_off & ~is_known)[:1].tolist():
        report.doubt(
            f"{theirs.frame.where(row)} closes nothing, as no lane has its names. Check their spelling."
        )
    (report.doubt if count else report.note)(
        f"The plan does without {counted(count, 'lane')} that {table.label} closes."
    )
    return [changed.get(draft, draft) for draft in drafts]


def _answers(table: Rows) -> tuple[Names, bool]:
    """Each row's yes or no, and which of the two keeps a lane. In a matrix, any other mark is a yes."""
    frame = table.frame
    flags = [at for at in range(len(frame.header)) if at not in table.keys and frame.is_yes_or_no(at)]
    at = -1 if table.heads else next(iter([*frame.switches, *flags]), None)
    if at is None:
        return Names.repeat("yes", len(frame)), switch_of(frame.name) is not False
    keeps = (keep for text in (frame.header[at], frame.name) if (keep := switch_of(text)) is not None)
    answers = frame.names(at).renamed(
        lambda text: "" if text in lexicon.NOTHING else answer(text).replace("?", "yes")
    )
    return answers, next(keeps, True)
