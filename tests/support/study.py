"""Seeded random studies, and a model of them, written from the manual, that shares no code with hubflow."""

import itertools
from collections import defaultdict

import highspy
import numpy as np
import pandas as pd
from planning import given

LINEAR = (
    "modes",
    "lead",
    "backorders",
    "plant_stock",
    "inventory",
    "bom",
    "feed",
    "carbon",
    "service",
    "own",
)
WHOLE = ("sites", "single", "loads", "existing", "phased")
AMPLE = 5000


def study_tables(seed, features=LINEAR, sinks=3):
    """With about half of these features."""
    random = np.random.default_rng(seed)
    has = {name for name in features if random.random() < 0.5}

    def some(share, *values):
        return values[random.integers(len(values))] if random.random() < share else None

    def amount(most):
        return float(random.integers(0, int(most) + 1))

    periods, products = range(1, random.integers(2, 5)), ["p0", "p1"][: random.integers(1, 3)]
    sources, hubs, sinks = (
        [f"{letter}{at}" for at in range(count)]
        for letter, count in (("s", random.integers(1, 4)), ("h", random.integers(1, 4)), ("d", sinks))
    )
    need, parts = 5 * len(sinks), ["c0", "c1"] * ("bom" in has)
    t = defaultdict(list)
    t["products"] = [{"product": name, "size": some(1, 1, 1, 2, 0.5)} for name in products + parts]
    for sink, product in itertools.product(sinks + hubs[:1] * ("own" in has), products):
        late = some(0.7 * ("backorders" in has), 0.5, 2, 6)
        for period in periods:
            row = {"sink": sink, "product": product, "period": period, "quantity": amount(9)}
            t["demand"].append(row | {"shortage_cost": some(0.93, 40, 90), "backorder_cost": late})
    for source, product in itertools.product(sources + hubs[-1:] * ("own" in has), products + parts):
        row = {
            "source": source,
            "product": product,
            "cost": amount(6),
            "co2": amount(3) if "carbon" in has else None,
        }
        t["supply"].append(row | {"quantity": some(0.9, 0, need / 2, need, 2 * need)})
    if parts:
        t["bom"] = [("p0", "c0", 0.5), ("c0", "c1", 1.25), (products[-1], "c1", 2)][: random.integers(1, 4)]
        t["bom"] = [dict(zip(("product", "component", "quantity"), row, strict=True)) for row in t["bom"]]

    def site(tier, name, stores):
        row = {tier: name, "capacity": some(0.7, need, 2 * need, 4 * need)}
        row |= {"storage": some(0.6, 0, need, 3 * need), "holding_cost": amount(2)} if stores else {}
        row |= {"fixed_cost": some(0.7, 20, 150), "open": some(0.1, "yes", "no")} if "sites" in has else {}
        if has & {"existing", "phased"}:
            row |= {"existing": some(0.8, "yes", "no"), "period_cost": some(0.7, 10, 60)}
            row |= {"opening_cost": some(0.6, 15, 100), "closing_cost": some(0.6, 15, 100)}
        return row

    stores = random.random() < 0.7
    t["sources"] = [site("source", name, "plant_stock" in has) for name in sources]
    t["hubs"] = [
        site("hub", name, stores) | {"cost": amount(2), "co2": some("carbon" in has, 0, 1)} for name in hubs
    ]
    legs = [("inbound", sources, hubs, 1), ("outbound", hubs, sinks, 1), ("direct", sources, sinks, 0.15)]
    legs += [("transfer", hubs, hubs, 0.25), ("feed", sources, sources, 0.6 * bool(has & {"bom", "feed"}))]
    for leg, origins, destinations, share in [*legs, ("feed", hubs, sources, 0.2 * ("feed" in has))]:
        for origin, destination in itertools.product(origins, destinations):
            modes = ["road", *["rail", "sea"][: random.integers(3)]] if "modes" in has else [None]
            for mode in modes if origin != destination and random.random() < share else []:
                row = {
                    "origin": origin,
                    "destination": destination,
                    "leg": leg,
                    "mode": mode,
                    "cost": 1 + amount(7),
                }
                row |= {"capacity": some(0.5 * (seed % 3 > 0) * (mode != "road"), need / 3, need)}
                row |= {"lead_periods": some(0.3 * ("lead" in has) * (mode != "road"), 0, 1, 1, 2)}
                row |= {"distance": 100 * amount(6)} if "service" in has else {}
                row |= {"co2": amount(5)} if "carbon" in has else {}
                if "loads" in has and random.random() < 0.25:
                    row |= some(
                        1, {"load_size": 7, "load_cost": 9}, {"load_cost": 12}, {"minimum_if_used": 8}
                    )
                t["lanes"].append(row)
    for name, product in itertools.product(sources + hubs, [None, products[0]]):
        if "inventory" in has and random.random() < 0.3:
            row = {
                "site": name,
                "product": product,
                "opening": some(0.6, 3, need),
                "minimum": some(0.3, 1, 2),
            }
            row |= {
                "cover_periods": some(0.3, 0.25, 1),
                "closing": some(0.3, 4),
                "holding_cost": some(0.4, 0, 3),
            }
            t["inventory"].append(row)
    if "service" in has:
        t["service"] = [{"max_distance": 300, "min_share": some(1, 0.2, 0.5, 0.7), "product": None}]
        t["service"] += [{"max_distance": 500, "min_share": 0.6, "product": "p0"}] * random.integers(2)
    if any(lane["mode"] == "rail" for lane in t["lanes"]) and seed % 2:
        t["limits"] = [{"limit": "wagons", "mode": "rail", "maximum": need / 2}]
    settings = (
        {"carbon_price": some(0.6, 0.3, 2), "max_co2": some(0.6, 4 * need * len(periods))}
        if "carbon" in has
        else {}
    )
    settings |= {"single_source": some("single" in has, "yes"), "phased": some("phased" in has, "yes")}
    settings |= {"max_open": some(0.3 * bool(has & {"sites", "phased"}), 1, 2)}
    t["settings"] = [{"name": name, "value": value} for name, value in settings.items() if value is not None]
    return {name: pd.DataFrame(rows).dropna(axis=1, how="all") for name, rows in t.items() if rows}


