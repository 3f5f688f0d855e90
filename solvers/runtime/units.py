"""Units in which a network suits the absolute tolerances of solvers."""

import math

import numpy as np

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.text import number
from hubflow.instances.vocabulary.schema import column_of
from hubflow.models.problem import FlowProblem

_ODD, _FAR_APART = 1e3, 1e7


def quantity_unit(data: NetworkArrays) -> float:
    """Solvers' tolerances are absolute, so the smallest product must stay large, as far as the others allow."""
    totals = data.demand.sum(axis=0)
    if not totals.any():
        return 1.0
    unit = _unit(totals.sum() / np.count_nonzero(data.demand), 1, 1e5)
    finest, smallest = (
        10.0 ** math.floor(math.log10(total)) for total in (totals.max() / 1e8, totals[totals > 0].min())
    )
    return min(unit, max(smallest, finest))


def cost_unit(data: NetworkArrays, digits: int = 12) -> float:
    """The dearest cost comes to no more than `digits` digits."""
    bearable = 10.0 ** math.ceil(math.log10(data.dearest_cost or 1) - digits)
    return max(_unit(data.typical_cost, 1e-2, 1e4), bearable)


def has_odd_weights(problem: FlowProblem) -> bool:
    """Whether sizes or the weights of limits are far from 1."""
    weights = np.abs(np.append(problem.rows.unit, problem.network.size))
    return bool(((weights < 1 / _ODD) | (weights > _ODD)).any())


def extreme_figures(problem: FlowProblem) -> str:
    """For a solve that failed: a sentence on the figures of one kind that lie furthest apart, if they are far apart."""
    data = problem.network
    quantities = ("supply", "demand", "hub_capacity", "source_capacity", "lane_capacity", "hub_minimum")
    costs = ("lane_cost", "override_cost", "production_cost", "handling_cost", "shortage_cost")
    kinds = [
        {name: getattr(data, name) for name in names}
        for names in (quantities, costs, ["size"], ["term_weight"])
    ]
    kinds[0]["limit"] = problem.rows.most[~problem.rows.sized]
    kinds[1]["fixed_cost for each unit of demand"] = (data.choices.open_cost + data.choices.closed_cost) / (
        data.demand.sum() or 1
    )
    kinds[1] |= {
        name: values
        for (table, name), values in data.carried.items()
        if column_of(table, name).carried == "unit cost"
    }
    found = []
    for kind in kinds:
        ends = [
            (pick(sizes), name.replace("override_", "lane_").replace("term_", "").replace("_", " "))
            for name, values in kind.items()
            if len(sizes := np.abs(values[np.isfinite(values) & (values != 0)]))
            for pick in (np.min, np.max)
        ]
        if ends and max(ends)[0] > _FAR_APART * min(ends)[0]:
            found.append(
                " and ".join(f"a {name} of {number(value)}" for value, name in (min(ends), max(ends)))
            )
    advice = "Change a unit, or leave out a figure that stands for none or for no limit."
    return (
        f" The network has {'; '.join(found)}, too far apart for a solver's digits. {advice}" if found else ""
    )


def _unit(typical: float, least: float, most: float) -> float:
    """1, or the power of ten that brings a typical value to about 100."""
    return 1.0 if typical == 0 or least <= typical <= most else 10.0 ** (math.floor(math.log10(typical)) - 2)
