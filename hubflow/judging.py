"""What comparisons of networks and of fleets share: the runs, and a verdict on each."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from hubflow.comparison_result import AGREES, FINISHED, Comparison
from hubflow.instances.errors import MethodError, SolverError
from hubflow.solvers.runtime.run import NoPlanYet

Row = dict[str, Any]
"""The table's cells for one run, and under "result" the plan or fleet, if it gave one."""

COLUMNS = (
    "method",
    "solver",
    "status",
    "cost",
    "bound",
    "difference",
    "steps",
    "build_time",
    "solve_time",
    "verdict",
)
_NOT_CONVERGED = "not converged"


def as_list(given: Any, default: Iterable[str]) -> list[Any]:
    """One name or solver object, or several."""
    if given is None:
        return list(default)
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise MethodError("There is nothing to compare. Name at least one method and one solver.")
    return items


def rows_of(runs: Iterable[tuple[Row, Callable[[], Row]]]) -> list[Row]:
    """A run is the cells that name it, and the call that solves. Only Ctrl-C ends them early."""
    rows = []
    for names, attempt in runs:
        try:
            outcome = attempt()
        except NoPlanYet as error:
            outcome = {"status": error.status, "verdict": f"{_NOT_CONVERGED}: {error}"}
        except SolverError as error:
            outcome = {"status": "failed", "verdict": str(error)}
        rows.append(names | outcome)
        if outcome["status"] == "interrupted":
            break
    return rows


def row_of(result: Any, **cells: Any) -> Row:
    return {"result": result, "status": result.status, "cost": result.cost, **cells}


def judge(rows: list[Row], reference: float | None, fault: Callable[[Any], str | None]) -> None:
    """`reference` is the cost that differences are taken from, and `fault` what speaks against a result."""
    for row in (row for row in rows if "result" in row):
        if reference is not None:
            row["difference"] = (row["cost"] - reference) / (abs(reference) or 1)
        row["verdict"] = fault(row["result"]) or (AGREES if row["status"] in FINISHED else _NOT_CONVERGED)


def comparison(
    kind: type[Comparison], rows: list[Row], notes: list[str], columns: Sequence[str] = COLUMNS
) -> Comparison:
    solved = [row for row in rows if "result" in row]
    return kind(
        table=pd.DataFrame(rows, columns=list(columns)).astype({"steps": "Int64"}),
        agrees=bool(solved) and all(row["verdict"] in (AGREES, _NOT_CONVERGED) for row in solved),
        notes=tuple(notes),
        plans=tuple(row.get("result") for row in rows),
    )
