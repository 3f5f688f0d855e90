"""Networks shaped like a company's, on three seeds, each beside its peer. Prints the manual's table.

python benchmarks/companies.py
python benchmarks/companies.py --only year,sites --seeds 1
"""

import argparse
import time

import highspy
import numpy as np
import pandas as pd
from peers import clp_on, highs_with_choices, monolithic_lp

import hubflow as hf
from hubflow.instances.network import arrays_of

# Plants, hubs, sinks and products; the periods; and the gap to prove.
CASES = {
    "quarters": ((8, 25, 600, 40), 4, 1e-6),
    "year": ((8, 25, 600, 40), 12, 1e-6),
    "weeks": ((4, 15, 200, 20), 52, 1e-6),
    "study": ((8, 25, 600, 40), 12, 1e-6),
    "large": ((12, 40, 3000, 100), 12, 1e-6),
    "sites": ((4, 12, 150, 12), 12, 1e-4),
    "phased": ((4, 12, 150, 12), 4, 1e-4),
    "loads": ((4, 12, 150, 12), 12, 5e-3),
    "single": ((6, 20, 400, 20), 1, 5e-3),
}


def network(case: str, seed: int) -> hf.Network:
    shape, periods, _ = CASES[case]
    net = hf.generate(*shape, seed, "company", periods)
    hubs = net.hubs.drop_duplicates("hub").drop(columns="period", errors="ignore")
    tables = {
        "supply": net.supply,
        "demand": net.demand,
        "hubs": hubs,
        "lanes": net.lanes,
        "sources": net.sources,
        "products": pd.DataFrame({"product": list(net.products), "size": arrays_of(net).size}),
    }
    return hf.Network(**tables | CHANGES[case](case, **tables)) if case in CHANGES else net


def as_study(case, hubs, lanes, demand, **_):
    """Rail beside the road into the hubs, extra capacity, a quarter of a period's cover, and back orders."""
    inbound = lanes[lanes["destination"].isin(hubs["hub"]) & ~lanes["origin"].isin(hubs["hub"])]
    rail = inbound.assign(mode="rail", cost=0.6 * inbound["cost"] + 1, capacity=hubs["capacity"].mean() / 10)
    regional = lanes.loc[~lanes["destination"].isin(hubs["hub"]), "origin"]
    return {
        "lanes": pd.concat([lanes.assign(mode="road"), rail]),
        "hubs": hubs.assign(extra_cost=6, extra_capacity=hubs["capacity"] / 5),
        "inventory": pd.DataFrame({"site": hubs["hub"][hubs["hub"].isin(regional)], "cover_periods": 0.25}),
        "demand": demand.assign(backorder_cost=25),
    }


def with_sites(case, hubs, demand, **_):
    share = np.sqrt(hubs["capacity"])
    rent = share / share.sum() * 12 * demand["quantity"].sum()
    return {
        "hubs": hubs.assign(capacity=2.5 * hubs["capacity"], fixed_cost=rent),
        "settings": pd.DataFrame({"name": ["single_source"], "value": ["yes" if case == "single" else "no"]}),
    }


def with_phases(case, **tables):
    """Every other hub exists."""
    hubs = with_sites(case, **tables)["hubs"]
    rent, exists = hubs.pop("fixed_cost"), np.where(np.arange(len(hubs)) % 2, "no", "yes")
    costs = {"period_cost": rent / CASES[case][1], "opening_cost": rent / 5, "closing_cost": rent / 10}
    return {
        "hubs": hubs.assign(existing=exists, **costs),
        "settings": pd.DataFrame({"name": ["phased"], "value": ["yes"]}),
    }


def with_loads(case, hubs, lanes, **_):
    """The lanes into hubs are paid by the truck, which holds a fortieth of what a hub does."""
    truck, is_paid = hubs["capacity"].mean() / 40, lanes["destination"].isin(hubs["hub"])
    cost = lanes["cost"]
    return {
        "lanes": lanes.assign(cost=cost.mask(is_paid, 0), load_size=truck, load_cost=truck * cost * is_paid)
    }


CHANGES = {
    "study": as_study,
    "phased": with_phases,
    "loads": with_loads,
    "sites": with_sites,
    "single": with_sites,
}


def against_peer(plan: hf.Plan, limit: float, gap: float) -> str:
    if gap > 1e-6:
        highs = highs_with_choices(plan.network, limit, gap)
        assert highs.getInfo().mip_dual_bound <= plan.cost * (1 + 1e-6)
        is_done = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return f"HiGHS {highs.getRunTime():.3g}" if is_done else f"HiGHS over {limit:.0f}"
    seconds, cost = clp_on(monolithic_lp(plan.network), limit)
    assert cost is None or np.isclose(cost, plan.cost, rtol=1.1e-6)
    return f"CLP over {limit:.0f}" if cost is None else f"CLP {seconds:.3g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", type=lambda text: text.split(","), default=list(CASES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--enough", type=float, default=30, help="stop the peer at so many times as long; 0: no peer"
    )
    args = parser.parse_args()
    for net in (hf.example("depots"), hf.generate(10, 10, 300, 10)):
        hf.solve(net, "prices", progress=False)  # compiles
    print("| Case | Seed | Variables | Seconds | Peer's seconds |\n" + "|---" * 5 + "|")
    for case in args.only:
        for seed in range(1, args.seeds + 1):
            net, gap, began = network(case, seed), CASES[case][2], time.perf_counter()
            plan = hf.solve(net, gap=gap, progress=False)
            seconds = time.perf_counter() - began
            assert plan.status == "optimal" and hf.verify(net, plan)
            peer = against_peer(plan, args.enough * seconds, gap) if args.enough and case != "large" else ""
            print(f"| {case} | {seed} | {net.variables:,} | {seconds:.3g} | {peer} |", flush=True)


if __name__ == "__main__":
    main()