class _Program:
    def __init__(self):
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 1e-9)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-9)

    def amount(self, cost=0, most=np.inf):
        return self.highs.addVariable(0, most, cost)

    def whole(self, cost=0, most=1):
        return self.highs.addIntegral(0, most, cost)

    def keep(self, terms, least=-np.inf, most=np.inf):
        """`terms` are (variable, weight)."""
        merged = defaultdict(float)
        for variable, weight in terms:
            merged[variable.index] += weight
        self.highs.addRow(
            least, most, len(merged), np.array(list(merged), np.int32), np.array(list(merged.values()))
        )


def study_optimum(tables):
    """The least cost, or None."""
    rows = defaultdict(list, {name: table.to_dict("records") for name, table in tables.items()})
    settings = {row["name"]: row["value"] for row in rows["settings"]}
    size, last = (
        {row["product"]: row["size"] for row in rows["products"]},
        int(tables["demand"]["period"].max()),
    )
    periods, lp = range(1, last + 1), _Program()
    sites = {row.get("hub") or row["source"]: row for row in rows["hubs"] + rows["sources"]}
    is_open = _open_sites(lp, sites, periods, settings)
    balance, load, shipped, co2, delivered = defaultdict(list), defaultdict(list), defaultdict(list), [], []
    by_mode, serves = defaultdict(list), defaultdict(dict)

    for lane, period in itertools.product(rows["lanes"], periods):
        origin, destination, arrival = (
            lane["origin"],
            lane["destination"],
            period + int(given(lane, "lead_periods", 0)),
        )
        if arrival > last:
            continue
        hub = sites[destination] if destination[0] == "h" else {}
        flows = {product: lp.amount(lane["cost"] + hub.get("cost", 0)) for product in size}
        by_size = [(flow, size[product]) for product, flow in flows.items()]
        lp.keep(by_size, most=given(lane, "capacity", np.inf))
        if given(lane, "load_cost") is not None:
            loads = lp.whole(lane["load_cost"], AMPLE if given(lane, "load_size") else 1)
            lp.keep([*by_size, (loads, -given(lane, "load_size", AMPLE))], most=0)
        if given(lane, "minimum_if_used"):
            used = lp.whole()
            (
                lp.keep([*by_size, (used, -AMPLE)], most=0),
                lp.keep([*by_size, (used, -lane["minimum_if_used"])], 0),
            )
        for name, when in ((origin, period), (destination, arrival)):
            if name in sites:
                lp.keep([*by_size, (is_open[name, when], -AMPLE)], most=0)
        if destination[0] == "d" and "single_source" in settings:
            if origin not in serves[destination]:
                serves[destination][origin] = lp.whole()
            lp.keep([*by_size, (serves[destination][origin], -AMPLE)], most=0)
        load[destination, arrival] += by_size if hub else []
        for product, flow in flows.items():
            (
                balance[origin, product, period].append((flow, -1)),
                balance[destination, product, arrival].append((flow, 1)),
            )
            (
                shipped[origin, product, period].append(flow),
                by_mode[given(lane, "mode"), period].append((flow, 1)),
            )
            co2.append((flow, given(lane, "co2", 0) + given(hub, "co2", 0)))
            delivered += [(flow, product, given(lane, "distance"))] * (destination[0] == "d")
    for origins in serves.values():
        lp.keep([(choice, 1) for choice in origins.values()], most=1)
    for limit, period in itertools.product(rows["limits"], periods):
        lp.keep(by_mode[limit["mode"], period], most=limit["maximum"])

    for row, period in itertools.product(rows["supply"], periods):
        name, made = row["source"], lp.amount(row["cost"], given(row, "quantity", np.inf))
        lp.keep([(made, 1), (is_open[name, period], -AMPLE)], most=0)
        balance[name, row["product"], period].append((made, 1)), co2.append((made, given(row, "co2", 0)))
        load[name, period] += [(made, size[row["product"]])] * (name[0] == "s")
        for part in (part for part in rows["bom"] if part["product"] == row["product"]):
            balance[name, part["component"], period].append((made, -part["quantity"]))

    waiting = defaultdict(list)
    for row in rows["demand"]:  # in order of period
        sink, product, period = row["sink"], row["product"], row["period"]
        got, before = lp.amount(), waiting[sink, product]
        unmet = [(lp.amount(row["shortage_cost"], row["quantity"]), 1)] if given(row, "shortage_cost") else []
        waiting[sink, product] = (
            [lp.amount(row["backorder_cost"])] if given(row, "backorder_cost") and period < last else []
        )
        late = [*((order, 1) for order in waiting[sink, product]), *((order, -1) for order in before)]
        lp.keep([(got, 1), *unmet, *late], row["quantity"], row["quantity"])
        balance[sink, product, period].append((got, -1))
        if sink in sites:
            delivered.append((got, product, 0)), lp.keep([(got, 1), (is_open[sink, period], -AMPLE)], most=0)

    for (name, site), period in itertools.product(sites.items(), periods):
        lp.keep(load[name, period], most=given(site, "capacity", np.inf))
        policy, stored = {given(row, "product"): row for row in rows["inventory"] if row["site"] == name}, []
        for product in size if policy or "holding_cost" in site else ():
            rule, now = policy.get(product, policy.get(None, {})), is_open[name, period]
            stock = lp.amount(given(rule, "holding_cost", given(site, "holding_cost", 0)))
            balance[name, product, period] += [(stock, -1), (now, given(rule, "opening", 0) * (period == 1))]
            balance[name, product, period + 1] += [(stock, 1)] * (period < last)
            lp.keep(
                [
                    (stock, 1),
                    (now, -max(given(rule, "minimum", 0), given(rule, "closing", 0) * (period == last))),
                ],
                0,
            )
            lp.keep(
                [
                    (stock, 1),
                    *((flow, -given(rule, "cover_periods", 0)) for flow in shipped[name, product, period]),
                ],
                0,
            )
            lp.keep([(stock, 1), (now, -AMPLE)], most=0), stored.append((stock, size[product]))
        lp.keep(stored, most=given(site, "storage", np.inf))
    for terms in balance.values():
        lp.keep(terms, 0, 0)

    for row in rows["service"]:
        counted = [given(row, "product")] if given(row, "product") else list(size)
        near = [
            (flow, 1)
            for flow, product, distance in delivered
            if product in counted and distance <= row["max_distance"]
        ]
        lp.keep(
            near,
            row["min_share"] * sum(one["quantity"] for one in rows["demand"] if one["product"] in counted),
        )
    lp.keep([*co2, (lp.amount(settings.get("carbon_price", 0), settings.get("max_co2", np.inf)), -1)], 0, 0)
    lp.highs.run()
    return (
        lp.highs.getObjectiveValue()
        if lp.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        else None
    )


