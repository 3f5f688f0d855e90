"""The `hubflow` command: its flags, and how errors become exit statuses."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from hubflow import __version__, commands
from hubflow.fleet import flags as fleet_flags
from hubflow.instances.errors import HubflowError, HubflowWarning, InfeasibleError
from hubflow.instances.examples import EXAMPLES
from hubflow.solvers.paper.step_rules import RULES
from hubflow.solvers.registry import METHODS
from hubflow.solvers.runtime.run import NoPlanYet

_NETWORK = "a workbook, or a folder of CSV files"
_FLOWS = "a table of origin, destination, product and quantity, or a plan that hubflow wrote"


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 a plan, 1 infeasible, no plan yet, failed flows or methods disagree, 2 bad input or usage."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    out, err = (cast(TextIO, _Pipe(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        status = _run(args)
        out.flush()
    return status


class _Pipe:
    """A stream whose reader may leave, as with `| head`. The command still writes its files and sets its status."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._unless_closed(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._unless_closed(self._stream.flush)

    def _unless_closed(self, call: Callable[..., object], *arguments: str) -> None:
        try:
            call(*arguments)
        except BrokenPipeError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


def _run(args: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HubflowWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            status: int = args.run(args)
        return status
    except InfeasibleError as error:
        return _fail(args, "infeasible", f"There is no feasible plan.\n{error}", 1)
    except NoPlanYet as error:
        return _fail(args, error.status, str(error), 1)
    except HubflowError as error:
        return _fail(args, "error", str(error), 2)
    except MemoryError:
        return _fail(args, "error", "There is not enough memory. For large networks, use --method prices.", 2)
    except KeyboardInterrupt:
        return _fail(args, "interrupted", "Interrupted before there was a result.", 130)


def _fail(args: argparse.Namespace, status: str, message: str, code: int) -> int:
    print(message, file=sys.stderr)
    if getattr(args, "json", False):
        print(json.dumps({"status": status, "message": message}))
    return code


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hubflow", description="Plan multi-product flows through hubs, with a proof of every answer."
    )
    parser.add_argument("--version", action="version", version=f"hubflow {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=getattr(commands, name))
        return sub

    solve = command("solve", "find the cheapest plan")
    curve = command("curve", "find the least cost for each number of open hubs")
    for sub in (solve, curve):
        sub.add_argument("path", metavar="PATH", help=_NETWORK)
    solve.add_argument(
        "--step", type=_step, metavar="RULE", help=f"for gambarov: {', '.join(RULES)} or a number"
    )

    compare = command("compare", "solve by every method and see whether they agree")
    compare.add_argument(
        "path", nargs="?", metavar="PATH", help=f"{_NETWORK}, or routes (default: a built-in example)"
    )
    compare.add_argument(
        "--methods", type=_names, metavar="A,B", help=f"among {', '.join(METHODS)} (default: all)"
    )
    compare.add_argument("--solvers", type=_names, metavar="A,B", help="such as highs,glpk (default: auto)")
    compare.add_argument(
        "--strict", action="store_true", help="also exit with 1 if a method stops short of its gap"
    )

    fleet = command("fleet", "choose the aircraft types that serve a set of routes")
    fleet.add_argument(
        "path", nargs="?", metavar="ROUTES", help="a file of routes (default: a built-in example)"
    )
    fleet_flags.add_arguments(fleet)

    check = command("check", "read a network, say how it was read, and look for faults")
    check.add_argument("path", metavar="PATH", help=f"{_NETWORK}, or routes")

    check.add_argument(
        "--draft", metavar="FILE.toml", help="write a mapping file to correct, with the open questions"
    )

    verify = command("verify", "cost and check a table of flows, such as today's plan")
    scenarios = command("scenarios", "solve named changes to a network, and compare them")
    for sub in (verify, scenarios):
        sub.add_argument("path", metavar="NETWORK", help=_NETWORK)
    verify.add_argument("flows", metavar="FLOWS", help=_FLOWS)
    scenarios.add_argument(
        "file", metavar="FILE", help="a table with the columns scenario, change, value, site, ..."
    )
    solve.add_argument("--baseline", metavar="FLOWS", help=f"state the saving against these: {_FLOWS}")

    export = command("export", "write the full model for another program")
    export.add_argument("path", metavar="PATH", help=f"{_NETWORK}, or routes")
    export.add_argument("file", metavar="FILE.lp|FILE.mps")

    example = command("example", "write a built-in example as a starting point to edit")
    example.add_argument("name", choices=[*EXAMPLES, "routes"])
    example.add_argument("out", metavar="DIR_OR_XLSX")

    for sub in (solve, curve, scenarios):
        sub.add_argument(
            "--method", default="auto", choices=["auto", *METHODS], help="default: the fastest that applies"
        )
    for sub in (solve, curve, compare, check, export, verify, scenarios):
        sub.add_argument("--max-open", type=int, metavar="N", help="open at most this many hubs")
        sub.add_argument("--min-open", type=int, metavar="N", help="open at least this many hubs")
        sub.add_argument(
            "--single-source",
            action=argparse.BooleanOptionalAction,
            help="serve each sink from one hub or source",
        )
    for sub in (solve, curve, fleet, scenarios):
        sub.add_argument(
            "--solver", default="auto", help="highs, glpk, cbc, scip, gurobi, cplex, xpress, ..."
        )
        tables = "write the result's tables to an .xlsx workbook or a folder"
        report = ", or a report to an .html file" if sub in (solve, scenarios) else ""
        sub.add_argument("--out", metavar="PATH", help=tables + report)
    for sub in (solve, curve, compare, fleet, scenarios):
        sub.add_argument("--gap", type=float, metavar="G", help="the relative gap that counts as optimal")
        sub.add_argument("--time-limit", type=float, metavar="SECONDS")
    for sub in (solve, curve, compare, fleet):
        sub.add_argument("--plot", metavar="FILE", help="save the main picture as .png, .svg or .pdf")
    for sub in (solve, curve, compare, scenarios):
        sub.add_argument("--max-iterations", type=int, metavar="N")
        sub.add_argument("--workers", type=int, metavar="N", help="threads or processes for the subproblems")
        sub.add_argument("--scheduler", metavar="ADDRESS", help="solve the subproblems on this Dask cluster")
    for sub in (solve, curve, compare, fleet, check, verify, scenarios):
        sub.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    for sub in (solve, curve, compare, fleet, check, export, verify, scenarios):
        sub.add_argument("--quiet", action="store_true", help="no progress or notes")
        reading = _add_reading_flags(sub)
        if sub is not fleet:
            reading.add_argument(
                "--mapping", metavar="FILE.toml", help="where each table is, and how to read it"
            )
        if sub in (fleet, compare, check, export):
            reading.add_argument(
                "--distance-unit", metavar="km|miles|nm", help="of routes, if no header says"
            )
    return parser


def _add_reading_flags(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("where a file cannot be read by itself")
    pairs: dict[str, Any] = {"type": _pair, "action": "append", "default": []}
    group.add_argument("--table", **pairs, metavar="ROLE=NAME", help="such as demand=Orders; may be repeated")
    group.add_argument(
        "--column", **pairs, metavar="THEIRS=OURS", help="such as Tons=quantity; Note= leaves one out"
    )
    group.add_argument("--encoding", help="of text files, such as cp1251")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help='the decimal mark, "." or ","')
    return group


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _pair(text: str) -> tuple[str, str]:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"expected two names joined by =, got {text!r}")
    left, _, right = text.partition("=")
    return left.strip(), right.strip()


def _step(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text
