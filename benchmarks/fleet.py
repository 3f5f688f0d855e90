"""How long three types take, beside the Pyomo model and on ten times the routes.

python benchmarks/fleet.py [ROUTES]      without a file, the built-in example
"""

import argparse
import timeit

import numpy as np
import pandas as pd

import hubflow as hf

COMMON_GRID = hf.FleetGrid(mach=0.02, seats=25, range_km=1000)


def tenfold(routes: hf.Routes) -> hf.Routes:
    """Ten copies with distances and flows shaken, so that there are ten times the breakpoints too."""
    table, random = routes.table, np.random.default_rng(0)
    copies = [
        table.assign(
            origin=table["origin"] + f" {copy}",
            distance_km=table["distance_km"] * random.uniform(0.95, 1, len(table)),
            passengers=table["passengers"] * random.uniform(0.5, 1.5, len(table)),
        )
        for copy in range(10)
    ]
    return hf.Routes(pd.concat(copies, ignore_index=True))


def timed(label: str, routes: hf.Routes, method: str, grid: hf.FleetGrid | None = None) -> float:
    """The best of three runs."""
    costs = []
    runs = timeit.repeat(
        lambda: costs.append(hf.design_fleet(routes, 3, method, grid=grid).cost), number=1, repeat=3
    )
    print(f"{label:<28}{len(routes):>8,} routes{min(runs):>8.3f} s{costs[0] / 1e6:>12,.1f} million")
    return min(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("routes", nargs="?", help="a routes file")
    path = parser.parse_args().routes
    routes = hf.read_routes(path) if path else hf.example_routes()

    once = timed("dp, refined", routes, "dp")
    ten_times = timed("dp, refined", tenfold(routes), "dp")
    recursion = timed("dp, common grid", routes, "dp", COMMON_GRID)
    pyomo = timed("direct (HiGHS), common grid", routes, "direct", COMMON_GRID)
    print(f"Ten times the routes take {ten_times / once:.1f} times as long.")
    print(f"On one grid, direct takes {pyomo / recursion:.0f} times as long as dp.")


if __name__ == "__main__":
    main()
