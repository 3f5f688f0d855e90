"""Imports point one way: instances, models, solvers, driver."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import hubflow as hf

ROOT = Path(__file__).parent.parent
LAYERS = ["instances", "models", "solvers", "driver"]
BANNED = {
    "instances": ("pyomo", "highspy", "numba", "matplotlib"),
    "models": ("highspy", "numba", "matplotlib", "pyomo.opt", "pyomo.contrib"),
    "solvers": ("matplotlib", "hubflow.instances.reading", "hubflow.instances.writing"),
    "driver": (),
}


def breaches(layer, source):
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "print" and layer != "driver":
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
            if upward or package in ("", *LAYERS) or name.startswith(BANNED[layer]):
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


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        path.parent.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(
        ".".join(["hubflow", *folder.parts]).replace(".driver", "") for folder in folders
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
