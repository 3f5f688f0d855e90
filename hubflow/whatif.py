"""`scenarios`: solve named variants of a network and set them side by side."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import DataError, HubflowWarning, InfeasibleError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.text import a_kind_of, listed, plain
from hubflow.plan import Plan, bottlenecks
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.registry import choose_method
from hubflow.solvers.results.solution import workings_of
from hubflow.solvers.runtime.run import NoPlanYet
from hubflow.solving import solve

_BASE = "base"


def scenarios(
    base: Network | Plan, variants: Mapping[str, Network | Callable[[Network], Network]], **options: Any
) -> pd.DataFrame:
    """A row for the base and each variant: scenario, status, cost, change, change_percent, bottlenecks, cause.

    A variant is a network, or a function that makes one from the base. Each starts from the base's plan
    where its method can. An infeasible variant has that status, and its cause. The options are those of `solve`.
    """
    if not isinstance(base, Network | Plan) or not isinstance(variants, Mapping):
        raise DataError(
            "scenarios takes a Network or a Plan, and a dict from names to networks, "
            f"not {a_kind_of(base)} and {a_kind_of(variants)}."
        )
    net = base.network if isinstance(base, Plan) else base
    networks = {name: _network(name, variant, net) for name, variant in variants.items()}
    plan, row = _base(base, options) if isinstance(base, Plan) else _solved(net, None, options)
    rows = {_BASE: row}
    for name, variant in networks.items():
        if row["status"] == "interrupted":
            break
        rows[name] = row = _solved(variant, plan, options)[1]
    table = pd.DataFrame(rows.values(), columns=["status", "cost", "bottlenecks", "cause"])
    table.insert(0, "scenario", list(rows))
    optimum = table["cost"].where(table["status"] == "optimal")
    table.insert(3, "change", optimum - optimum[0])
    table.insert(4, "change_percent", 100 * table["change"] / (abs(optimum[0]) or math.nan))
    return table


def _base(plan: Plan, options: dict[str, Any]) -> tuple[Plan | None, dict[str, Any]]:
    """The base is solved again unless it is as near the same problem's optimum as the variants will be."""
    if workings_of(plan).from_model:
        message = "The base plan is of a model. Its own rules are left out of every row, the base's too."
        warnings.warn(message, HubflowWarning, stacklevel=3)
        return _solved(plan.network, None, options)
    gap = options.get("gap")
    if plan.status == "optimal" and plan.gap <= (gap if isinstance(gap, int | float) else tol.EXACT_GAP):
        return plan, _row(plan)
    return _solved(plan.network, plan, options)


def _network(name: str, variant: Network | Callable[[Network], Network], base: Network) -> Network:
    try:
        net = variant(base) if callable(variant) else variant
    except DataError as error:
        raise DataError(f'Scenario "{plain(name)}": {error}') from None
    if not isinstance(net, Network) or name == _BASE:
        raise DataError(f'Scenario "{plain(name)}" must be a Network, with a name other than "{_BASE}".')
    return net


def _solved(net: Network, start: Plan | None, options: dict[str, Any]) -> tuple[Plan | None, dict[str, Any]]:
    method = choose_method(
        options.get("method", "auto"), arrays_of(net), choose_solver(options.get("solver", "auto")), set()
    )
    try:
        plan = solve(net, **{"start": start if "start" in method.options else None, **options})
    except (InfeasibleError, NoPlanYet) as error:
        status = error.status if isinstance(error, NoPlanYet) else "infeasible"
        return None, {"status": status, "bottlenecks": "", "cause": " ".join(str(error).split())}
    return plan, _row(plan)


def _row(plan: Plan) -> dict[str, Any]:
    return {
        "status": plan.status,
        "cost": plan.cost,
        "bottlenecks": listed(bottlenecks(plan), 5),
        "cause": ""
        if plan.status == "optimal"
        else f"It stopped at a gap of {plan.gap:.2g}, so no change is given.",
    }
