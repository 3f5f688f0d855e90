"""What to say of the tables that are missing, and of those that were not used."""

from collections.abc import Collection, Sequence

from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import all_sides, lane_names, of_costs, of_role, sides_of, sites_of
from hubflow.instances.recognise.planning_roles import planning_role
from hubflow.instances.recognise.roles import holds_distances
from hubflow.instances.text import listed
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.table_names import is_barred, own_name, planning_name

_NEEDED = {
    "supply": "source, product and quantity",
    "demand": "sink, product and quantity",
    "lanes": "origin, destination and cost",
}


def report_missing(
    drafts: Sequence[Draft], unused: Sequence[Frame], unread: list[str], files: bool, report: Report
) -> None:
    missing = [role for role in ("supply", "demand") if not of_role(drafts, role)]
    if not of_costs(drafts):
        missing.append("lanes")
    if "lanes" in missing and of_role(drafts, "distances") and not of_role(drafts, "rates"):
        report.fault(
            "There are distances but no rates. Add a table named rates, with the columns leg and rate."
        )
    elif not missing:
        return
    report.faults += unread
    for role in missing:
        fix = f"Add a sheet or file named {role}" if files else f"Pass {role}=, a DataFrame"
        instead = _instead(drafts, unused) if role == "lanes" else ""
        report.fault(f"There is no {role} table. {fix} with the columns {_NEEDED[role]}.{instead}")
    seen = [f"{draft.frame.label} as {draft.role}" for draft in drafts] * files + [
        frame.label for frame in unused
    ]
    if seen and missing:
        report.fault(
            f"Found {listed(seen, 20)}." + " Say which is which, with tables or --table." * bool(unused)
        )


def _instead(drafts: Sequence[Draft], unused: Sequence[Frame]) -> str:
    """What else could make the lanes."""
    frames = [*unused, *(draft.frame for draft in drafts)]
    has = [f"{frame.label} has distances" for frame in unused if holds_distances(frame)]
    has += [
        f"{frame.label} has coordinates" for frame in frames if len(Draft.of(frame, "sites").numbers) == 2
    ]
    return (
        f" Or, as {has[0]}, add a table named rates, with the columns leg and rate: "
        "the cost of moving one unit over one unit of distance."
        if has
        else ""
    )


def report_unused(
    drafts: Sequence[Draft],
    unused: Sequence[Frame],
    unread: list[str],
    chosen: Collection[str],
    report: Report,
) -> None:
    for message in unread:
        report.doubt(f"Not used: {message}")
    left = []
    for frame in unused:
        if (role := own_name(frame.name) or planning_role(frame)) in chosen:
            report.note(f"Did not use {frame.label}, for another {role} table was chosen.")
        else:
            left.append(frame)
    if not left:
        return
    in_lanes = lane_names(drafts)
    for frame in left:
        _refuse_switches(frame, drafts, report)
        _refuse_minimums(frame, in_lanes, report)
    weighty = [frame for frame in left if _may_change_the_cost(frame, in_lanes)]
    message = f"Did not use {listed([frame.label for frame in left])}."
    if weighty:
        which = "It has" if len(left) == 1 else f"{weighty[0].label} has"
        message += (
            f" {which} costs or amounts for this network's sites, which the plan and its cost leave out."
        )
    for role in {planning_name(frame.name) for frame in left} & schema.STUDY_TABLES.keys():
        ours = [column.name for column in schema.COLUMNS[str(role)] if column.name != "period"]
        message += f" The columns that would count in {role} are {listed(ours, len(ours))}."
    report.doubt(message + " A mapping file can read or ignore each; hubflow check --draft FILE writes one.")


def _refuse_switches(frame: Frame, drafts: Sequence[Draft], report: Report) -> None:
    """A table that only says which sources or hubs count."""
    closing = [frame.cell_place(int(off.argmax()), at) for at, off in frame.switches.items() if off.any()]
    if not closing or Draft.of(frame, "lanes").numbers or is_barred(frame.name):
        return
    starts = all_sides(drafts).starts
    if starts & sites_of(Draft.of(frame, "sites"), starts):
        report.fault(
            f"{closing[0]} turns a lane or a site off, but stands apart from its cost or capacity. In that table, "
            "give such lanes a cost of inf and such sites a capacity of 0. Then remove this one, or ignore it in a "
            "mapping file."
        )


def _refuse_minimums(frame: Frame, in_lanes: set[str], report: Report) -> None:
    title = " ".join([frame.name, frame.caption, *frame.header[:4]])
    is_of_lanes = all(side and side <= in_lanes for side in sides_of(Draft.of(frame, "lanes")))
    if (
        is_of_lanes
        and headers.mentions(title, lexicon.AT_LEAST)
        and not headers.mentions(title, ["cost", *schema.DISTANCE_UNITS])
    ):
        report.fault(
            f"{frame.label} seems to hold minimum flows ({quoted(frame.caption or frame.name)}), which the plan would "
            "not keep. Write them in a table named limits, with the columns limit, origin, destination and minimum. "
            "Then remove this one, or ignore it in a mapping file."
        )


def _may_change_the_cost(frame: Frame, in_lanes: set[str]) -> bool:
    if is_barred(frame.name) or not headers.mentions(
        " ".join([frame.name, frame.caption, *frame.header[:60]]), lexicon.WEIGHTY
    ):
        return False
    names = sites_of(Draft.of(frame, "sites"), in_lanes)
    return bool(names) and names <= in_lanes and any(map(frame.holds_numbers, range(len(frame.header))))
