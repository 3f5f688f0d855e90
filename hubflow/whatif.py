"""`scenarios`: solve named variants of a network and set them side by side."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import DataError, InfeasibleError, MethodError
from hubflow.instances.network import Network, arrays_of, files_of, network_of
from hubflow.instances.reading.scenarios import Variant, read_scenarios
from hubflow.instances.text import Summarised, a_kind_of, listed, plain
from hubflow.instances.write.saving import PathLike, write_tables
from hubflow.models.build import build
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import Edits, read_model
from hubflow.models.edits.replay import network_in_force, replayed, with_figures_in_force
from hubflow.plan import Plan, bottlenecks, with_sites_of
from hubflow.report.document import is_report, write_page
from hubflow.report.scenario_page import scenario_page
from hubflow.report.scenario_tables import Digest, Study
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.registry import choose_method
from hubflow.solvers.results.solution import workings_of
from hubflow.solvers.runtime.run import NoPlanYet
from hubflow.solving import solve, solve_model

_BASE = "base"


def scenarios(
    base: Network | Plan,
    variants: Mapping[str, Network | Callable[[Network], Network]] | str | os.PathLike[str] | pd.DataFrame,
    **options: Any,
) -> "ScenarioTable":
    """A row for the base and each variant: scenario, status, cost, change, change_percent, bottlenecks, cause.

    The further `measures` of each plan follow those columns. The table is a DataFrame that can `write` a report.

    A variant is a network, or a function that makes one from the base. Each starts from the base's plan
    where its method can, and keeps the changes of the model that the plan solves.
    An infeasible variant has that status, and its cause. The options are those of `solve`.

    `variants` may also be a table of changes, as a DataFrame or a file.
    """
    inputs: tuple[Path, ...] = ()
    if isinstance(base, Network | Plan) and isinstance(variants, str | os.PathLike | pd.DataFrame):
        variants, _, inputs = read_scenarios(variants, base.network if isinstance(base, Plan) else base)
    if not isinstance(base, Network | Plan) or not isinstance(variants, Mapping):
        raise DataError(
            "scenarios takes a Network or a Plan, and a dict from names to networks or a table of changes, "
            f"not {a_kind_of(base)} and {a_kind_of(variants)}."
        )
    net = base.network if isinstance(base, Plan) else base
    user = workings_of(base).user if isinstance(base, Plan) else None
    edits = None if user is None else user.edits
    networks = {name: _network(name, variant, net, edits) for name, variant in variants.items()}
    plan, row = _base(base, options) if isinstance(base, Plan) else solved_variant(net, None, options)
    rows, digests = {_BASE: row}, {} if plan is None else {_BASE: Digest.of(plan)}
    for name, variant in variants.items():
        if row["status"] == "interrupted":
            break
        if isinstance(variant, Variant) and variant.keeps_sites:
            if plan is None:
                rows[name] = row = rows[_BASE] | {"cause": "The base has no plan whose sites it could keep."}
                continue
            networks[name] = variant(with_sites_of(plan, _network(name, lambda net: net, net, edits)))
        solved, row = solved_variant(networks[name], plan, options, edits, name)
        rows[name], digests = row, digests | ({} if solved is None else {name: Digest.of(solved)})
    columns = dict.fromkeys(
        ["status", "cost", "bottlenecks", "cause", *(name for row in rows.values() for name in row)]
    )
    table = ScenarioTable(rows.values(), columns=list(columns))
    table.insert(0, "scenario", list(rows))
    optimum = table["cost"].where(table["status"] == "optimal")
    table.loc[table["cost"].notna() & optimum.isna(), "cause"] += " Without an optimum, no change is given."
    table.insert(3, "change", optimum - optimum[0])
    table.insert(4, "change_percent", 100 * table["change"] / (abs(optimum[0]) or math.nan))
    in_words = {name: variant.in_words for name, variant in variants.items() if isinstance(variant, Variant)}
    table._study = Study(
        digests, digests.get(_BASE), in_words, net.notes, files_of(net), files_of(net) + inputs
    )
    return table


class ScenarioTable(pd.DataFrame):
    """What `scenarios` returns. Any table that is made from it is a plain DataFrame."""

    _metadata = ["_study"]  # noqa: RUF012
    _study: Study

    def write(self, path: PathLike) -> None:
        """Save a report for `.html`, a workbook for `.xlsx`, or else a folder of CSV files."""
        _write(self, path, ())


def _write(table: ScenarioTable, path: PathLike, inputs: tuple[Path, ...]) -> None:
    study, rows = table._study, pd.DataFrame(table)
    if is_report(path):
        write_page(scenario_page(rows, study), path, study.inputs + inputs)
        return
    tables = {
        "comparison": rows,
        "costs": study.costs.rename_axis("scenario").reset_index(),
        "site_changes": study.sites,
        "lane_changes": study.moved.drop(columns=["tier", "tier_to"]),
    }
    write_tables(path, tables, study.inputs + inputs)


@dataclass(frozen=True, repr=False)
class ShownScenarios(Summarised):
    """As the command line shows and writes them."""

    table: ScenarioTable
    inputs: tuple[Path, ...]

    def write(self, path: PathLike) -> None:
        _write(self.table, path, self.inputs)

    def _summary(self) -> list[str | pd.DataFrame]:
        causes = [f"{name}: {cause}" for name, cause in self.table[["scenario", "cause"]].to_numpy() if cause]
        return [self.table.drop(columns="cause").round({"change_percent": 2}), *causes]

    def _most_rows(self) -> int:
        return len(self.table)


def _base(plan: Plan, options: dict[str, Any]) -> tuple[Plan | None, dict[str, Any]]:
    """The base is solved again unless it is as near its optimum as the variants will be."""
    gap, user = options.get("gap"), workings_of(plan).user
    if plan.status == "optimal" and plan.gap <= (gap if isinstance(gap, int | float) else tol.EXACT_GAP):
        return plan, _row(plan)
    edits = None if user is None else user.edits
    return solved_variant(_network("", lambda net: net, plan.network, edits), plan, options, edits, _BASE)


def _network(
    name: str, variant: Network | Callable[[Network], Network], base: Network, edits: Edits | None
) -> Network:
    if edits is not None:  # without the figures that the user's own variables took in the base plan
        base = network_of(network_in_force(edits))
    try:
        net = variant(base) if callable(variant) else variant
    except DataError as error:
        raise DataError(f'Scenario "{plain(name)}": {error}') from None
    if not isinstance(net, Network) or name == _BASE:
        raise DataError(f'Scenario "{plain(name)}" must be a Network, with a name other than "{_BASE}".')
    if edits is None or callable(variant):
        return net
    with _keeping_rules(name):
        return network_of(with_figures_in_force(arrays_of(net), edits))


@contextmanager
def _keeping_rules(name: str) -> Iterator[None]:
    try:
        yield
    except MethodError as error:
        raise MethodError(
            f'Scenario "{plain(name)}" cannot keep the model\'s changes: {error}. Build its model, and use solve_model.'
        ) from None


def solved_variant(
    net: Network, start: Plan | None, options: dict[str, Any], edits: Edits | None = None, name: str = ""
) -> tuple[Plan | None, dict[str, Any]]:
    """Its plan, if it has one, and its row of a table."""
    options, model = {"method": "auto", **options}, None
    try:
        if edits is not None:
            with _keeping_rules(name):
                model = replayed(edits, net)
        problem = build(arrays_of(net)) if model is None else EditedModel(read_model(model).edits).problem
        method = choose_method(
            options["method"], problem, choose_solver(options.get("solver", "auto")), set()
        )
        options = {"start": start if "start" in method.options else None, **options}
        plan = solve(net, **options) if model is None else solve_model(model, **options)
    except (InfeasibleError, NoPlanYet) as error:
        status = error.status if isinstance(error, NoPlanYet) else "infeasible"
        return None, {
            "status": status,
            "bottlenecks": "",
            "cause": " ".join(
                line if line.endswith((".", ":")) else f"{line}."
                for line in map(str.strip, str(error).splitlines())
            ),
        }
    return plan, _row(plan)


def _row(plan: Plan) -> dict[str, Any]:
    return {
        "status": plan.status,
        "cost": plan.cost,
        "bottlenecks": listed(bottlenecks(plan), 5),
        "cause": "" if plan.status == "optimal" else f"It stopped at a gap of {plan.gap:.2g}.",
        **{str(name): value for name, value in workings_of(plan).check.measures(plan.cost).items()},
    }
