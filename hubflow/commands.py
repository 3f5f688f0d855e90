"""What each command of `hubflow` does. Results go to standard output, and all else to standard error."""

import json
import math
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TypeVar

import hubflow as hf
from hubflow.baseline import Baseline, checked_flows
from hubflow.fleet import flags as fleet_flags
from hubflow.fleet.design import fleet_headline
from hubflow.instances.arrays.choices import SiteSettings
from hubflow.instances.network import arrays_of, files_of, network_of
from hubflow.instances.reading import write_draft
from hubflow.instances.reading.scenarios import read_scenarios
from hubflow.instances.routes import route_files
from hubflow.instances.text import counted, plain
from hubflow.instances.write.saving import atomic_file, is_workbook
from hubflow.models.build import build
from hubflow.plan_tables import headline
from hubflow.progress import observer
from hubflow.report.document import is_report
from hubflow.solvers.diagnosis import check_feasible
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.registry import METHODS
from hubflow.solvers.sites.causes import site_rules_in_force
from hubflow.whatif import ShownScenarios

Input = TypeVar("Input", hf.Network, hf.Routes)

_PICTURES = (".png", ".svg", ".pdf")


def solve(args: Namespace) -> int:
    net = _network(args)
    # First, so that a fault in the file does not cost a solve.
    today = checked_flows(arrays_of(net), args.baseline, args.decimal) if args.baseline else None
    with _solving(args) as options:
        plan = hf.solve(net, args.method, args.solver, step=args.step, **options)
    details = {"costs": plan.costs, "timings": plan.timings, "steps": len(plan.history), "notes": plan.notes}
    if today is None:
        _deliver(args, plan, {**headline(plan), **details}, files_of(net))
    else:
        baseline = Baseline.of(plan, today)
        details["baseline"] = {"cost": today.cost, "saving": baseline.saving, "problems": today.problems}
        _deliver(args, plan, {**headline(plan), **details}, files_of(net), baseline=today)
        if not args.json:
            print("", *map(plain, [baseline.sentence, *today.problems]), sep="\n")
    if not args.out and not args.json:
        _note(args, ["Add --out plan.html for a report, --out plan.xlsx for the tables, or --plot plan.png."])
    return 0


def verify(args: Namespace) -> int:
    verdict = checked_flows(arrays_of(_network(args)), args.flows, args.decimal)
    status = "feasible" if verdict else "infeasible"
    summary = {"status": status, "cost": verdict.cost, "costs": verdict.costs, "problems": verdict.problems}
    _answer(args, summary, verdict)
    return 0 if verdict else 1


def scenarios(args: Namespace) -> int:
    net = _network(args)
    variants, notes, inputs = read_scenarios(args.file, net, args.decimal)
    _note(args, notes)
    with _solving(args) as options:
        table = hf.scenarios(net, variants, method=args.method, solver=args.solver, **options)
    _deliver(args, ShownScenarios(table, files_of(net) + inputs), {"table": table.to_dict("records")}, ())
    return 0


def curve(args: Namespace) -> int:
    net = _network(args)
    with _solving(args) as options:
        found = hf.hub_curve(net, method=args.method, solver=args.solver, **options)
    _deliver(args, found, {"table": found.table.to_dict("records")}, files_of(net))
    return 0


def compare(args: Namespace) -> int:
    net = _network_or_routes(args)
    with _solving(args) as options:
        comparison = hf.compare(net, args.methods, args.solvers, **options)
    summary = {
        "agrees": comparison.agrees,
        "converged": comparison.converged,
        "table": comparison.table.to_dict("records"),
        "notes": comparison.notes,
    }
    _deliver(args, comparison, summary, route_files(net) if isinstance(net, hf.Routes) else files_of(net))
    return 0 if comparison.agrees and (comparison.converged or not args.strict) else 1


def fleet(args: Namespace) -> int:
    routes = _routes(args)
    with observer(not args.quiet, args.method), redirect_stdout(sys.stderr):
        design = fleet_flags.run(args, routes)
    tables = {name: getattr(design, name).to_dict("records") for name in ("types", "alternatives")}
    _deliver(args, design, {**fleet_headline(design), **tables, "notes": design.notes}, route_files(routes))
    return 0


def check(args: Namespace) -> int:
    if args.draft:
        return _draft(args)
    net = _network_or_routes(args)
    if isinstance(net, hf.Routes):
        summary = {"status": "ok", "routes": len(net), "notes": net.notes}
        _answer(args, summary, f"The {counted(len(net), 'route')} pass every check.")
        return 0
    data = arrays_of(net)
    check_feasible(data)
    if site_rules_in_force(data):
        # Only a search can tell whether such rules leave a plan.
        hf.solve(net, gap=0.99, progress=not args.quiet)
    applying = [
        name for name, method in METHODS.items() if method.why_not(build(data), choose_solver()) is None
    ]
    summary = {"status": "feasible", "variables": net.variables, "methods": applying, "notes": net.notes}
    verdict = (
        f"The data has no faults, and a feasible plan exists. Methods that apply: {', '.join(applying)}."
    )
    _answer(args, summary, network_of(data), verdict)
    return 0


def _draft(args: Namespace) -> int:
    others = [name for name in ("mapping", "distance_unit") if getattr(args, name)]
    for name in [*others, *_settings(args)]:
        raise hf.DataError(f"--draft starts from the data alone. Leave out --{name.replace('_', '-')}.")
    questions = write_draft(args.path, args.draft, **_reading(args))
    command = shlex.join(["hubflow", "solve", args.path, "--mapping", args.draft])
    advice = f"Wrote {args.draft}, with {counted(questions, 'question')}. Correct it, then run: {command}"
    _answer(args, {"status": "drafted", "file": args.draft, "questions": questions}, plain(advice))
    return 0


