"""Random networks of any size, for tests and benchmarks."""

from numbers import Integral, Real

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
    *,
    missing: float = 0.0,
    slack: float | None = None,
    surplus: float = 0.0,
) -> Network:
    """A feasible network that fits (1)–(6) exactly, or a company's. The same seed gives the same network.

    Sources and hubs lie anywhere on a 1000 × 1000 square and sinks gather round 12 centres. Inbound lanes
    cost 0.6 × distance + 5 and outbound lanes distance + 10. Demand is log-normal, every source makes every
    product, and hub capacities total 1.15 × demand. The other families change one thing each: `sparse` has
    1 to 3 sources for a product, `tight` has capacity 1.001 × demand, and `random` draws costs from 1..100.
    Only `company` goes beyond the paper, and may have several `periods`.

    For the paper's families, `missing` is the share of lanes to leave out, as far as a plan remains. `slack` is the
    share by which the hubs' capacity exceeds the demand, and `surplus` that by which the supply does.
    """
    if family not in FAMILIES:
        raise DataError(f"There is no family {family!r}. There are: {listed(FAMILIES)}.")
    counts = {"sources": sources, "hubs": hubs, "sinks": sinks, "products": products, "periods": periods}
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < 1:
            raise DataError(f"{name} must be a whole number, 1 or more; got {count!r}.")
    shares = {"missing": missing, "slack": 0 if slack is None else slack, "surplus": surplus}
    for name, share in shares.items():
        if not (isinstance(share, Real) and 0 <= share < (1 if name == "missing" else np.inf)):
            raise DataError(
                f"{name} must be a share, such as 0.2, from 0{' to below 1' * (name == 'missing')}; got {share!r}."
            )
    if family == "company":
        if missing or surplus or slack is not None:
            raise DataError('family="company" has its own missing lanes, slack and surplus.')
        return Network(**company_tables(sources, hubs, sinks, products, periods, seed))
    if periods > 1:
        raise DataError('Only family="company" has periods.')
    arrays = generate_arrays(sources, hubs, sinks, products, seed, family)
    if slack is not None:
        arrays["capacity"] *= (1 + slack) * arrays["demand"].sum() / arrays["capacity"].sum()
    if missing:
        _drop_lanes(arrays, missing, np.random.default_rng([seed, 1]))
    arrays["supply"] *= 1 + surplus
    return Network.from_arrays(**arrays)


def _drop_lanes(arrays: dict[str, Floats], share: float, random: np.random.Generator) -> None:
    """At random, but for those of one plan by the north-west corner rule."""
    demand, capacity = arrays["demand"], arrays["capacity"]
    outbound = _north_west(capacity * demand.sum() / capacity.sum(), demand.sum(axis=1))
    through = outbound @ (demand / demand.sum(axis=1, keepdims=True))
    inbound = sum(map(_north_west, arrays["supply"].T, through.T))
    for cost, used in [(arrays["inbound_cost"], inbound), (arrays["outbound_cost"], outbound)]:
        spare = np.flatnonzero(used == 0)
        cost.flat[random.permutation(spare)[: round(share * cost.size)]] = np.inf


def _north_west(supply: Floats, demand: Floats) -> Floats:
    sent, received = supply.cumsum()[:, None], demand.cumsum()
    return np.asarray(
        (np.minimum(sent, received) - np.maximum(sent - supply[:, None], received - demand)).clip(0)
    )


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
