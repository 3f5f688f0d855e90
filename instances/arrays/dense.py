"""A network from the paper's dense arrays."""

import numpy as np
from numpy.typing import ArrayLike

from hubflow.instances.arrays.network_arrays import UNLIMITED, NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.text import counted
from hubflow.instances.vectors import Flags, Floats


def arrays_from_dense(
    supply: ArrayLike,
    demand: ArrayLike,
    capacity: ArrayLike,
    inbound_cost: ArrayLike,
    outbound_cost: ArrayLike,
) -> NetworkArrays:
    """See `Network.from_arrays`."""
    given = {
        "supply": supply,
        "demand": demand,
        "capacity": capacity,
        "inbound_cost": inbound_cost,
        "outbound_cost": outbound_cost,
    }
    a, b, d, c, c_hat = (_numbers(name, value) for name, value in given.items())
    a, b = (quantity[:, None] if quantity.ndim == 1 else quantity for quantity in (a, b))
    if faults := _shape_faults(a, b, d, c, c_hat) + _value_faults(a, b, d, c, c_hat):
        raise DataError("\n".join(faults))

    (n, q), m, r = a.shape, len(b), len(d)
    tail = np.concatenate([np.tile(np.arange(n), r), np.tile(np.arange(n, n + r), m)])
    head = np.concatenate([np.repeat(np.arange(n, n + r), n), np.repeat(np.arange(n + r, n + r + m), r)])
    blocks = [np.swapaxes(cost, 0, 1).reshape(cost.shape[0] * cost.shape[1], -1) for cost in (c, c_hat)]
    exists = np.concatenate([np.isfinite(block).any(axis=1) for block in blocks])
    shared = np.concatenate([b_[:, 0] if b_.shape[1] == 1 else np.full(len(b_), np.inf) for b_ in blocks])
    first = [0, len(blocks[0])]
    own = [(start, block) for start, block in zip(first, blocks, strict=True) if block.shape[1] > 1]
    override_lanes = np.concatenate(
        [start + np.arange(len(block)) for start, block in own] or [np.empty(0, int)]
    )
    override_costs = np.concatenate([block for _, block in own] or [np.empty((0, q))]).T
    is_own = np.isfinite(override_costs)
    renumbered = (np.cumsum(exists) - 1).astype(np.int32)[override_lanes]
    return NetworkArrays(
        sources=_names("S", n),
        hubs=_names("H", r),
        sinks=_names("D", m),
        products=_names("P", q),
        supply=np.where(a >= UNLIMITED, np.inf, a),
        production_cost=np.zeros((n, q)),
        demand=b.copy(),
        shortage_cost=np.full((m, q), np.inf),
        hub_capacity=np.where(d >= UNLIMITED, np.inf, d),
        handling_cost=np.zeros(r),
        fixed_cost=np.zeros(r),
        tail=tail[exists],
        head=head[exists],
        lane_cost=shared[exists],
        lane_capacity=np.full(np.count_nonzero(exists), np.inf),
        override_start=np.append(0, np.cumsum(is_own.sum(axis=1))),
        override_lane=np.broadcast_to(renumbered, is_own.shape)[is_own],
        override_cost=override_costs[is_own],
        coordinates=np.full((n + r + m, 2), np.nan),
    )


def _names(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{index}" for index in range(1, count + 1))


def _numbers(name: str, value: ArrayLike) -> Floats:
    try:
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be a rectangular array of numbers: {error}.") from None


def _shape_faults(a: Floats, b: Floats, d: Floats, c: Floats, c_hat: Floats) -> list[str]:
    axes = [
        ("supply", a, 2, "sources, products"),
        ("demand", b, 2, "sinks, products"),
        ("capacity", d, 1, "hubs,"),
    ]
    if faults := [
        f"{name} has shape {array.shape}. It must be ({meaning}), with at least one of each."
        for name, array, dimensions, meaning in axes
        if array.ndim != dimensions or array.size == 0
    ]:
        return faults
    (n, q), m, r = a.shape, len(b), len(d)
    if b.shape[1] != q:
        faults.append(
            f"demand has {counted(b.shape[1], 'product')} and supply has {q}. Give both the same columns."
        )
    for name, cost, shape, meaning in [
        ("inbound_cost", c, (n, r), "sources, hubs"),
        ("outbound_cost", c_hat, (r, m), "hubs, sinks"),
    ]:
        if cost.shape not in (shape, (*shape, q)):
            faults.append(
                f"{name} has shape {cost.shape}. It must be ({meaning}) = {shape}, "
                f"or {(*shape, q)} for costs per product."
            )
    return faults


def _value_faults(a: Floats, b: Floats, d: Floats, c: Floats, c_hat: Floats) -> list[str]:
    rules: list[tuple[str, Floats, Flags, str]] = [
        ("supply", a, a >= 0, "Use 0 or more, or inf for unlimited."),
        ("demand", b, (b >= 0) & (b < UNLIMITED), "Use a finite number, 0 or more."),
        ("capacity", d, d >= 0, "Use 0 or more, or inf for unlimited."),
        ("inbound_cost", c, c > -np.inf, "Use a number, or inf where there is no lane."),
        ("outbound_cost", c_hat, c_hat > -np.inf, "Use a number, or inf where there is no lane."),
    ]
    faults = []
    for name, array, fine, fix in rules:
        if not fine.all():
            wrong = np.argwhere(~fine)
            more = f" (and {len(wrong) - 1:,} more like it)" if len(wrong) > 1 else ""
            faults.append(f"{name}{wrong[0].tolist()} is {array[tuple(wrong[0])]}{more}. {fix}")
    return faults
