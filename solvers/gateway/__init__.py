"""The one way from a Pyomo model to a solver."""

from hubflow.models.pyomo.process_state import quiet_pyomo
from hubflow.solvers.gateway.choice import Solver, choose_solver, installed_solvers
from hubflow.solvers.gateway.session import Outcome, Session, WrongDuals

__all__ = ["Outcome", "Session", "Solver", "WrongDuals", "choose_solver", "installed_solvers", "quiet_pyomo"]
