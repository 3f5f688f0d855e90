"""A table whose role is known and whose columns are being matched to ours."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Names
from hubflow.instances.grid.frame import Frame
from hubflow.instances.text import listed
from hubflow.instances.vectors import Flags
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report, option, refusal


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
    label: int | None = None  # of a matrix: the column whose names join
    sites: dict[int, set[str]] = field(default_factory=dict)  # kept by `fit.under`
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
    def keys(self) -> dict[str, int]:
        """The columns that say for what a row holds, and not where."""
        return {name: at for name, at in self.found.items() if name in ("product", "period", "mode", "leg")}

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
        if self.label is not None:
            return self.label
        frame, taken = self.frame, {*self.left_out, *self.keys.values()}
        free = [at for at in range(len(frame.header)) if at not in taken] or [0]
        is_numbered = len(free) > 1 and frame.is_index(free[0]) and not frame.holds_numbers(free[1])
        return free[is_numbered]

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

    def count(self, positions: Iterable[int]) -> int:
        """How many rows these columns tell apart."""
        return len(set(zip(*(self.names(at).codes.tolist() for at in positions), strict=True)))

    def take(self, rows: Flags) -> Self:
        names = {position: column.take(rows) for position, column in self._names.items()}
        return replace(self, frame=self.frame.take(rows), sites={}, _names=names)

    def hinted(self, name: str) -> list[int]:
        return [at for at in self.spare_numbers() if headers.hints_at(self.frame.header[at], self.role, name)]

    def may_hold(self, name: str) -> list[int]:
        """The columns that have this amount, or whose header hints at it, or else says nothing against it."""
        if name in self.found:
            return [self.found[name]]
        unknown = (at for at in self.spare_numbers() if _says_nothing(self.frame.header[at]))
        return self.hinted(name) or [at for at in unknown if not self.frame.is_yes_or_no(at)]

    def guess(self, name: str, report: Report) -> bool:
        """Look harder for a column of numbers that the table needs."""
        header, spare, hinted = self.frame.header, self.spare_numbers(), self.hinted(name)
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
        frame, header = self.frame, self.frame.header
        titles = [frame.title(position) for position in range(len(header))]
        spare = self.spare_numbers()
        rates = [header[at] for at in spare if name == "cost" and _is_other_rate(header[at])]
        lengths = [header[at] for at in spare if name == "cost" and headers.is_distance(header[at])]
        if schema.column_of(self.role, name).kind == "number":
            totals = [at for at in spare if name == "quantity" and headers.mentions(header[at], ["total"])]
            likely = totals or self.may_hold(name)
        else:
            likely = [at for at in self.spare() if header[at] and not frame.holds_numbers(at)]
        if len(titles) == 1 and frame.grid.separator:
            fix = "Separate its columns by commas, semicolons or tabs."
        elif rates:  # mapping a rate per km would give a wrong answer
            fix = "Add one with the cost of moving one unit along the whole lane, such as rate × distance."
            if len(rates) == len(lengths) == 1 and headers.mentions(rates[0], schema.DISTANCE_UNITS):
                fix += f" Or give {option('column', f'{rates[0]} * {lengths[0]}', name)}."
        elif lengths and not likely:
            fix = "To turn its distances into costs, add a table named rates, with the columns leg and rate."
        elif len(likely) == 1:
            fix = f"Rename the right one, or map it. If it is that, give {option('column', header[likely[0]], name)}."
        else:
            fix = f"Rename the right one, or map it to {name}." if likely else "Add one."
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


def _is_text(frame: Frame, position: int) -> bool:
    names = frame.names(position).distinct()[:50]
    return (
        len(frame.header) > 1
        and bool(names)
        and all(name[0].isalpha() and name.casefold() not in lexicon.UNLIMITED_WORDS for name in names)
    )


def _is_other_rate(header: str) -> bool:
    """Cost per km, or Rate per truck."""
    said = set(headers.words(header))
    return bool(said & lexicon.OTHER_MEANING and said & {"cost", "rate", "price", "freight", "tariff"})


def _is_fixed(sheet: str, header: str) -> bool:
    per_unit = headers.mentions(f"{sheet} {header}", ("unit", "variable", "var", "handling"))
    return headers.mentions(f"{sheet} {header}", ("fixed", "opening", "setup")) and not per_unit


def _says_nothing(header: str) -> bool:
    """Whether a header is unknown to us, rather than known to mean something else."""
    others = (headers.meaning(header, role) for role in (*schema.PLAIN_TABLES, "routes"))
    said = lexicon.OTHER_MEANING.union(("cost", "price", "total")).intersection(headers.words(header))
    return not said and not any(others) and any(map(str.isalpha, header))
