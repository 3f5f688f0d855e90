"""A table whose role is known and whose columns are being matched to ours."""

from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Names, as_text, filled
from hubflow.instances.grid.frame import Frame
from hubflow.instances.text import counted, listed
from hubflow.instances.vectors import Flags
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report, option, quoted, refusal

_MOST_KINDS = 20  # a column with more values numbers the rows, and does not class them


@dataclass(eq=False)
class Draft:
    role: str
    frame: Frame
    found: dict[str, int] = field(default_factory=dict)  # our name: position in the frame
    left_out: set[int] = field(default_factory=set)  # by the user's wish, or as totals
    rivals: dict[int, str] = field(default_factory=dict)  # columns that could as well be one already found
    mapped: set[int] = field(default_factory=set)
    by_period: list[int] = field(default_factory=list)  # columns that hold the amount in one period each
    reasons: dict[int, str] = field(default_factory=dict)  # why a spare column is not used
    holds: str = "cost"  # of a table of lanes: the cost, or else a column that the products share
    has_whole_nodes: bool = False  # of a table of lanes: a hub's name always means the hub
    is_chosen: bool = False  # the user gave its role
    # The tableau or table of nodes that it is part of, and that one's role.
    cut_from: tuple[Frame, str] | None = None
    _names: dict[int, Names] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: Frame, role: str) -> Self:
        draft = cls(role, frame)
        columns = frame.column_map.with_entries(frame.directions.columns)
        claims = []
        for position, header in enumerate(frame.header):
            target = columns.target(header, role, frame.name)
            if target is not None:
                draft.mapped.add(position)
            if target == "":
                draft.left_out.add(position)
            elif (found := headers.meaning(target or header, role)) and (
                target or not frame.is_index(position)
            ):
                if found[0] == "distance" and role in schema.LANE_TABLES and not target:
                    continue  # it says nothing of the table's role, and is taken once the costs are found
                claims.append((headers.MAPPED if target else found[1], position, found[0]))
        ranks: dict[str, int] = {}
        # Available is the supply only if it holds numbers, and no other column does.
        flags = frame.switches.keys() - draft.mapped
        for rank, position, name in sorted(claims, key=lambda claim: (claim[1] in flags, claim)):
            if position in flags and name == "quantity" and (name in ranks or _is_text(frame, position)):
                continue
            if name not in draft.found:
                draft.found[name], ranks[name] = position, rank
                continue
            # An ID may stand beside a name, but which of two costs is meant is not for us to say.
            is_number = schema.column_of(role, name).kind == "number"
            if rank == ranks[name] <= headers.OURS or (ranks[name] > headers.OURS and is_number):
                draft.rivals[position] = name
        if draft.found.keys() & {"fixed_cost", *schema.CHANGE_COLUMNS} == {"opening_cost"}:
            draft.found["fixed_cost"], ranks["fixed_cost"] = draft.found.pop("opening_cost"), headers.ALIAS
        # An Opening cost may be a one-off beside the true fixed cost, such as a Fixed operating cost.
        if (
            ranks.get("fixed_cost", 0) > headers.OURS
            and "fix" not in frame.header[draft.found["fixed_cost"]].lower()
        ):
            fixed = (at for at in draft.spare_numbers() if headers.mentions(frame.header[at], ["fixed"]))
            draft.rivals |= dict.fromkeys(fixed, "fixed_cost")
        # A first column headed Order or Supply may hold the names.
        if draft.found.get("quantity") == 0 and ranks["quantity"] > headers.OURS and _is_text(frame, 0):
            del draft.found["quantity"]
        # On a sheet named Extra capacity, a plain Capacity is the extra one.
        named = headers.column_for(frame.name, role)
        if named and named not in draft.found and schema.column_of(role, named).carried:
            bare = headers.words(named)[-1]
            if bare in draft.found and draft.found[bare] not in draft.mapped:
                draft.found[named] = draft.found.pop(bare)
        # On a sheet of fixed costs, a plain Cost is no cost per unit.
        at = draft.found.get("cost")
        if role == "sources":
            at = next((at for at in draft.spare() if headers.key(frame.header[at]) == "cost"), None)
        plain_cost = at is not None and at not in draft.mapped and "fixed_cost" not in draft.found
        if at is not None and plain_cost and _is_fixed(frame.name, frame.heading(at)):
            draft.found.pop("cost", None)
            if role in ("hubs", "sources"):
                draft.found["fixed_cost"] = at
        return draft

    @property
    def is_of_prices(self) -> bool:
        """Whether the sheet's name says that numbers under unknown headers are prices, not amounts."""
        said = set(headers.words(self.frame.name))
        return bool(said & {"cost", "price"}) and not said & {"and", "capacity", "quantity"}

    @property
    def site(self) -> str:
        """Our column for the name of a row."""
        return schema.COLUMNS[self.role][0].name

    @property
    def numbers(self) -> dict[str, int]:
        kinds = {column.name: column.kind for column in schema.COLUMNS[self.role]}
        return {name: position for name, position in self.found.items() if kinds[name] == "number"}

    @property
    def figures(self) -> set[str]:
        """The columns of numbers that could change the plan."""
        return self.numbers.keys() - schema.ANGLES

    @property
    def amount(self) -> str:
        """What the cells hold in a column that is headed by a period or a site."""
        if self.role in schema.PAIR_TABLES:
            return {"distances": "distance", "flows": "quantity"}.get(self.role, self.holds)
        if self.is_of_prices and self.role in ("supply", "hubs"):
            return "cost"
        return "quantity" if self.role in ("supply", "demand") else "capacity"

    @property
    def ends(self) -> dict[str, int]:
        """The columns of origin and destination, which may be headed by tiers. Empty unless there are both."""
        found = self.found
        origin = next((found[name] for name in ("origin", "source", "hub") if name in found), None)
        ends = (found[name] for name in ("destination", "sink", "hub") if name in found)
        destination = next((position for position in ends if position != origin), None)
        return {} if origin is None or destination is None else {"origin": origin, "destination": destination}

    def label_column(self) -> int:
        """Where the rows' names stand, if no header says."""
        frame = self.frame
        keys = self.left_out | {
            at for name, at in self.found.items() if name in ("product", "period", "mode")
        }
        free = [at for at in range(len(frame.header)) if at not in keys] or [0]
        return (
            free[1]
            if len(free) > 1 and frame.is_index(free[0]) and not frame.holds_numbers(free[1])
            else free[0]
        )

    def copy(self) -> Self:
        return replace(
            self,
            found=dict(self.found),
            left_out=set(self.left_out),
            by_period=list(self.by_period),
            reasons=dict(self.reasons),
        )

    def set_aside(self, name: str, reason: str) -> None:
        """A column of ours that has no effect in this network."""
        self.reasons[self.found.pop(name)] = reason

    def spare(self) -> list[int]:
        taken = self.left_out.union(self.found.values())
        return [position for position in range(len(self.frame.header)) if position not in taken]

    def spare_numbers(self) -> list[int]:
        """Those that could be amounts or prices."""
        frame = self.frame
        return [
            at
            for at in self.spare()
            if frame.header[at]
            and at not in self.reasons
            and at not in frame.switches
            and not (frame.is_index(at) or headers.is_identifier(frame.header[at]))
            and not headers.carried_like(frame.header[at], self.role)
            and frame.holds_numbers(at)
        ]

    def names(self, position: int) -> Names:
        if position not in self._names:
            self._names[position] = self.frame.names(position)
        return self._names[position]

    def take(self, rows: Flags) -> Self:
        names = {position: column.take(rows) for position, column in self._names.items()}
        return replace(self, frame=self.frame.take(rows), _names=names)

    def guess(self, name: str, report: Report) -> bool:
        """Look harder for a column of numbers that the table needs."""
        header, spare = self.frame.header, self.spare_numbers()
        hinted = [position for position in spare if headers.hints_at(header[position], self.role, name)]
        if len(hinted) == 1:
            self.found[name] = hinted[0]
            for at in [at for at in spare if at != hinted[0] and headers.mentions(header[at], [name])][:1]:
                report.doubt(
                    f"{self.frame.label}: took {self.frame.title(hinted[0])} as the {name}, and not "
                    f"{self.frame.title(at)}. If that one counts too, the plan is wrong."
                )
        elif len(spare) == 1 and not self.numbers and _says_nothing(header[spare[0]]):
            self.found[name] = spare[0]
            report.doubt(
                f"{self.frame.label}: took its only column of numbers, {self.frame.title(spare[0])}, as the "
                f"{name}. If it is something else, the plan is wrong. To confirm it, give "
                f"{option('column', header[spare[0]], name)}."
            )
        return name in self.found

    def missing(self, name: str, also: str = "") -> DataError:
        frame = self.frame
        titles = [frame.title(position) for position in range(len(frame.header))]
        number = schema.column_of(self.role, name).kind == "number"
        texts = [at for at in self.spare() if frame.header[at] and not frame.holds_numbers(at)]
        likely = self.spare_numbers() if number else texts
        likely.sort(key=lambda at: not (name == "quantity" and headers.mentions(frame.header[at], ["total"])))
        per_other = name == "cost" and any(_is_other_rate(frame.header[at]) for at in likely)
        distances = [at for at in likely if headers.meaning(frame.header[at], "distances")]
        likely = [
            at for at in likely if not schema.OTHER_MEANING.intersection(headers.words(frame.header[at]))
        ]
        if len(titles) == 1 and frame.grid.separator:
            fix = "Separate its columns by commas, semicolons or tabs."
        elif per_other:  # mapping a rate per km would give a wrong answer
            fix = "Add one with the cost of moving one unit along the whole lane, such as rate × distance."
        elif name == "cost" and distances and not likely:
            fix = "To turn its distances into costs, add a table named rates, with the columns leg and rate."
        elif likely:
            fix = f"Rename the right one, or map it, as in {option('column', frame.header[likely[0]], name)}."
        else:
            fix = "Add one."
        return refusal(
            f"{frame.label}, {frame.header_place}: no {name} column among {listed(titles)}. {fix}{also}"
        )

    def switches(self) -> list[int]:
        """The spare columns that say which rows count, where that is honoured."""
        if self.role not in ("supply", "hubs", "sources", "distances", *schema.LANE_TABLES):
            return []
        spare = (at for at in self.spare() if at in self.frame.switches)
        return [at for at in spare if headers.switch_of(self.frame.header[at]) is not None]

    def report_rivals(self, report: Report) -> None:
        frame = self.frame
        for position, name in self.rivals.items():
            if name in self.found and position in self.spare():
                report.fault(
                    f"{frame.label}: columns {frame.title(self.found[name])} and {frame.title(position)} "
                    f"could both be the {name}. Remove one, or choose with "
                    f"{option('column', frame.header[position], name)}."
                )

    def account(self, report: Report, shape: str = "") -> None:
        """Say how the table was read, and what of it was not."""
        frame = self.frame
        self.report_rivals(report)
        renamed = [
            f"{frame.title(position)} as {name}"
            for name, position in sorted(self.found.items(), key=lambda item: item[1])
            if headers.key(frame.header[position]) not in (headers.key(name), f"{name}km")
        ]
        details = [shape or counted(len(frame), "row"), *renamed, frame.grid.remark]
        held = "capacities" if self.holds == "capacity" else self.holds
        what = self.role if held == "cost" else f"the {held} of {self.role}"
        report.note(f"Read {what} from {frame.label}: {', '.join(filter(None, details))}.")
        if frame.above > 1:
            report.doubt(
                f"{frame.label}: the numbers above the header in {frame.header_place} were not used."
            )
        self._account_for_spare(report)

    def _account_for_spare(self, report: Report) -> None:
        frame = self.frame
        unused = [at for at in self.spare() if not frame.is_index(at) and filled(frame.columns[at]).any()]
        unused = sorted(set(unused).difference(self.switches()))
        last = max((position for position, header in enumerate(frame.header) if header), default=0)
        overflow = [at for at in unused if at > last and frame.grid.separator and frame.holds_numbers(at)]
        if overflow:
            cells = frame.columns[overflow[0]]
            report.fault_at(
                filled(cells),
                lambda row: (
                    f"{frame.where(row)}: {quoted(as_text(cells[row]))} stands beyond the header's last "
                    "column. Give it a header, or put quotes round a name or number that holds the separator."
                ),
            )
        if unused:
            example = frame.header[unused[0]]
            how = f" Map one to a column of ours, or to nothing, as in {option('column', example, None)}."
            titles = listed([frame.title(position) for position in unused])
            why = "".join(
                dict.fromkeys(f" {self.reasons.get(at) or self._effect(at)}".rstrip() for at in unused)
            )
            report.doubt(
                f"{frame.label}: did not use column{'s' * (len(unused) > 1)} {titles}.{why}{how * bool(example)}"
            )

    def _effect(self, position: int) -> str:
        """What leaving a column out means for the plan, where it could mean something."""
        frame, title = self.frame, self.frame.title(position)
        header = frame.header[position]
        name, homes = headers.near_miss(header, self.role)
        if name:
            is_here = ("lanes" if self.role in schema.LANE_TABLES else self.role) in homes
            elsewhere = (
                ", in a table named inventory"
                if homes == ["inventory"]
                else f", which only {listed(homes)} have"
            )
            elsewhere *= not is_here
            return f"{title} is not in the plan; the column that would count is {name}{elsewhere}."
        if self.role in ("supply", "demand") and self._tells_rows_apart(position):
            return f"Rows that differ in {title} were added up; to keep only some, filter them in a mapping file."
        if not frame.holds_numbers(position):
            is_rule = headers.mentions(header, schema.QUALIFIERS)
            return f"All rows count alike, whatever they have under {title}." * is_rule
        return f"Any cost or limit under {title} is not in the plan." * headers.mentions(
            header, schema.WEIGHTY
        )

    def _tells_rows_apart(self, position: int) -> bool:
        keys = [self.names(at).codes for name, at in self.found.items() if name not in self.numbers]
        if not keys or "quantity" not in self.found or len(self.names(position).values) > _MOST_KINDS:
            return False
        rows = pd.DataFrame(dict(enumerate([*keys, self.names(position).codes])))
        return len(rows.drop_duplicates()) > len(rows.iloc[:, :-1].drop_duplicates())


def _is_text(frame: Frame, position: int) -> bool:
    names = frame.names(position).distinct()[:50]
    return (
        len(frame.header) > 1
        and bool(names)
        and all(name[0].isalpha() and name.casefold() not in schema.UNLIMITED_WORDS for name in names)
    )


def _is_other_rate(header: str) -> bool:
    """Cost per km, or Rate per truck."""
    said = set(headers.words(header))
    return bool(said & schema.OTHER_MEANING and said & {"cost", "rate", "price", "freight", "tariff"})


def _is_fixed(sheet: str, header: str) -> bool:
    per_unit = headers.mentions(f"{sheet} {header}", ("unit", "variable", "var", "handling"))
    return headers.mentions(f"{sheet} {header}", ("fixed", "opening", "setup")) and not per_unit


def _says_nothing(header: str) -> bool:
    """Whether a header is unknown to us, rather than known to mean something else."""
    others = (headers.meaning(header, role) for role in (*schema.PLAIN_TABLES, "routes"))
    said = schema.OTHER_MEANING.union(("cost", "price", "total")).intersection(headers.words(header))
    return not said and not any(others) and any(map(str.isalpha, header))