def _open_sites(lp, sites, periods, settings):
    is_open, costs = {}, ("fixed_cost", "opening_cost", "closing_cost", "period_cost")
    for name, site in sites.items():
        states, exists = (
            [lp.whole(given(site, "period_cost", 0)) for _ in periods],
            given(site, "existing") == "yes",
        )
        is_choice = any(given(site, cost) for cost in (*costs, "open")) or (
            name[0] == "h" and "max_open" in settings
        )
        for state in states:
            lp.keep([(state, 1)], given(site, "open") == "yes" or not is_choice, given(site, "open") != "no")
        for earlier, later in itertools.pairwise(states if exists else states[::-1]):
            lp.keep([(earlier, 1), (later, -1)], 0, "phased" in settings)
        ever = lp.amount(given(site, "fixed_cost", 0) + given(site, "opening_cost", 0) * (not exists))
        lp.keep([(ever, 1), (states[0 if exists else -1], -1)], 0, 0)
        lp.keep([(lp.amount(given(site, "closing_cost", 0) * exists), 1), (states[-1], 1)], 1, 1)
        is_open |= {(name, period): state for period, state in zip(periods, states, strict=True)}
    for period in periods:
        lp.keep(
            [(is_open[name, period], 1) for name in sites if name[0] == "h"],
            most=settings.get("max_open", np.inf),
        )
    return is_open
