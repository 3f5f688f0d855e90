"""Lower bounds for the paper's loop, which has only that of (22)."""

from contextlib import ExitStack
from functools import partial

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.problem import FlowProblem
from hubflow.solvers.prices.master.column_master import ColumnMaster
from hubflow.solvers.prices.pricing import PricedProducts
from hubflow.solvers.prices.search import PriceSearch
from hubflow.solvers.prices.trust_region import TrustRegion
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.runtime.pool import despite_lost_workers
from hubflow.solvers.runtime.run import Run


def search_beside(problem: FlowProblem, run: Run, price: Floats, stack: ExitStack) -> PriceSearch:
    """The search of `prices`, from the duals of (18). A loop takes its bound, and none of its plans."""
    with run.building():
        products = stack.enter_context(PricedProducts(problem, run.settings))
    region = TrustRegion(price if run.start is None else run.start.price, problem.typical_cost / 10)
    return PriceSearch(
        products, partial(ColumnMaster, products, run), region, min(tol.SAFE_GAP, run.settings.gap)
    )


def certificate_at(problem: FlowProblem, run: Run, price: Floats) -> Certificate:
    """A master's cuts lie below Φ, so at its prices L(λ) is at least its bound, and easier to check."""
    try:
        with PricedProducts(problem, run.settings) as products:
            return despite_lost_workers(partial(products.solve, price, problem.typical_cost / 10)).certificate
    except SolverError as error:  # the plan stands, with the weaker bound of the prices alone
        run.give_up(error)
        return Certificate(price, Certificate.free(problem).supply_dual)
