"""Advice for a network with no plan, applied exactly as it is printed."""

import re

import numpy as np
import pandas as pd
import pytest
from planning import planning_optimum, planning_tables, site_tables

import hubflow as hf

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")
CHANGE = re.compile(
    r"^  (\w+) (?:stock at )?(.+?)(?: in period (\S+))? "
    r"(holds|has a m\w+ of) (\S+?),? and needs (?:one that is )?(\S+)",
    re.MULTILINE,
)


def followed(net, advice):
    for kind, name, period, verb, *figures in CHANGE.findall(advice):
        bound, change = (float(figure.replace(",", "")) for figure in figures)
        when = {"period": period or None}
        if kind == "limit":
            side = {"minimum": bound - change} if "minimum" in verb else {"maximum": bound + change}
            net = net.with_limit(name, **side, **when)
        else:
            call = {"source": net.with_source_capacity, "store": net.with_storage}.get(
                kind, net.with_capacity
            )
            net = call(tuple(name.split(" → ")) if kind == "lane" else name, bound + change, **when)
    return net


def squeezed(seed):
    """With ample supply and awkward figures, so that the limits are what is short."""
    tables, random = (site_tables if seed % 4 == 0 else planning_tables)(seed), np.random.default_rng(seed)
    scale = 10.0 ** random.integers(-2, 6) * np.pi
    tables["supply"]["quantity"] = np.nan
    tables["demand"] = tables["demand"].assign(
        quantity=tables["demand"]["quantity"] * 3, shortage_cost=np.nan
    )
    figures = ["quantity", "capacity", "storage", "minimum", "maximum", "fixed_cost"]
    return tables, {
        name: table.assign(**{c: table[c].astype(float) * scale for c in figures if c in table})
        for name, table in tables.items()
    }


def test_printed_changes_give_a_plan():
    mended = 0
    for seed in range(8000, 8120):
        plain, tables = squeezed(seed)
        net = hf.Network(**tables)
        if planning_optimum(plain) is not None:
            continue
        with pytest.raises(hf.InfeasibleError) as error:
            hf.solve(net)
        advice = str(error.value)
        if CHANGE.search(advice) and "leaves out" not in advice:
            assert hf.solve(followed(net, advice)).status == "optimal", (seed, advice)
            mended += 1
        else:
            assert re.search("leaves out|may call for more|none in which", advice), (seed, advice)
    assert mended >= 40


def two_hubs(**more):
    return hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": [200]}),
        demand=pd.DataFrame({"sink": ["C"], "quantity": [100]}),
        hubs=pd.DataFrame({"hub": ["A", "B"], "capacity": [90, 100], **more}),
        lanes=pd.DataFrame({"origin": list("SASB"), "destination": list("ACBC"), "cost": 1}),
        limits=pd.DataFrame({"limit": ["quota"], "destination": ["B"], "minimum": 5, "maximum": 5}),
    )


def test_advice_names_the_rules_on_sites_that_it_leaves_out_and_each_limit_once():
    with pytest.raises(hf.InfeasibleError, match="leaves out that open hubs have minimums") as error:
        hf.solve(two_hubs(minimum=[None, 50]))
    assert str(error.value).count("quota") == 1


def test_no_plan_with_every_site_open_ends_the_search_at_once():
    net = hf.generate(4, 12, 60, 3)
    far = net.lanes[net.lanes["destination"] == "D1"].drop(columns="cost").assign(limit="far", maximum=1)
    net = hf.Network(
        net.supply, net.demand, net.hubs.assign(fixed_cost=9e4, capacity=None), net.lanes, limits=far
    )
    with pytest.raises(hf.InfeasibleError, match="limit far has a maximum of 1"):
        hf.solve(net, "prices", max_iterations=1)
