"""Each method's plan beside the optimum of the tests' own model."""

import pytest
from planning import planning_optimum

import hubflow as hf


def plans_and_optimum(tables, *methods, **options):
    """Where that model has no plan, every method must say so, and nothing is yielded."""
    optimum, net = planning_optimum(tables), hf.Network(**tables)
    for method in methods:
        if optimum is None:
            with pytest.raises(hf.InfeasibleError):
                hf.solve(net, method, **options)
        else:
            yield method, net, hf.solve(net, method, **options), optimum
