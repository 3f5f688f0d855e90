import json
import os
import subprocess
import sys

import highspy
import pandas as pd
import pytest
from networks import need, network

import hubflow as hf
from hubflow.cli import main

AWKWARD = ["=A1+1", "<b>$x$</b>", "a b", "a_b", "東京", "大阪", "1e5,[x]'\"", "\x1b[31m" + "long" * 80]


def awkward_network():
    source, hubs, sinks = AWKWARD[0], AWKWARD[1:4], AWKWARD[4:]
    lanes = {(source, hub): at for at, hub in enumerate(hubs)} | {
        (hub, sink): (1, 9) for hub in hubs for sink in sinks
    }
    return network(
        {source: 20}, dict.fromkeys(sinks, 3), dict.fromkeys(hubs, 5), lanes
    ), 5 * 1 + 5 * 2 + 2 * 3


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hf.example("williams").write("net")

    def run(*args):
        status = main(args)
        return status, *capsys.readouterr()

    return run


def test_compare_without_a_path_runs_all_four_methods():
    result = subprocess.run(
        [sys.executable, "-m", "hubflow", "compare"], capture_output=True, text=True, check=True
    )
    assert "All 4 results are verified and agree" in result.stdout
    assert "built-in example" in result.stderr


def test_json_is_one_object_and_nothing_else(run):
    status, out, _ = run(
        "solve", "net", "--json", "--method", "prices", "--out", "plan.xlsx", "--plot", "plan.png"
    )
    expected = {"status": "optimal", "method": "prices", "cost": 198_500, "bound": 198_500, "gap": 0}
    assert status == 0
    assert json.loads(out).items() >= expected.items()
    status, out, _ = run("compare", "net", "--json", "--methods", "direct,benders", "--solvers", "highs")
    assert json.loads(out)["agrees"]
    assert [row["method"] for row in json.loads(out)["table"]] == ["direct", "benders"]
    assert json.loads(run("check", "net", "--json")[1])["variables"] == 29


def test_a_method_that_does_not_apply_is_listed(run):
    assert run("example", "depots", "depots.xlsx")[0] == 0
    status, out, _ = run("compare", "depots.xlsx", "--plot", "steps.svg")
    assert status == 0
    assert out.count("not applicable") == out.count("fixed costs") == 2


@pytest.mark.parametrize("name", ["routes.csv", "routes.xlsx"])
def test_compare_takes_routes(run, name):
    hf.Routes(hf.example_routes().table[:12]).write(name)
    status, out, _ = run("compare", name, "--json")
    assert (status, {row["method"] for row in json.loads(out)["table"]}) == (0, {"dp", "direct"})
    assert "12 routes pass" in run("check", name)[1]
    assert run("compare", name, "--workers", "2")[0] == 2


def test_methods_that_disagree_exit_with_1(run, monkeypatch):
    real = hf.comparing.solve
    monkeypatch.setattr(
        hf.comparing,
        "solve",
        lambda net, method, *a, **k: real(net.scale_costs(2) if method == "prices" else net, method, *a, **k),
    )
    status, out, _ = run("compare", "net", "--methods", "direct,prices")
    assert status == 1
    assert "DO NOT agree" in out


@pytest.mark.parametrize("command", ["solve", "compare", "check"])
def test_an_infeasible_network_exits_with_1(run, command):
    hf.example("williams").scale_demand(2).write("big")
    status, out, err = run(command, "big", "--json")
    assert (status, json.loads(out)["status"]) == (1, "infeasible")
    assert "80,000 short" in err


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["solve", "nowhere"], "nowhere"),
        (["solve", "net", "--solver", "hihgs"], 'Did you mean "highs"'),
        (["solve", "net", "--out", "net"], "input"),
        (["solve", "net", "--plot", "plan.doc"], ".png"),
        (["solve", "nowhere", "--out", "plan.csv"], ".xlsx"),
        (["solve", "net", "--gap", "7"], "gap"),
        (["solve", "net", "--method", "direct", "--workers", "2"], "workers"),
        (["compare", "--methods", "simplex"], "no method"),
        (["compare", "--decimal", ","], "need a file"),
        (["export", "net", "model.txt"], ".lp or .mps"),
        (["example", "beverages", "net"], "Will not replace"),
    ],
)
def test_bad_input_exits_with_2_and_harms_nothing(run, args, message):
    status, _, err = run(*args)
    assert status == 2
    assert message in err
    assert hf.read("net") == hf.example("williams")


def test_reading_flags(run, tmp_path):
    pd.read_csv("net/demand.csv").rename(columns={"quantity": "Zork"}).to_csv("net/blorp.csv", index=False)
    (tmp_path / "net" / "demand.csv").unlink()
    status, out, _ = run("solve", "net", "--table", "demand=blorp", "--column", "Zork=quantity")
    assert status == 0
    assert "198,500" in out


