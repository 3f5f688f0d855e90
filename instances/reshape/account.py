"""How a table was read, and what it means for the plan that some of its columns were not."""

from hubflow.instances.files.cells import as_text, filled
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.text import counted, listed
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report, option, quoted

_MOST_KINDS = 20  # a column with more values numbers the rows, and does not class them


def account(draft: Draft, report: Report, shape: str = "") -> None:
    frame = draft.frame
    draft.report_rivals(report)
    renamed = [
        f"{frame.title(position)} as {name}"
        for name, position in sorted(draft.found.items(), key=lambda item: item[1])
        if headers.key(frame.header[position]) not in (headers.key(name), f"{name}km")
    ]
    details = [shape or counted(len(frame), "row"), *renamed, frame.grid.remark]
    held = "capacities" if draft.holds == "capacity" else draft.holds
    what = draft.role if held == "cost" else f"the {held} of {draft.role}"
    report.note(f"Read {what} from {frame.label}: {', '.join(filter(None, details))}.")
    if frame.above > 1:
        report.doubt(f"{frame.label}: the numbers above the header in {frame.header_place} were not used.")
    unused = [at for at in draft.spare() if not frame.is_index(at) and filled(frame.columns[at]).any()]
    if unused := sorted(set(unused).difference(draft.switches())):
        _report_unused(draft, unused, report)


def _report_unused(draft: Draft, unused: list[int], report: Report) -> None:
    frame = draft.frame
    last = max((position for position, header in enumerate(frame.header) if header), default=0)
    if overflow := [at for at in unused if at > last and frame.grid.separator and frame.holds_numbers(at)]:
        cells = frame.columns[overflow[0]]
        report.fault_at(
            filled(cells),
            lambda row: (
                f"{frame.where(row)}: {quoted(as_text(cells[row]))} stands beyond the header's last "
                "column. Give it a header, or put quotes round a name or number that holds the separator."
            ),
        )
    effects = {at: draft.reasons.get(at) or _effect(draft, at) for at in unused}
    # Only where leaving a column out changes nothing is that worth suggesting.
    harmless = [frame.header[at] for at in unused if frame.header[at] and not effects[at]]
    how = [
        f"Map one to a column of ours, or to nothing, as in {option('column', one, None)}."
        for one in harmless
    ]
    said = [
        f"{frame.label}: did not use column{'s' * (len(unused) > 1)} {listed([*map(frame.title, unused)])}."
    ]
    report.doubt(" ".join(dict.fromkeys(filter(None, [*said, *effects.values(), *how[:1]]))))


def _effect(draft: Draft, position: int) -> str:
    """What leaving a column out means for the plan, where it could mean something."""
    frame, title, header = draft.frame, draft.frame.title(position), draft.frame.header[position]
    name, homes = headers.near_miss(header, draft.role)
    if name:
        is_here = ("lanes" if draft.role in schema.LANE_TABLES else draft.role) in homes
        elsewhere = (
            ", in a table named inventory" if homes == ["inventory"] else f", which only {listed(homes)} have"
        )
        return (
            f"{title} is not in the plan; the column that would count is {name}{elsewhere * (not is_here)}."
        )
    if name := _cost_in(draft, position):
        parts = [at for at in draft.spare() if _cost_in(draft, at) == name]
        total = " + ".join(frame.header[at] for at in [draft.found.get(name), *parts] if at is not None)
        return (
            f"The plan and its cost leave out {listed([*map(frame.title, parts)])}. If that is paid "
            f"{'on each unit' if name == 'cost' else 'once for an open site'}, give {option('column', total, name)}."
        )
    if draft.role in ("supply", "demand") and _tells_rows_apart(draft, position):
        return f"Rows that differ in {title} were added up; to keep only some, filter them in a mapping file."
    if frame.is_yes_or_no(position) and len(draft.names(position).distinct()) > 1 and draft.role != "demand":
        return (
            f"All rows count alike, whatever they have under {title}. If no turns a row off, head it Allowed."
        )
    if not frame.holds_numbers(position):
        return f"All rows count alike, whatever they have under {title}." * headers.mentions(
            header, lexicon.QUALIFIERS
        )
    return f"Any cost or limit under {title} is not in the plan." * headers.mentions(header, lexicon.WEIGHTY)


def _cost_in(draft: Draft, position: int) -> str:
    """Our column for a cost that is plainly paid once, or on each unit."""
    header, is_lane = draft.frame.header[position], draft.role in schema.LANE_TABLES
    if position not in draft.spare_numbers() or not (is_lane or draft.role in ("supply", "hubs", "sources")):
        return ""
    said = set(headers.words(header))
    if said.intersection(lexicon.PAID_ONCE):
        return "" if is_lane else "fixed_cost"
    if (
        said.isdisjoint(lexicon.CHARGES)
        or said & {"total", *lexicon.OTHER_MEANING}
        or draft.role == "sources"
    ):
        return ""
    return "cost" * ("cost" in draft.found if is_lane else headers.mentions(header, lexicon.PER_UNIT))


def _tells_rows_apart(draft: Draft, position: int) -> bool:
    keys = [at for name, at in draft.found.items() if name not in draft.numbers]
    is_class = keys and "quantity" in draft.found and len(draft.names(position).values) <= _MOST_KINDS
    return bool(is_class) and draft.count([*keys, position]) > draft.count(keys)
