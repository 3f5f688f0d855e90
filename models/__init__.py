"""Builders of plain, unsolved Pyomo models, and the aircraft cost model."""

from hubflow.models.edits.costs import add_cost
from hubflow.models.fleet.model import fleet_model
from hubflow.models.paper.masters import cut_master_model, master_model
from hubflow.models.paper.stage_problems import inbound_model, outbound_model
from hubflow.models.paper.transshipment import full_model

__all__ = [
    "add_cost",
    "cut_master_model",
    "fleet_model",
    "full_model",
    "inbound_model",
    "master_model",
    "outbound_model",
]
