"""Built-in networks."""

from collections.abc import Callable

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.examples.drinks import beverages, seasonal, study
from hubflow.instances.network import Network, arrays_of, network_of
from hubflow.instances.text import did_you_mean, listed, plain


def example(name: str = "beverages") -> Network:
    """`williams`, `beverages`, `depots`, `seasonal` or `study`.

    - `williams`: the distribution problem in H. P. Williams, Model Building in Mathematical Programming,
      as Gurobi's modeling-examples give it. One product, direct and missing lanes, and surplus supply.
    - `beverages`: three products through five hubs, some of them full. It fits (1)–(6) exactly. The cities
      are real, and all figures are made up.
    - `depots`: the same with larger hubs that cost money to open, which makes it a MILP.
    - `seasonal`: the same cities from March to September, with a summer peak that the plants can meet only
      from stock, products of different sizes, and a limit on carbon.
    - `study`: that season with rail and sea, late orders, rules on stock, juice that is made from concentrate,
      a promise of service and a price on carbon.
    """
    if not isinstance(name, str) or name not in EXAMPLES:
        hint = did_you_mean(str(name), EXAMPLES)
        raise DataError(f'There is no example "{plain(name)}".{hint} There are: {listed(list(EXAMPLES))}.')
    return network_of(arrays_of(EXAMPLES[name]()))


def _williams() -> Network:
    costs = {
        "Liverpool": {"Newcastle": 0.5, "Birmingham": 0.5, "London": 1, "Exeter": 0.2}
        | {"C1": 1, "C3": 1.5, "C4": 2, "C6": 1},
        "Brighton": {"Birmingham": 0.3, "London": 0.5, "Exeter": 0.2, "C1": 2},
        "Newcastle": {"C2": 1.5, "C3": 0.5, "C5": 1.5, "C6": 1},
        "Birmingham": {"C1": 1, "C2": 0.5, "C3": 0.5, "C4": 1, "C5": 0.5},
        "London": {"C2": 1.5, "C3": 2, "C5": 0.5, "C6": 1.5},
        "Exeter": {"C3": 0.2, "C4": 1.5, "C5": 0.5, "C6": 1.5},
    }
    tons = {"C1": 50_000, "C2": 10_000, "C3": 40_000, "C4": 35_000, "C5": 60_000, "C6": 20_000}
    depots = {"Newcastle": 70_000, "Birmingham": 50_000, "London": 100_000, "Exeter": 40_000}
    return Network(
        supply=pd.DataFrame({"source": ["Liverpool", "Brighton"], "quantity": [150_000, 200_000]}),
        demand=pd.DataFrame(tons.items(), columns=["sink", "quantity"]),
        hubs=pd.DataFrame(depots.items(), columns=["hub", "capacity"]),
        lanes=pd.DataFrame(
            [(origin, *lane) for origin, lanes in costs.items() for lane in lanes.items()],
            columns=["origin", "destination", "cost"],
        ),
    )


EXAMPLES: dict[str, Callable[[], Network]] = {
    "williams": _williams,
    "beverages": beverages,
    "depots": lambda: beverages(fixed_costs=True),
    "seasonal": seasonal,
    "study": study,
}
