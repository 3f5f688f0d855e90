"""Random networks of any size, for tests and benchmarks."""

from numbers import Integral

import numpy as np

from hubflow.instances.errors import DataError
from hubflow.instances.examples.company import company_tables
from hubflow.instances.network import Network
from hubflow.instances.text import listed
from hubflow.instances.vectors import Floats

FAMILIES = ("standard", "sparse", "tight", "random", "company")
_SIDE = 1000
_CENTRES = 12


def generate(
    sources: int = 10,
    hubs: int = 8,
    sinks: int = 50,
    products: int = 5,
    seed: int = 0,
    family: str = "standard",
    periods: int = 1,
) -> Network:
    """A feasible network that fits (1)–(6) exactly, or a company's. The same seed gives the same network.

    Sources and hubs lie anywhere on a 1000 × 1000 square and sinks gather round 12 centres. Inbound lanes
    cost 0.6 × distance + 5 and outbound lanes distance + 10. Demand is log-normal, every source makes every
    product, and hub capacities total 1.15 × demand. The other families change one thing each: `sparse` has
    1 to 3 sources for a product, `tight` has capacity 1.001 × demand, and `random` draws costs from 1..100.
    Only `company` goes beyond the paper, and may have several `periods`.
    """
    if family not in FAMILIES:
        raise DataError(f"There is no family {family!r}. There are: {listed(FAMILIES)}.")
    counts = {"sources": sources, "hubs": hubs, "sinks": sinks, "products": products, "periods": periods}
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < 1:
            raise DataError(f"{name} must be a whole number, 1 or more; got {count!r}.")
    if family == "company":
        return Network(**company_tables(sources, hubs, sinks, products, periods, seed))
    if periods > 1:
        raise DataError('Only family="company" has periods.')
    return Network.from_arrays(**generate_arrays(sources, hubs, sinks, products, seed, family))


def generate_arrays(
    sources: int, hubs: int, sinks: int, products: int, seed: int, family: str
) -> dict[str, Floats]:
    """The arguments of `Network.from_arrays` for the network that `generate` describes."""
    random = np.random.default_rng(seed)
    source_at, hub_at, centres = (random.uniform(0, _SIDE, (count, 2)) for count in (sources, hubs, _CENTRES))
    sink_at = centres[random.integers(_CENTRES, size=sinks)] + random.normal(0, 90, (sinks, 2))
    sink_size, product_size = random.lognormal(3, 0.7, (sinks, 1)), random.lognormal(0, 0.5, products)
    demand = sink_size * product_size * random.lognormal(0, 0.5, (sinks, products))
    weights = random.exponential(size=(sources, products))
    shares = random.uniform(0.5, 1.5, hubs)
    inbound, outbound = 0.6 * _distances(source_at, hub_at) + 5, _distances(hub_at, sink_at) + 10
    if family == "sparse":
        order = random.random((sources, products)).argsort(axis=0)
        weights *= order < random.integers(1, 4, products)
    if family == "random":
        inbound, outbound = random.uniform(1, 100, inbound.shape), random.uniform(1, 100, outbound.shape)
    return {
        "supply": weights / weights.sum(axis=0) * demand.sum(axis=0),
        "demand": demand,
        "capacity": shares / shares.sum() * demand.sum() * (1.001 if family == "tight" else 1.15),
        "inbound_cost": inbound,
        "outbound_cost": outbound,
    }


def _distances(origins: Floats, destinations: Floats) -> Floats:
    distances: Floats = np.linalg.norm(origins[:, None] - destinations, axis=2)
    return distances
