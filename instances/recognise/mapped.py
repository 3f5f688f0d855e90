"""A table as its entry in a mapping file would have it: joined, filtered, and with other names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Names, filled, tidied
from hubflow.instances.files.sheets import Directions, Join
from hubflow.instances.grid.frame import Frame, lay_out
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.lookups import positions
from hubflow.instances.text import counted, did_you_mean, listed
from hubflow.instances.vectors import Flags
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.headers import OPERATOR, exact, meaning, starred


def directed_frame(frame: Frame, role: str, report: Report) -> Frame:
    """With `join`, `where` and `unless` applied, which go by the user's own headers."""
    directions = frame.directions
    spent = {*directions.where, *directions.unless}
    for join in directions.join:
        frame = _joined(frame, join, report)
        spent |= set(join.on)
    for header in directions.columns:
        if not OPERATOR.search(header) and not any(starred(header, text) for text in frame.header):
            _position(frame, header, directions, "columns")
    for key, tests in (("where", directions.where), ("unless", directions.unless)):
        for header, values in tests.items():
            matches = _matching(frame, header, values, key)
            frame = frame.take(matches if key == "where" else ~matches)
            if not len(frame):
                raise directions.fault(key, f"no row of {frame.label} is left. Loosen the filter.")
    # A column that served as a key or a filter has been used.
    unknown = {exact(header) for header in spent if not meaning(header, role)} - set(
        map(exact, directions.columns)
    )
    return frame.keep([at for at, header in enumerate(frame.header) if exact(header) not in unknown])


def _position(frame: Frame, header: str, directions: Directions, key: str) -> int:
    found = [at for at, text in enumerate(frame.header) if exact(text) == exact(header)]
    if len(found) > 1:
        raise directions.fault(
            key, f"{frame.label} has two columns {quoted(header)}. Give a range with only one."
        )
    if not found:
        hint = did_you_mean(header, frame.header) or f" It has {listed([*map(quoted, frame.header)], 12)}."
        raise directions.fault(key, f"{frame.label} has no column {quoted(header)}.{hint}")
    return found[0]


def _matching(frame: Frame, header: str, values: Sequence[str], key: str) -> Flags:
    names = frame.names(_position(frame, header, frame.directions, key))
    held = names.distinct()
    for value in values:
        if value and value not in held:
            hint = did_you_mean(value, held) or f" It holds {listed([*map(quoted, held)])}."
            raise frame.directions.fault(key, f"no row has {quoted(value)} under {quoted(header)}.{hint}")
    return names.where(values.__contains__)


def _joined(frame: Frame, join: Join, report: Report) -> Frame:
    """Each row gains the other table's cells for its key."""
    directions, other = frame.directions, lay_out(join.other, frame.column_map)
    ours, theirs = (
        [_position(side, header, directions, "join") for header in headers]
        for side, headers in ((frame, join.on.keys()), (other, join.on.values()))
    )
    try:
        rows = positions([*map(frame.names, ours)], other, [*map(other.names, theirs)])
    except DataError as error:
        raise directions.fault("join", str(error)) from None
    if (rows < 0).all():
        raise directions.fault("join", f"no row of {frame.label} has a match in {other.label}. Check its on.")
    if (rows < 0).any():
        report.doubt(
            f"{other.label} has no match for {counted(int((rows < 0).sum()), 'row')}, first for "
            f"{frame.where(int((rows < 0).argmax()))}. The joined columns are blank there."
        )
    for at, header in enumerate(other.header):
        if at not in theirs and not other.is_index(at):
            is_taken = exact(header) in map(exact, frame.header)
            cells = np.append(tidied(other.columns[at]), "")[rows]
            frame = frame.with_column(f"{other.name}.{header}" if is_taken else header, cells)
    return replace(
        frame, grid=replace(frame.grid, has_unreadable=frame.grid.has_unreadable or other.grid.has_unreadable)
    )


def directed_draft(draft: Draft, is_part: bool = False) -> Draft:
    """With `constant`, `prefix` and `replace` applied, which go by our columns. A part may lack some of them."""
    directions, frame = draft.frame.directions, draft.frame
    if not (directions.constant or directions.prefix or directions.replace):
        return draft
    changes = [("replace", name, _replacer(pairs)) for name, pairs in directions.replace.items()]
    changes += [("prefix", name, prefix.__add__) for name, prefix in directions.prefix.items()]
    for key, name, change in changes:
        if not is_part or meaning(name, draft.role):
            renamed = _renamed(frame, draft, name, change)
            if renamed is None and not is_part:
                raise directions.fault(
                    key, f"it changes no {name} in {frame.label}. Correct it, or remove it."
                )
            frame = renamed or frame
    for name, value in directions.constant.items():
        if name in draft.found and filled(frame.columns[draft.found[name]]).any():
            raise directions.fault(
                "constant",
                f"{frame.label} already has the {name}, in {frame.title(draft.found[name])}. "
                "Leave that column out, or remove the constant.",
            )
        if not is_part or meaning(name, draft.role):
            frame = frame.with_column(name, np.repeat(tidied([value]), len(frame)))
    return replace(Draft.of(frame, draft.role), holds=draft.holds)


def _replacer(pairs: Mapping[str, str]) -> Callable[[str], str]:
    """A * stands for any text, and carries it over."""

    def replaced(name: str) -> str:
        if name in pairs:
            return pairs[name]
        alike = (
            new.replace("*", text, 1)
            for old, new in pairs.items()
            if (text := starred(old, name)) is not None
        )
        return next(alike, name)

    return replaced


def _renamed(frame: Frame, draft: Draft, name: str, change: Callable[[str], str]) -> Frame | None:
    """In a matrix, the origins label the rows and the destinations head the columns. None if nothing changes."""
    name = (meaning(name, draft.role) or (name,))[0]
    at = (draft.ends | draft.found).get(name)
    if at is None and name in ("origin", draft.site):
        at = draft.label_column()
    if at is None:
        heads = [at for at in draft.spare() if at != draft.label_column() and frame.header[at]]
        heads = heads if name == "destination" else draft.spare_numbers() if name == "product" else []
        header = [change(text) if at in heads else text for at, text in enumerate(frame.header)]
        return replace(frame, header=header) if header != frame.header else None
    old = frame.names(at)
    new: Names = old.renamed(lambda text: text and change(text))
    if new.distinct() == old.distinct():
        return None
    return frame.with_cells({at: new.texts()})
