"""The public surface of the installed hubflow as data. `python surface.py` prints it, to record a release."""

import contextlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import pandas as pd

import hubflow as hf
from hubflow.cli import main

COMMANDS = ["solve", "compare", "fleet", "check", "export", "example", "verify", "curve", "scenarios"]
STORED = Path(__file__).parent.parent / "released" / "0dcdc68"
PLAN_TABLES = ["flows", "hubs", "shortages", "unused_supply", "marginal_costs", "history", "costs", "timings"]
PLAN_TABLES += ["stock", "sources", "limits", "lanes", "supply_prices"]
NETWORK_TABLES = ["supply", "demand", "hubs", "lanes", "sites", "sources", "limits", "settings"]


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
            is_result = name in ("Plan", "Fleet", "Comparison", "HubCurve")  # which only hubflow makes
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


def networks():
    """Between them they have every table, column and Pyomo component."""
    every_rule = hf.Network(
        supply=pd.DataFrame({"source": ["s", "t", "h"], "quantity": [50, 50, 1]}),
        demand=pd.DataFrame({"sink": ["d", "h"], "quantity": [10, 2], "shortage_cost": 99}),
        hubs=pd.DataFrame({"hub": ["h", "k"], "fixed_cost": 5, "minimum": 1, "open": ["yes", None]}),
        sources=pd.DataFrame({"source": ["s"], "capacity": 40, "fixed_cost": 3}),
        lanes=pd.DataFrame(
            {"origin": list("sthhkt"), "destination": list("hkkddd"), "cost": 1, "capacity": 30}
        ).assign(leg=["inbound", "inbound", "transfer", "outbound", "outbound", "direct"]),
        limits=pd.DataFrame({"limit": ["cap"], "origin": "s", "minimum": 1, "maximum": 20}),
    ).with_settings(max_open=2, single_source=True)
    return {
        "": hf.example("beverages"),
        "depots": hf.example("depots"),
        "seasonal": hf.example("seasonal"),
        "everything": hf.read(STORED / "everything.xlsx"),
        "every_rule": every_rule,
    }


def results():
    """The columns of each result table, and the keys of dicts and of JSON."""
    tables = {}
    for label, net in networks().items():
        plan = hf.solve(net)
        tables |= {f"{label or 'plan'}.{name}": getattr(plan, name) for name in PLAN_TABLES}
        tables |= {f"{label}{' ' * bool(label)}net.{name}": getattr(net, name) for name in NETWORK_TABLES}
    net, fleet = hf.example("beverages"), hf.design_fleet(hf.example_routes(), 1)
    tables |= {f"fleet.{name}": getattr(fleet, name) for name in ("types", "routes", "alternatives")}
    tables |= {f"{name}.history": hf.solve(net, name).history for name in ("gambarov", "benders", "prices")}
    tables["sites.history"] = hf.solve(hf.example("depots"), "prices").history
    tables["compare"] = hf.compare(net, "direct").table
    tables["scenarios"] = hf.scenarios(net, {"same": net})
    tables["curve"] = hf.hub_curve(hf.example("depots"), [4]).table
    return {name: list(table) for name, table in (tables | written()).items()}


def written():
    """What the commands print as JSON, and the sheets of a plan's workbook."""
    found, network = {}, str(STORED / "beverages")
    with tempfile.TemporaryDirectory() as folder:
        plan, compared = f"{folder}/plan.xlsx", f"{folder}/compared.xlsx"
        commands = {
            "compare": ["--methods", "direct"],
            "fleet": ["--types", "1"],
            "solve": [network, "--out", plan],
            "solve --baseline": [plan, network, "--out", compared],
            "verify": [network, plan],
            "curve": [network, "--min-open", "5"],
            "scenarios": [network, str(STORED / "changes.csv")],
            "check": [network],
            "check --draft": [f"{folder}/draft.toml", network],
            "solve missing.xlsx": [],
        }
        for name, arguments in commands.items():
            answer = found[f"{name} --json"] = json.loads(printed([*name.split(), *arguments, "--json"]))
            for key in answer.keys() & {"baseline", "table"}:
                found[f"{name} --json {key}"] = answer[key][0] if key == "table" else answer[key]
        sheets = found["workbook"] = pd.read_excel(compared, sheet_name=None, engine="calamine")
    return found | {f"workbook {name}": sheet for name, sheet in sheets.items()}


def components():
    """The names in each Pyomo model, with the kind and the first index of those that a user builds on."""
    net, build = hf.example("beverages"), hf.models
    models = {f"full_model {label}".strip(): build.full_model(one) for label, one in networks().items()}
    models |= {
        "mutable": build.full_model(net, mutable=True),
        "inbound_model": build.inbound_model(net, "juice"),
        "outbound_model": build.outbound_model(net, "juice"),
        "master_model": build.master_model(net),
        "cut_master_model": build.cut_master_model(net),
        "fleet_model": build.fleet_model(hf.example_routes(), 1),
    }

    def described(part):
        kind = part.ctype.__name__
        first = min(map(str, part.keys()), default="") if kind in ("Var", "Constraint", "Expression") else ""
        return f"{kind} {part.local_name} {first}".strip()

    return {name: sorted(map(described, model.component_objects())) for name, model in models.items()}


if __name__ == "__main__":
    parts = {"signatures": signatures(), "flags": flags(), "results": results(), "components": components()}
    lines = {
        name: ",\n".join(f"  {json.dumps(key)}: {json.dumps(part[key])}" for key in sorted(part))
        for name, part in parts.items()
    }
    print("{\n" + ",\n".join(f' "{name}": {{\n{text}\n }}' for name, text in lines.items()) + "\n}")
