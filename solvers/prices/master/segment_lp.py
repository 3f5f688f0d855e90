"""The LP of `SegmentMaster`, and a basis that outlives it as arcs come and go."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from hubflow.instances.vectors import Entries, Flags, Floats, Flows, Ints, distinct, joined, runs, sums, taken
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.models.problem import FlowProblem
from hubflow.solvers.prices.master.segments import Arcs, Segments, arc_costs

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
    side: Ints  # the state of each side column

    @classmethod
    def of_trees(cls, problem: FlowProblem, arcs: int) -> "Basis":
        goods = problem.commodities
        node = np.tile(np.arange(problem.graph.nodes) < len(goods.supply), len(goods))
        return cls(
            np.ones(arcs, bool),
            node,
            np.full(len(problem.rows), _SLACK),
            np.full(len(problem.columns), _AT_LOWER),
        )


class SegmentLP:
    """A row for each junction, and for each limit that a segment touches. Such a limit is *active*.

    The columns are the segments, then how much is bought of each active limit, then the side columns of those.
    """

    def __init__(self, problem: FlowProblem, keys: Ints) -> None:
        self._problem, self.arcs = problem, Arcs(problem, keys)
        self.segments, self.arc_cost = Segments(problem, self.arcs), arc_costs(problem, self.arcs)
        self.count = len(self.segments.last_arc)
        self._cost = sums(self.segments.member, self.arc_cost[self.segments.member_arc], self.count)
        self._in_limits = self._limit_entries()
        forced = Flows(self.arcs.lane, self.arcs.product, self.segments.forced_flow)
        self._room = problem.rows.most - problem.load(
            taken(forced, self.arcs.is_lane & (forced.quantity > 0))
        )
        columns = problem.columns
        relieved = columns.relief.row[self._room[columns.relief.row] < 0]
        self.active = distinct(np.concatenate([self._in_limits.row, relieved, columns.tied_rows]))
        self._side = columns.within(self.active)

    def program(self, most_flow: float) -> LinearProgram:
        graph, supply = self._problem.graph, self._problem.commodities.supply
        segments, active = self.segments, len(self.active)
        product, site = np.divmod(segments.junctions, graph.nodes)
        lower, upper, is_source = segments.need.copy(), segments.need.copy(), site < len(supply)
        lower[is_source] -= supply[site[is_source], product[is_source]]
        upper[is_source | (graph.has_end & (site == graph.nodes - 1))] = np.inf
        column, one, is_open = np.arange(self.count), np.ones(self.count), segments.start != segments.end
        row_number = len(lower) + np.searchsorted(self.active, np.arange(len(self._room)))
        entries = [
            taken(Entries(column, segments.end, one), is_open),
            taken(Entries(column, segments.start, -one), is_open & (segments.start >= 0)),
            self._in_limits._replace(row=row_number[self._in_limits.row]),
        ]
        bought = Columns.single(np.zeros(active), len(lower) + np.arange(active), -1.0)
        return LinearProgram(
            Columns.of(self._cost, joined(entries)).beside(bought),
            np.zeros(self.count + active),
            np.append(np.full(self.count, most_flow), np.full(active, np.inf)),
            np.append(lower, np.full(active, -np.inf)),
            np.append(upper, self._room[self.active]),
        ).beside(self._problem.columns.part(self._side, row_number))

    def costs(self, lower: Floats, upper: Floats) -> Floats:
        """Of the columns, for prices between these."""
        item, row, value = self._in_limits
        side = self._problem.columns.reduced_costs(lower)[self._side]
        return np.concatenate(
            [self._cost + sums(item, value * lower[row], self.count), (upper - lower)[self.active], side]
        )

    def solution(self, values: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The flow on each arc, the side columns' values, the cost, and each limit's load less its bound."""
        columns, on_segments = self._problem.columns, np.maximum(values[: self.count], 0)
        side = sums(self._side, values[self.count + len(self.active) :], len(columns))
        item, row, value = self._in_limits
        load = sums(row, value * on_segments[item], len(self._room)) + columns.load(side, len(self._room))
        flow = self.segments.flow(on_segments)
        return flow, side, float(self.arc_cost @ flow + columns.cost @ side), load - self._room

    def set_basis(self, highs: Any, basis: Basis) -> None:
        given, state = highspy.HighsBasis(), basis.limit[self.active]
        is_basic = np.append(basis.arc[self.segments.last_arc], state == _BOUGHT)
        junctions = np.where(basis.node[self.segments.junctions], _BASIC, _AT_LOWER)
        given.col_status = _STATUS[
            np.append(np.where(is_basic, _BASIC, _AT_LOWER), basis.side[self._side])
        ].tolist()
        given.row_status = _STATUS[
            np.append(junctions, np.where(state == _SLACK, _BASIC, _AT_UPPER))
        ].tolist()
        given.alien = given.valid = True  # HiGHS mends a basis that is singular, or of the wrong size
        if self.count:
            highs.setBasis(given)

    def read_basis(self, highs: Any, basis: Basis, values: Floats, is_over: Flags) -> Flags:
        """Bring `basis` up to date. Returns which arcs are part of a basic segment."""
        segments, junctions = self.segments, len(self.segments.junctions)
        column, row = np.zeros(highs.getNumCol(), bool), np.zeros(highs.getNumRow(), bool)
        first_side = self.count + len(self.active)
        if highs.getNumNz():
            basic = highs.getBasicVariables()[1]
            column[basic[basic >= 0]], row[-1 - basic[basic < 0]] = True, True
        basis.arc[:] = True
        basis.arc[segments.last_arc], basis.node[segments.junctions] = column[: self.count], row[:junctions]
        basis.limit[:] = np.where(is_over, _BOUGHT, _SLACK)
        basis.limit[self.active] = np.where(
            row[junctions:], _SLACK, np.where(column[self.count : first_side], _BOUGHT, _TIGHT)
        )
        is_up = values[first_side:] > self._problem.columns.lower[self._side]
        basis.side[self._side] = np.where(column[first_side:], _BASIC, np.where(is_up, _AT_UPPER, _AT_LOWER))
        return sums(segments.member_arc, column[segments.member].astype(float), len(basis.arc)) > 0

    def _limit_entries(self) -> Entries:
        """Of the segments, each the sum of its arcs'."""
        arcs, segments = self.arcs, self.segments
        used = distinct(segments.member_arc[arcs.is_lane[segments.member_arc]])
        item, row, value = self._problem.entries(arcs.lane[used], arcs.product[used])
        order = np.argsort(item, kind="stable")
        first, last = (
            np.searchsorted(used[item[order]], segments.member_arc, side) for side in ("left", "right")
        )
        member, at = runs(first, last)
        return Entries(segments.member[member], row[order[at]], value[order[at]]).summed()