@pytest.mark.parametrize("out", ["plan", "plan.xlsx"])
def test_written_results(run, out):
    assert run("solve", "net", "--out", out, "--quiet")[2] == ""
    names = ["summary", "flows", "hubs", "shortages", "unused_supply", "history"]
    tables = (
        pd.read_excel(out, names, engine="openpyxl")
        if "." in out
        else {name: pd.read_csv(f"{out}/{name}.csv") for name in names}
    )
    assert tables["summary"]["cost"][0] == tables["flows"]["cost"].sum() == 198_500
    assert tables["unused_supply"]["quantity"].sum() == 350_000 - 215_000


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("reader", ["highs", "glpk", "cbc"])
def test_any_names_survive_export_and_file_based_solvers(run, tmp_path, suffix, reader):
    need(reader)
    net, optimum = awkward_network()
    net.write("odd")
    name = f"model.{suffix}"
    assert run("export", "odd", name)[0] == 0
    assert hf.solve(net, solver=reader).cost == optimum
    if reader == "highs":
        highs = highspy.Highs()
        highs.readModel(name)
        highs.run()
        assert (highs.getNumCol(), highs.getObjectiveValue()) == (net.variables, optimum)
    else:
        glpk = ["glpsol", "--lp" if suffix == "lp" else "--freemps", name, "-o", "answer"]
        subprocess.run(
            glpk if reader == "glpk" else ["cbc", name, "-solve", "-solu", "answer"],
            check=True,
            capture_output=True,
        )
        assert (f"= {optimum} (MIN" if reader == "glpk" else f"objective value {optimum}.0") in (
            tmp_path / "answer"
        ).read_text()


def test_names_stay_text_wherever_they_are_shown(tmp_path):
    net, _ = awkward_network()
    plan = hf.solve(net)
    assert "<b>" not in plan._repr_html_()
    assert "&lt;b&gt;" in plan._repr_html_()
    assert "\x1b" not in repr(hf.verify(net.scale_demand(2, sink=AWKWARD[-1]), plan))
    plan.write(tmp_path / "plan.xlsx")
    assert pd.read_excel(tmp_path / "plan.xlsx", "flows", engine="openpyxl")["origin"][0] == "=A1+1"
    plan.write(tmp_path / "plan")
    assert "\n=" not in (tmp_path / "plan" / "flows.csv").read_text("utf-8")


def test_the_rules_on_sites_as_flags(run):
    run("example", "depots", "depots.xlsx")
    net = hf.example("depots").with_settings(max_open=2, single_source=True)
    status, out, _ = run("solve", "depots.xlsx", "--max-open", "2", "--single-source", "--json")
    assert (status, json.loads(out)["cost"]) == (0, pytest.approx(hf.solve(net).cost))
    status, _, errors = run("check", "depots.xlsx", "--max-open", "1")
    assert status == 1 and "1 hub holds at most" in errors
    status, out, _ = run(
        "curve", "depots.xlsx", "--max-open", "3", "--json", "--plot", "curve.svg", "--out", "curve.xlsx"
    )
    assert (status, [row["hubs"] for row in json.loads(out)["table"]]) == (0, [1, 2, 3])


@pytest.mark.parametrize("closed", [["stdout"], ["stdout", "stderr"]])
def test_a_reader_that_leaves_costs_neither_the_file_nor_the_status(tmp_path, closed):
    def status(*arguments):
        reader, writer = os.pipe()
        os.close(reader)
        with open(writer, "wb") as pipe:
            command = [sys.executable, "-m", "hubflow", *arguments]
            return subprocess.run(command, cwd=tmp_path, **dict.fromkeys(closed, pipe)).returncode

    net = hf.example("beverages")
    net.write(tmp_path / "net")
    assert status("solve", "net", "--out", "plan") == 0
    assert hf.verify(net, tmp_path / "plan")
    hf.solve(net).flows.iloc[1:].to_csv(tmp_path / "short.csv", index=False)
    assert status("verify", "net", "short.csv") == 1


@pytest.mark.parametrize(
    ("lanes", "inventory", "rule"),
    [
        ({"minimum_if_used": [None, 10]}, {}, "lanes have a minimum_if_used"),
        ({}, {"site": ["A"], "closing": [99]}, "open sites follow the inventory table"),
    ],
)
def test_check_finds_that_only_a_choice_leaves_no_plan_and_names_the_rule(run, lanes, inventory, rule):
    hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": [50]}),
        demand=pd.DataFrame({"sink": ["C"], "period": [1], "quantity": [5]}),
        hubs=pd.DataFrame({"hub": ["A"], "capacity": [200], "fixed_cost": [1]}),
        lanes=pd.DataFrame({"origin": ["S", "A"], "destination": ["A", "C"], "cost": 1, **lanes}),
        **({"inventory": pd.DataFrame(inventory)} if inventory else {}),
    ).write("choice")
    for command in ("check", "solve"):
        status, _, errors = run(command, "choice")
        assert status == 1 and f"has a plan, but none in which {rule}." in errors
