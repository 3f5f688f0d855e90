"""How the optimum of an LP changes with its bounds, exactly, also where it is degenerate.

A dual is the slope only if the basis stays feasible when the bound moves. At a degenerate optimum it may not,
and the slope differs on the two sides. So the LP is replaced by its cone at the optimum: the bounds that are
met become 0, and the others go. There the optimum after a move of one unit is the slope in that direction.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.models.matrix import LinearProgram
from hubflow.solvers.gateway.arrays_lp import loaded_highs
from hubflow.solvers.gateway.highs import run, set_options

_SOLVE_EFFORT, _MOST_EFFORT = 4, 10**8  # in rows and columns touched; the latter takes a few seconds
_DUAL, _PRIMAL = 1, 4
_OPTIMAL: Any = highspy.HighsModelStatus.kOptimal
_INFEASIBLE: Any = highspy.HighsModelStatus.kInfeasible


class Slopes:
    def __init__(self, lp: LinearProgram, used: Flags) -> None:
        """`used` marks the columns of a solution that is optimal or nearly so. Raises SolverError on failure."""
        self._lp = lp
        # A solve over those columns alone is quick, and leaves a basis from which the whole is a short way.
        highs = self._highs = loaded_highs(
            replace(lp, upper=np.where(used, lp.upper, lp.lower)), {"infinite_cost": 1e300}
        )
        highs.run()
        self._set_bounds(np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper))
        set_options(highs, {"simplex_strategy": _PRIMAL})
        self._solve()
        self.optimum = float(highs.getObjectiveValue())
        set_options(highs, {"simplex_strategy": _DUAL})
        solution = highs.getSolution()
        value = np.append(solution.col_value, solution.row_value)
        near = tol.ACTIVE * np.abs(value).max(initial=0)
        self._set_bounds(
            np.where(value <= self._lower + near, 0, -np.inf),
            np.where(value >= self._upper - near, 0, np.inf),
        )
        self._solve()

    def of_rows(self, rows: Ints, directions: Floats | float = 1.0) -> Floats:
        """The change in cost for each unit by which a row's bounds move this way; inf where nothing is feasible."""
        columns, slopes = self._highs.getNumCol(), np.full(len(rows), np.nan)
        for at, (row, direction) in enumerate(
            zip(rows.tolist(), np.broadcast_to(directions, len(rows)).tolist(), strict=True)
        ):
            lower, upper = self._lower[columns + row] + direction, self._upper[columns + row] + direction
            if not np.isnan(slopes[at]):
                continue
            if self._is_basic[columns + row] and lower <= 0 <= upper:
                slopes[at] = 0
            elif not self._is_basic[columns + row] and self._stays_feasible(
                np.array([row]), np.array([direction])
            ):
                slopes[at] = direction * self._dual[row]
            else:
                self._highs.changeRowBounds(row, lower, upper)
                slopes[at] = self._moved_optimum()
                if np.isinf(slopes[at]):
                    slopes[self._also_ruled_out(rows, row)] = np.inf
                self._highs.changeRowBounds(row, self._lower[columns + row], self._upper[columns + row])
                self._solve()
        return slopes

    def of_groups(self, groups: Sequence[Ints]) -> Floats:
        """For each group of columns, the least rise in cost for a unit of any of them; inf where none can rise.

        Raises SolverError if too many ties make that slow.
        """
        highs, columns = self._highs, self._lp.columns
        at_least = np.array(highs.getSolution().col_dual)  # whichever optimal duals it comes from
        slopes, effort = np.full(len(groups), np.inf), 0
        for at, group in enumerate(groups):
            for column in group[np.argsort(at_least[group], kind="stable")].tolist():
                if at_least[column] >= slopes[at] - tol.MASTER or self._upper[column] == 0:
                    continue
                entries = slice(columns.start[column], columns.start[column + 1])
                rows, values = columns.rows[entries], columns.values[entries]
                effort += len(self._dual)
                if self._lower[column] < 0:  # it is in use at this optimum
                    slope = 0.0
                elif not self._is_basic[column] and self._stays_feasible(rows, -values):
                    slope = columns.cost[column] - self._dual[rows] @ values
                else:
                    highs.changeColBounds(column, 1.0, np.inf)
                    slope = self._moved_optimum()
                    highs.changeColBounds(column, 0.0, np.inf)
                    self._solve()
                    effort += _SOLVE_EFFORT * len(self._lower)
                slopes[at] = min(slopes[at], slope)
            if effort > _MOST_EFFORT:
                raise SolverError("There are too many ties.")
        return slopes

    def _stays_feasible(self, rows: Ints, shift: Floats) -> bool:
        """Whether the basis does, when the right-hand sides of these rows move."""
        moved = np.zeros(len(self._dual))
        moved[rows] = shift
        status, change = self._highs.getBasisSolve(moved)
        change = change * self._basic_sign
        fits = (change >= self._basic_lower - tol.MASTER) & (change <= self._basic_upper + tol.MASTER)
        return bool(status == highspy.HighsStatus.kOk and fits.all())

    def _moved_optimum(self) -> float:
        status = run(self._highs)
        if status not in (_OPTIMAL, _INFEASIBLE):
            raise SolverError("HiGHS could not work out the prices.")
        return float(self._highs.getObjectiveValue()) if status == _OPTIMAL else np.inf

    def _also_ruled_out(self, rows: Ints, row: int) -> Flags:
        """The proof that one row cannot move holds for all that it weighs the same way."""
        _, exists, ray = self._highs.getDualRay()
        if not exists:
            return np.asarray(rows == row)
        return np.asarray(ray[rows] * ray[row] > tol.AUDIT * ray[row] ** 2)

    def _set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Of the columns and then the rows."""
        self._lower, self._upper, highs = lower, upper, self._highs
        columns, rows = highs.getNumCol(), highs.getNumRow()
        highs.changeColsBounds(columns, np.arange(columns, dtype=np.int32), lower[:columns], upper[:columns])
        highs.changeRowsBounds(rows, np.arange(rows, dtype=np.int32), lower[columns:], upper[columns:])

    def _solve(self) -> None:
        highs = self._highs
        if run(highs) != _OPTIMAL:
            raise SolverError("HiGHS could not work out the prices.")
        self._dual = np.array(highs.getSolution().row_dual)
        basic = highs.getBasicVariables()[1]  # a row is −1 − its number, and its slack is minus its value
        self._basic_sign = np.where(basic < 0, -1.0, 1.0)
        basic = np.where(basic < 0, highs.getNumCol() - 1 - basic, basic)
        self._basic_lower, self._basic_upper = self._lower[basic], self._upper[basic]
        self._is_basic = np.zeros(len(self._lower), bool)
        self._is_basic[basic] = True
