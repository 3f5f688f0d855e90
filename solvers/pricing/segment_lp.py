"""The LP of `SegmentMaster`, and a basis that outlives it as arcs come and go."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import Entries
from hubflow.instances.vectors import Flags, Floats, Ints, runs, sums
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.solvers.pricing.segments import Arcs, Segments, arc_costs

_SLACK, _TIGHT, _BOUGHT = range(3)  # the states of a limit
_AT_LOWER, _BASIC, _AT_UPPER = range(3)
_STATUS = np.array(
    [getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], object
)


@dataclass
class Basis:
    arc: Flags  # whether each is basic
    node: Flags  # whether the slack of its row is
    limit: Ints

    @classmethod
    def of_trees(cls, data: NetworkArrays, arcs: int) -> "Basis":
        node = np.tile(np.arange(len(data.nodes)) < data.first_hub, len(data.products))
        return cls(np.ones(arcs, bool), node, np.full(len(data.limits), _SLACK))


class SegmentLP:
    """A row for each junction, and for each limit that a segment touches. Such a limit is *watched*.

    The columns are the segments, and then how much is bought of each watched limit.
    """

    def __init__(self, data: NetworkArrays, keys: Ints) -> None:
        self._data, self.arcs = data, Arcs(data, keys)
        self.segments, self.arc_cost = Segments(data, self.arcs), arc_costs(data, self.arcs)
        self.count = len(self.segments.last_arc)
        self._cost = sums(self.segments.member, self.arc_cost[self.segments.member_arc], self.count)
        self._in_limits = self._limit_entries()
        self.watched = np.unique(self._in_limits.row)
        forced = np.flatnonzero(self.arcs.is_lane & (self.segments.forced_flow > 0))
        item, row, value = data.limit_entries(self.arcs.lane[forced], self.arcs.product[forced])
        taken = sums(row, value * self.segments.forced_flow[forced][item], len(data.limits))
        self._room = data.limits.most - taken

    def program(self, most_flow: float) -> LinearProgram:
        data, segments, watched = self._data, self.segments, len(self.watched)
        product, site = np.divmod(segments.junctions, len(data.nodes))
        lower, upper, is_source = segments.need.copy(), segments.need.copy(), site < data.first_hub
        lower[is_source] -= data.supply[site[is_source], product[is_source]]
        upper[is_source | (data.has_end & (site == len(data.nodes) - 1))] = np.inf
        column, one, is_open = np.arange(self.count), np.ones(self.count), segments.start != segments.end
        entries = [
            Entries(column, segments.end, one).take(is_open),
            Entries(column, segments.start, -one).take(is_open & (segments.start >= 0)),
            self._in_limits._replace(row=len(lower) + np.searchsorted(self.watched, self._in_limits.row)),
        ]
        bought = Columns.single(np.zeros(watched), len(lower) + np.arange(watched), -1.0)
        return LinearProgram(
            Columns.of(self._cost, Entries.joined(entries)).beside(bought),
            np.zeros(self.count + watched),
            np.append(np.full(self.count, most_flow), np.full(watched, np.inf)),
            np.append(lower, np.full(watched, -np.inf)),
            np.append(upper, self._room[self.watched]),
        )

    def costs(self, lower: Floats, upper: Floats) -> Floats:
        """Of the columns, for prices between these."""
        item, row, value = self._in_limits
        return np.append(
            self._cost + sums(item, value * lower[row], self.count), (upper - lower)[self.watched]
        )

    def excess(self, flow: Floats) -> Floats:
        """Each limit's load less its bound, for this flow on the segments."""
        item, row, value = self._in_limits
        return sums(row, value * flow[item], len(self._room)) - self._room

    def set_basis(self, highs: Any, basis: Basis) -> None:
        given, state = highspy.HighsBasis(), basis.limit[self.watched]
        is_basic = np.append(basis.arc[self.segments.last_arc], state == _BOUGHT)
        junctions = np.where(basis.node[self.segments.junctions], _BASIC, _AT_LOWER)
        given.col_status = _STATUS[np.where(is_basic, _BASIC, _AT_LOWER)].tolist()
        given.row_status = _STATUS[
            np.append(junctions, np.where(state == _SLACK, _BASIC, _AT_UPPER))
        ].tolist()
        given.alien = given.valid = True  # HiGHS mends a basis that is singular, or of the wrong size
        if self.count:
            highs.setBasis(given)

    def read_basis(self, highs: Any, basis: Basis, is_over: Flags) -> Flags:
        """Bring `basis` up to date. Returns which arcs are part of a basic segment."""
        segments, junctions = self.segments, len(self.segments.junctions)
        column, row = np.zeros(highs.getNumCol(), bool), np.zeros(highs.getNumRow(), bool)
        if highs.getNumNz():
            basic = highs.getBasicVariables()[1]
            column[basic[basic >= 0]], row[-1 - basic[basic < 0]] = True, True
        basis.arc[:] = True
        basis.arc[segments.last_arc], basis.node[segments.junctions] = column[: self.count], row[:junctions]
        basis.limit[:] = np.where(is_over, _BOUGHT, _SLACK)
        basis.limit[self.watched] = np.where(
            row[junctions:], _SLACK, np.where(column[self.count :], _BOUGHT, _TIGHT)
        )
        return sums(segments.member_arc, column[segments.member].astype(float), len(basis.arc)) > 0

    def _limit_entries(self) -> Entries:
        """Of the segments, each the sum of its arcs'."""
        arcs, segments, limits = self.arcs, self.segments, np.int64(len(self._data.limits))
        used = np.unique(segments.member_arc[arcs.is_lane[segments.member_arc]])
        item, row, value = self._data.limit_entries(arcs.lane[used], arcs.product[used])
        order = np.argsort(item, kind="stable")
        first, last = (
            np.searchsorted(used[item[order]], segments.member_arc, side) for side in ("left", "right")
        )
        member, at = runs(first, last)
        keys, position = np.unique(segments.member[member] * limits + row[order[at]], return_inverse=True)
        return Entries(keys // limits, keys % limits, sums(position, value[order[at]], len(keys)))
