"""`compare`: run several methods on one network or on many, and judge each result."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from hubflow.comparison_result import NOT_APPLICABLE, Comparison, direct_optimum
from hubflow.fleet.comparing import compare_fleets
from hubflow.instances import tolerances as tol
from hubflow.instances.errors import DataError, InfeasibleError, MethodError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.routes import Routes
from hubflow.instances.text import a_kind_of, listed, number, plain
from hubflow.judging import COLUMNS, Row, as_list, comparison, judge, row_of, rows_of
from hubflow.models.build import build
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import read_model
from hubflow.models.fleet.model import FleetSource
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import is_full_model
from hubflow.models.pyomo.origin import origin_of
from hubflow.plan import Plan
from hubflow.solvers.fleet.registry import FLEET_METHODS
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.proof.bound import cost_noise
from hubflow.solvers.registry import METHODS, choose_method, method_named
from hubflow.solvers.results.solution import workings_of
from hubflow.solving import solve, solve_model
from hubflow.verification import verify

# Options that not every method takes.
_SPECIAL = frozenset().union(*(method.options for method in METHODS.values()))
_OF_A_STUDY = ("network", *COLUMNS[:2], "engine", *COLUMNS[2:5], "gap", *COLUMNS[5:-1], "seconds", "verdict")

Runner = Mapping[str, Any] | Callable[[Any], Plan]


def compare(
    net: Any,
    methods: str | Iterable[str] | Mapping[str, Runner] | None = None,
    solvers: Any = None,
    **options: Any,
) -> Comparison:
    """Solve by each method with each solver: by default all methods, on the fastest path.

    `net` may also be a `full_model` that you have changed. The options are those of `solve`, and each goes to the
    methods that take it.

    For a study, `net` is a dict from names to networks, or `methods` a dict from labels to options of `solve`, or to
    functions that take a network and return a plan.

    Given routes or a `fleet_model`, it sets the fleet methods against each other, with the options of `design_fleet`.
    """
    if isinstance(net, Routes) or isinstance(origin_of(net), FleetSource):
        if isinstance(methods, Mapping):
            raise MethodError("For a fleet, compare takes the names of methods, not a dict of options.")
        return compare_fleets(net, as_list(methods, FLEET_METHODS), solvers, **options)
    networks = dict(net) if isinstance(net, Mapping) else {"network": net}
    for one in as_list(networks.values(), ()):
        if not isinstance(one, Network) and not is_full_model(one):
            raise DataError(
                "compare takes a Network, a model from full_model, a dict of those, Routes, or a model from "
                f"fleet_model, not {a_kind_of(one)}."
            )
    is_study = isinstance(net, Mapping) or isinstance(methods, Mapping)
    runners = _runners(methods, solvers, options)
    rows, notes = list[Row](), list[str]()
    for name, one in networks.items():
        problem = (
            build(arrays_of(one)) if isinstance(one, Network) else EditedModel(read_model(one).edits).problem
        )
        found = rows_of(
            ({"network": name, **names}, partial(_attempt, one, problem, runner, options, is_study))
            for names, runner in runners
        )
        note = _judge(one, found)
        notes += [] if is_study else note
        rows += found
        if found[-1]["status"] == "interrupted":
            break
    return comparison(Comparison, rows, notes, _OF_A_STUDY if is_study else COLUMNS)


def _runners(methods: Any, solvers: Any, options: dict[str, Any]) -> list[tuple[Row, Runner]]:
    """Each with the cells that name it."""
    given = as_list(methods, METHODS)
    labelled = (
        methods.items() if isinstance(methods, Mapping) else [(name, {"method": name}) for name in given]
    )
    engines, found = as_list(solvers, [options.get("solver", "auto")]), list[tuple[Row, Runner]]()
    for label, runner in labelled:
        if callable(runner):
            found.append(({"method": label}, runner))
            continue
        if not isinstance(runner, Mapping):
            raise MethodError(
                f"{plain(label)} must stand for a dict of options of solve, or a function, not {a_kind_of(runner)}."
            )
        for engine in [runner["solver"]] if "solver" in runner else engines:
            solver = choose_solver(engine, runner.get("solver_options", options.get("solver_options")))
            found.append(
                (
                    {"method": label, "solver": "auto" if solver.automatic else solver.name},
                    {**runner, "solver": engine},
                )
            )
    names = [
        runner.get("method", options.get("method", "auto")) for _, runner in found if not callable(runner)
    ]
    taken = [_SPECIAL if str(name) == "auto" else method_named(name).options for name in names]
    untaken = _SPECIAL.difference(*taken) if taken else options.keys()
    if unused := [option for option in sorted(untaken) if options.get(option) is not None]:
        raise MethodError(f"None of the methods to compare takes {listed(unused)}.")
    return found


def _attempt(net: Any, problem: FlowProblem, runner: Runner, shared: dict[str, Any], is_study: bool) -> Row:
    call = runner
    if not callable(call):
        options = {"method": "auto", **shared, **call}
        solver = choose_solver(options["solver"], options.get("solver_options"))
        asked = {name for name in _SPECIAL if options.get(name) is not None}
        method = choose_method(options["method"], problem, solver, asked)
        if reason := method.why_not(problem, solver):
            return {"status": NOT_APPLICABLE, "verdict": reason}
        if not method.works_with(solver):
            return {"status": NOT_APPLICABLE, "verdict": f"{solver.name} gives no duals"}
        options = {
            name: value
            for name, value in options.items()
            if name in call or name not in _SPECIAL - method.options
        }
        solve_it: Callable[..., Plan] = solve if isinstance(net, Network) else solve_model
        call = partial(solve_it, **options)
    began = time.perf_counter()
    try:
        plan = call(net)
    except (InfeasibleError, MethodError) as error:  # one network must not end a study
        if not is_study or (isinstance(error, MethodError) and "does not apply" not in str(error)):
            raise
        return {
            "status": "infeasible" if isinstance(error, InfeasibleError) else NOT_APPLICABLE,
            "verdict": str(error),
        }
    seconds = time.perf_counter() - began
    if not isinstance(plan, Plan):
        raise MethodError(f"A function to compare must return a plan, not {a_kind_of(plan)}.")
    times = {f"{kind}_time": spent for kind, spent in plan.timings.items()}
    named = {"solver": plan.solver} if callable(runner) else {}
    figures = {"bound": plan.bound, "gap": plan.gap, "steps": len(plan.history), "seconds": seconds}
    return row_of(plan, engine=workings_of(plan).engine, **named, **figures, **times)


def _judge(net: Any, rows: list[Row]) -> list[str]:
    """Gives the rows of one network their verdicts. Returns any note."""
    plans = [row["result"] for row in rows if "result" in row]
    reference = direct_optimum(plans)
    least_cost = min((plan.cost for plan in plans), default=math.inf)
    best_bound = max((plan.bound for plan in plans), default=-math.inf)
    noise = max((cost_noise(workings_of(plan).data) for plan in plans), default=0)
    slack = tol.OVERLAP * abs(least_cost) + noise

    def fault(plan: Any) -> str | None:
        if problems := verify(net, plan).problems:
            return f"fails: {' '.join(problems)}"
        if plan.bound > least_cost + slack:
            return "disagrees: its bound is above another plan's cost"
        if plan.cost < best_bound - slack:
            return "disagrees: its cost is below another method's bound"
        return None

    judge(rows, reference, fault)
    if not plans or reference is not None:
        return []
    return [
        "There is no direct optimum to compare with, so the verdict rests on the bounds: the optimum lies "
        f"between {number(best_bound, 10)} and {number(least_cost, 10)}."
    ]
