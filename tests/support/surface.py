"""The public surface of the installed hubflow as data. `python surface.py` prints it, to record a release."""

import contextlib
import inspect
import io
import json
import re

import hubflow as hf
from hubflow.cli import main

COMMANDS = ["solve", "compare", "fleet", "check", "export", "example"]


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Each public function, class and method with its parameters; None for any other attribute."""
    found = {}
    for prefix, module in [("", hf), ("models.", hf.models)]:
        for name in module.__all__:
            item = getattr(module, name)
            is_error = inspect.isclass(item) and issubclass(item, Exception)
            is_result = name in ("Plan", "Fleet", "Comparison")  # which only hubflow makes
            found[prefix + name] = (
                parameters(item) if callable(item) and not (is_error or is_result) else None
            )
            if inspect.isclass(item) and not is_error:
                for member in {*dir(item), *getattr(item, "__dataclass_fields__", ())}:
                    if not member.startswith("_"):
                        value = getattr(item, member, None)
                        found[f"{name}.{member}"] = parameters(value) if inspect.isroutine(value) else None
    return found


def printed(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main(arguments)
    return output.getvalue()


def flags():
    return {
        name: sorted(set(re.findall(r"^  (--[a-z-]+)", printed([name, "--help"]), re.M))) for name in COMMANDS
    }


def results():
    """The columns of each result table, and the keys of dicts and of JSON."""
    net = hf.example("beverages")
    plan, fleet = hf.solve(net), hf.design_fleet(hf.example_routes(), 1)
    tables = {
        f"plan.{name}": getattr(plan, name)
        for name in (
            "flows",
            "hubs",
            "shortages",
            "unused_supply",
            "marginal_costs",
            "history",
            "costs",
            "timings",
        )
    }
    tables |= {f"fleet.{name}": getattr(fleet, name) for name in ("types", "routes", "alternatives")}
    tables |= {f"net.{name}": getattr(net, name) for name in ("supply", "demand", "hubs", "lanes", "sites")}
    tables["depots.hubs"] = hf.solve(hf.example("depots")).hubs
    tables["compare"] = hf.compare(net, "direct").table
    tables["scenarios"] = hf.scenarios(plan, {"same": net})
    for command in (["compare", "--methods", "direct"], ["fleet", "--types", "1"]):
        tables[f"{command[0]} --json"] = json.loads(printed([*command, "--json", "--quiet"]))
    return {name: list(table) for name, table in tables.items()}


if __name__ == "__main__":
    parts = {"signatures": signatures(), "flags": flags(), "results": results()}
    lines = {
        name: ",\n".join(f"  {json.dumps(key)}: {json.dumps(part[key])}" for key in sorted(part))
        for name, part in parts.items()
    }
    print("{\n" + ",\n".join(f' "{name}": {{\n{text}\n }}' for name, text in lines.items()) + "\n}")
