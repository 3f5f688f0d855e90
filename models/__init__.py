"""Builders of plain, unsolved Pyomo models, and the aircraft cost model."""