def export(args: Namespace) -> int:
    hf.export(_network_or_routes(args), args.file)
    _note(args, [f"Wrote {args.file}."])
    return 0


def example(args: Namespace) -> int:
    target = Path(args.out).expanduser()
    # What is there may be the user's edited copy of this very example.
    if target.is_file() or (target.is_dir() and any(target.glob("*.csv"))):
        raise hf.DataError(plain(f"Will not replace what is in {target}. Choose a new name."))
    (hf.example_routes() if args.name == "routes" else hf.example(args.name)).write(target)
    command = "fleet" if args.name == "routes" else "solve"
    print(plain(f"Wrote {args.out}. Edit it, then run: hubflow {command} {args.out}"), file=sys.stderr)
    return 0


def _network(args: Namespace) -> hf.Network:
    options = _reading(args, mapping=args.mapping)
    if args.path is None:
        _note(args, ['The built-in example "beverages". Give a PATH to use your own network.'])
        net = hf.example("beverages")
    else:
        net = _with_notes(args, lambda: hf.read(args.path, **options))
    return net.with_settings(**_settings(args))


def _settings(args: Namespace) -> dict[str, Any]:
    return {
        name: getattr(args, name) for name in SiteSettings._fields if getattr(args, name, None) is not None
    }


def _routes(args: Namespace) -> hf.Routes:
    options = _reading(args, distance_unit=args.distance_unit)
    for name in _settings(args):
        raise hf.DataError(f"--{name.replace('_', '-')} is for a network, not for routes. Leave it out.")
    return _with_notes(
        args, hf.example_routes if args.path is None else lambda: hf.read_routes(args.path, **options)
    )


def _with_notes(args: Namespace, read: Callable[[], Input]) -> Input:
    """The notes that also come as a warning are shown once, last, and even when quiet."""
    with warnings.catch_warnings(record=True) as caught:
        data = read()
    doubts = [line for warning in caught for line in str(warning.message).splitlines()]
    _note(args, [note for note in data.notes if note not in doubts])
    for doubt in doubts:
        print(f"Warning: {doubt}", file=sys.stderr)
    return data


def _network_or_routes(args: Namespace) -> hf.Network | hf.Routes:
    """A network takes several tables, so a file that can hold only one holds routes."""
    if args.mapping and args.distance_unit:
        raise hf.DataError("--mapping is for a network, and --distance-unit for routes. Leave one out.")
    if args.mapping:
        return _network(args)
    if args.distance_unit or Path(args.path or "").suffix.lower() in (".csv", ".tsv", ".txt", ".parquet"):
        return _routes(args)
    try:
        return _network(args)
    except hf.DataError:
        with suppress(hf.DataError):
            if args.path is not None:
                return _routes(args)
        raise


def _reading(args: Namespace, **more: str | None) -> dict[str, Any]:
    """Also refuses, before any long work, what could only fail after it."""
    if getattr(args, "plot", None) and Path(args.plot).suffix.lower() not in _PICTURES:
        raise hf.DataError(
            plain(f"Cannot write {args.plot}: give a name that ends in {', '.join(_PICTURES)}.")
        )
    if getattr(args, "out", None) and not (args.run in (solve, scenarios) and is_report(args.out)):
        is_workbook(Path(args.out).expanduser())
    tables: dict[str, list[str]] = {}
    for role, name in args.table:
        tables.setdefault(role, []).extend(filter(None, [name]))
    columns = {theirs: ours or None for theirs, ours in args.column}
    options = {"tables": tables, "columns": columns, "encoding": args.encoding, "decimal": args.decimal}
    given = {name: value for name, value in (options | more).items() if value}
    if given and args.path is None:
        raise hf.DataError("The flags for reading a file need a file. Give its path, or leave them out.")
    return given


@contextmanager
def _solving(args: Namespace) -> Iterator[dict[str, Any]]:
    options = {name: getattr(args, name) for name in ("gap", "time_limit", "max_iterations", "workers")}
    options["progress"] = not args.quiet
    with redirect_stdout(sys.stderr):  # some solvers print a banner
        if args.scheduler is None:
            yield options
            return
        try:
            from distributed import Client
        except ImportError:
            raise hf.SolverError('--scheduler needs Dask. Run: pip install "dask[distributed]"') from None
        try:
            client = Client(args.scheduler, timeout=10)
        except (OSError, ValueError, RuntimeError) as error:
            raise hf.SolverError(
                plain(f"Cannot reach a Dask scheduler at {args.scheduler}: {error}")
            ) from None
        with client:
            yield {**options, "client": client}


def _deliver(
    args: Namespace, result: Any, summary: dict[str, Any], inputs: Iterable[Path], **more: Any
) -> None:
    if not args.json:
        print(result, flush=True)  # first, so that a file that cannot be written does not lose the answer
    if getattr(args, "out", None):
        result.write(args.out, **more)
        _note(args, [f"Wrote {args.out}."])
    if getattr(args, "plot", None):
        import matplotlib

        matplotlib.use("Agg")
        with atomic_file(args.plot, inputs) as draft:
            result.plot().figure.savefig(draft, dpi=150)
        _note(args, [f"Wrote {args.plot}."])
    if args.json:
        print(_json(summary))


def _answer(args: Namespace, summary: dict[str, Any], *lines: object) -> None:
    """For a command that writes no result: one JSON object, or the same in words."""
    print(_json(summary) if args.json else "\n".join(map(str, lines)))


def _note(args: Namespace, notes: Iterable[str]) -> None:
    for note in () if args.quiet else notes:
        print(plain(note), file=sys.stderr)


def _json(summary: dict[str, Any]) -> str:
    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(summary))
