"""Plan multi-product flows through hubs, with a proof of every answer."""

from importlib.metadata import version as _version
from pathlib import Path as _Path

if not _Path(__file__).with_name("solvers").is_dir():  # a checkout without symbolic links
    __path__.append(str(_Path(__file__).parent.parent))

from hubflow import models
from hubflow.comparing import compare
from hubflow.comparison_result import Comparison
from hubflow.curve import HubCurve, hub_curve
from hubflow.exporting import export
from hubflow.fleet.design import Fleet, design_fleet
from hubflow.instances import Network, Routes, example, generate, read, read_routes
from hubflow.instances.errors import (
    DataError,
    HubflowError,
    HubflowWarning,
    InfeasibleError,
    MethodError,
    SolverError,
)
from hubflow.instances.examples.routes import example_routes, generate_routes
from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.cost_model import CostModel
from hubflow.models.fleet.grid import FleetGrid
from hubflow.models.fleet.rules import AircraftClass
from hubflow.plan import Plan
from hubflow.solvers.gateway import installed_solvers
from hubflow.solving import solve, solve_model
from hubflow.split import Split
from hubflow.verification import verify
from hubflow.whatif import scenarios

__version__ = _version("hubflow")

__all__ = [
    "AircraftClass",
    "AircraftCosts",
    "Comparison",
    "CostModel",
    "DataError",
    "Fleet",
    "FleetGrid",
    "HubCurve",
    "HubflowError",
    "HubflowWarning",
    "InfeasibleError",
    "MethodError",
    "Network",
    "Plan",
    "Routes",
    "SolverError",
    "Split",
    "compare",
    "design_fleet",
    "example",
    "example_routes",
    "export",
    "generate",
    "generate_routes",
    "hub_curve",
    "installed_solvers",
    "models",
    "read",
    "read_routes",
    "scenarios",
    "solve",
    "solve_model",
    "verify",
]
