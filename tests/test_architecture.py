"""Imports point one way, with no circles, and no module reaches into another's private names."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import hubflow as hf

ROOT = Path(__file__).parent.parent
LAYERS = ["instances", "models", "solvers", "hubflow"]
BANNED = {
    "instances": ("pyomo", "highspy", "numba", "matplotlib"),
    "models": ("highspy", "numba", "matplotlib", "pyomo.opt", "pyomo.contrib"),
    "solvers": ("matplotlib", "hubflow.instances.reading", "hubflow.instances.write"),
    "hubflow": (),
}


def breaches(layer, source):
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "print" and layer != "hubflow":
            found.append("print")
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        prefix = f"{'.' * node.level}{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for name in (prefix + alias.name for alias in node.names):
            package, _, rest = name.partition(".")
            target = rest.partition(".")[0]
            upward = package == "hubflow" and (
                LAYERS.index(target) if target in LAYERS else 3
            ) > LAYERS.index(layer)
            if upward or package in ("", *LAYERS[:3]) or name.startswith(BANNED[layer]):
                found.append(name)
    return found


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    found = {path.name: breaches(layer, path.read_text("utf-8")) for path in (ROOT / layer).rglob("*.py")}
    assert len(found) > 3
    assert not any(found.values()), found


@pytest.mark.parametrize(
    "source",
    [
        "from hubflow.solvers import run",
        "import hubflow",
        "from hubflow import solve",
        "import highspy",
        "from . import x",
        "print(1)",
    ],
)
def test_the_check_catches_a_breach(source):
    assert breaches("models", source)


def modules():
    """The syntax tree of each, by the name it is imported under."""
    found = {}
    for layer in LAYERS:
        for path in (ROOT / layer).rglob("*.py"):
            parts = ["hubflow", *path.relative_to(ROOT).with_suffix("").parts]
            name = ".".join(parts).replace("hubflow.hubflow", "hubflow").removesuffix(".__init__")
            found[name] = ast.parse(path.read_text("utf-8"))
    return found


def imported(tree, known):
    """Also inside functions, and for type checking."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in known else node.module for name in names)


def circle(trees, group=lambda name: name):
    graph = defaultdict(set)
    for name, tree in trees.items():
        graph[group(name)] |= {group(other) for other in imported(tree, trees) if other in trees} - {
            group(name)
        }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def private_reaches(trees):
    """Uses of a private name that the module does not define, and another of ours does."""

    def defined(tree):
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                yield node.name
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                yield getattr(node, "id", None) or node.attr

    def used(tree):
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                yield node.attr
            elif isinstance(node, ast.ImportFrom):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "getattr":
                yield str(getattr(node.args[1], "value", ""))

    own = {name: set(defined(tree)) for name, tree in trees.items()}
    private = {word for words in own.values() for word in words if re.fullmatch(r"_[^_].*", word)}
    return {(name, word) for name, tree in trees.items() for word in set(used(tree)) & private - own[name]}


def test_there_are_no_import_circles():
    assert circle(modules()) is None
    in_solvers = {name: tree for name, tree in modules().items() if name.startswith("hubflow.solvers.")}
    assert circle(in_solvers, group=lambda name: name.split(".")[2]) is None


def test_no_module_reaches_into_anothers_private_names():
    assert private_reaches(modules()) == set()


def test_these_checks_catch_a_breach():
    def parsed(**sources):
        return {name: ast.parse(source) for name, source in sources.items()}

    assert circle(parsed(a="import b", b="def f():\n from a import g"))
    for reach in ("from a import _x", "a._x", "getattr(a, '_x')", "class B(A):\n def f(self): self._x"):
        assert private_reaches(parsed(a="_x = 1", b=reach)) == {("b", "_x")}


def test_only_the_registries_test_a_methods_name_and_only_the_gateway_a_solvers():
    names = {"gambarov", "benders", "prices", "dp", "highs", "cbc", "glpk", "gurobi", "scip"}
    found = []
    for name, tree in modules().items():
        for node in ast.walk(tree) if not name.endswith("registry") and ".gateway" not in name else ():
            if isinstance(node, ast.Compare):
                words = {leaf.value for leaf in ast.walk(node) if isinstance(leaf, ast.Constant)}
                if words & names or (
                    "direct" in words and "method" in ast.unparse(node)
                ):  # also a leg's name
                    found.append((name, ast.unparse(node)))
    assert found == []


def test_tolerances_have_names():
    found = [
        (name, function.name, node.value)
        for name, tree in modules().items()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, float) and 0 < node.value < 1e-4
    ]
    assert found == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        path.parent.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(
        ".".join(["hubflow", *folder.parts]).replace("hubflow.hubflow", "hubflow") for folder in folders
    )


def test_public_names_exist_and_are_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text("utf-8")
    for module in (hf, hf.models):
        assert [name for name in module.__all__ if not hasattr(module, name) or name not in manual] == []


def test_help_and_small_solves_load_neither_numba_nor_matplotlib():
    script = (
        "import contextlib, sys, hubflow as hf, hubflow.cli\n"
        "with contextlib.suppress(SystemExit): hubflow.cli.main(['--help'])\n"
        "repr(hf.solve(hf.generate())); assert hf.compare(hf.example('williams')).agrees\n"
        "print('loaded:', [name for name in ('numba', 'matplotlib') if name in sys.modules])"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "usage: hubflow" in output
    assert "loaded: []" in output


def test_folders_stay_small_and_few_modules_know_the_order_of_the_tiers():
    paths = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    assert max(Counter(path.parent for path in paths).values()) <= 20
    assert sum(bool(re.search("first_hub|first_sink", path.read_text("utf-8"))) for path in paths) <= 30
