"""Seeded random networks with every planning table, and an LP or MILP that shares no code with hubflow."""

import itertools
from collections import defaultdict

import highspy
import numpy as np
import pandas as pd

BLANK = np.nan
LEGS = {
    "sh": "inbound",
    "hd": "outbound",
    "sd": "direct",
    "hh": "transfer",
}  # a hub may share its name with its own supply


def planning_tables(seed, large=False, split=False):
    """With `split`, only what gambarov and benders can take. `large` is above the size at which compiling starts."""
    random = np.random.default_rng(seed)

    def chance(share):
        return random.random() < share

    def amount(most):
        return float(random.integers(0, int(most) + 1)) if whole else round(random.uniform(0, most), 3)

    def names(letter, most, many):
        return [f"{letter}{at}" for at in range(many if large else random.integers(1, most + 1))]

    def frame(rows, *columns):
        table = pd.DataFrame(rows, columns=columns)
        return table if periods != [None] else table.drop(columns="period", errors="ignore")

    whole, has_periods = chance(0.6), not split and chance(0.75)
    sources, hubs, sinks, products = (
        names("s", 3, 4),
        names("h", 4, 8),
        names("d", 4, 170 if has_periods else 500),
        names("p", 3, 6),
    )
    periods = names("", 4, 3) if has_periods else [None]
    own = [] if split else [hub for hub in hubs if chance(0.15)]
    shortage, size = (
        chance(0.6),
        {product: random.choice([1, 0.5, 2.5]) if seed % 3 else 1 for product in products},
    )
    demand = [
        (
            sink,
            product,
            period,
            amount(9) * chance(0.9),
            20 + amount(25) if shortage and chance(0.8) else BLANK,
        )
        for sink in sinks + own[:1]
        for product in products
        for period in periods
    ]
    need = 4.5 * len(sinks)  # of a product in a period
    room = need * sum(size.values())
    supply = [
        (
            source,
            product,
            period,
            BLANK if chance(0.1) else need / len(sources) + amount(2 * need / len(sources)),
            amount(9),
        )
        for source in sources
        for product in products
        for period in ([None, periods[-1]] if has_periods and chance(0.3) else periods)
    ]
    supply += [(hub, products[0], periods[0], amount(need), amount(2)) for hub in own[-1:]]
    stores = has_periods and chance(0.8)
    hub_rows = [
        (
            hub,
            period,
            BLANK if chance(0.2) else (room + amount(2 * room)) / len(hubs),
            amount(3),
            BLANK if chance(0.3) else amount(room / 2),
            amount(2),
        )
        for hub in hubs
        for period in [None, *(periods[:1] if has_periods and chance(0.3) else [])]
    ]
    hub_table = frame(hub_rows, "hub", "period", "capacity", "cost", "storage", "holding_cost")
    legs = [(sources, hubs, 1), (hubs, sinks, random.choice([1, 0.9])), (sources, sinks, 0.2 * chance(0.3))]
    legs.append((hubs, hubs, 0.6 * (not split and chance(0.35))))
    lanes, limited = [], 0 if split else 0.3 * chance(0.4) / (20 if large else 1)
    for origins, destinations, share in legs:
        for ends in itertools.product(origins, destinations):
            if ends[0] != ends[1] and (chance(share) or not lanes):
                for period in [None, *(periods[-1:] if has_periods and chance(0.1) else [])]:
                    lanes.append(
                        (*ends, period, 1 + amount(8), amount(room / len(hubs)) if chance(limited) else BLANK)
                    )
    limits = []
    for at in range(random.integers(0, 4)):
        period = random.choice([None, "all", periods[0]]) if has_periods else None
        scale = need / len(hubs) * (len(periods) if period == "all" else 1)
        least, most = amount(scale), scale + amount(3 * scale)
        bounds = [(least, BLANK), (BLANK, most), (least, most), (least, least)][random.integers(4)]
        for row in range(random.integers(1, 3)):
            origin, destination = lanes[random.integers(len(lanes))][:2]
            ends = [(origin, None), (None, destination), (origin, destination)][random.integers(3)]
            ends = (None, random.choice(hubs)) if split or (large and not row) else ends
            product, weight = (
                random.choice(products) if chance(0.4) else None,
                random.choice([1, 1, 3.1, 40, -1 if row else 2]),
            )
            limits.append(
                (
                    f"rule{at}",
                    *ends,
                    product,
                    period,
                    weight,
                    *((BLANK, BLANK) if row else weight * np.array(bounds)),
                )
            )
    plants = [
        (source, (room + amount(room)) / len(sources)) for source in sources if not split and chance(0.5)
    ]
    return {
        "supply": frame(supply, "source", "product", "period", "quantity", "cost"),
        "demand": frame(demand, "sink", "product", "period", "quantity", "shortage_cost"),
        "hubs": hub_table if stores else hub_table.drop(columns=["storage", "holding_cost"]),
        "lanes": frame(
            [(*lane, LEGS[lane[0][0] + lane[1][0]]) for lane in lanes],
            "origin",
            "destination",
            "period",
            "cost",
            "capacity",
            "leg",
        ),
        "products": frame(list(size.items()), "product", "size"),
        "sources": frame(plants, "source", "capacity"),
        "limits": frame(
            limits, "limit", "origin", "destination", "product", "period", "weight", "minimum", "maximum"
        ),
    }


def site_tables(seed, large=False):
    """The same networks with a mix of all the rules on sites."""
    tables, random = planning_tables(seed, large), np.random.default_rng(seed + 10**6)
    hubs, room = tables["hubs"], 4.5 * tables["demand"]["sink"].nunique()

    def column(names, share, *values):
        drawn = {
            name: values[random.integers(len(values))] if random.random() < share else None
            for name in names.unique()
        }
        return names.map(drawn)

    costs = [5.0 * room, 0.7 * room, 2.0 * room, 0.0]
    hubs = hubs.assign(fixed_cost=column(hubs["hub"], 0.8, *costs), capacity=hubs["capacity"] * 2)
    hubs["open"] = column(hubs["hub"], 0.3 * (random.random() < 0.4), "yes", "no")
    hubs["minimum"] = column(hubs["hub"], 0.6 * (random.random() < 0.4), room / 8, room / 3)
    plants = (
        tables["supply"].loc[tables["supply"]["source"].str.startswith("s"), ["source"]].drop_duplicates()
    )
    plants = plants.merge(tables["sources"].astype({"source": plants["source"].dtype}), how="left")
    plants["fixed_cost"] = column(plants["source"], 0.8 * (random.random() < 0.5), *costs)
    plants["open"] = column(plants["source"], 0.1, "yes", "no")
    count = hubs["hub"].nunique()
    settings = {
        "max_open": random.integers(count // 2, count + 1),
        "min_open": random.integers(0, count // 2 + 2),
        "single_source": "yes",
    }
    settings = [row for row in settings.items() if random.random() < 0.3 and not (large and row[1] == "yes")]
    supply = tables["supply"].assign(quantity=tables["supply"]["quantity"] * 1.5)
    return tables | {
        "supply": supply,
        "hubs": hubs,
        "sources": plants,
        "settings": pd.DataFrame(settings, columns=["name", "value"]),
    }


def with_extra(tables, seed):
    """With less capacity, and an `extra_cost`, `extra_capacity` or `penalty` here and there."""
    random, room = np.random.default_rng(seed + 2 * 10**6), 4.5 * tables["demand"]["sink"].nunique()

    def drawn(table, share, *values):
        return np.where(random.random(len(table)) < share, random.choice(values, len(table)), BLANK)

    changed = {}
    for name in ("hubs", "sources", "lanes"):
        table = tables[name].assign(capacity=tables[name]["capacity"].astype(float) * 0.5)
        cost = np.where(table["capacity"].notna(), drawn(table, 0.7, 0, 0.5, 3, 40), BLANK)
        most = np.where(np.isnan(cost), BLANK, drawn(table, 0.6, 0, room / 20, room / 3))
        changed[name] = table.assign(extra_cost=cost, extra_capacity=most)
    limits = tables["limits"]
    penalty = np.where(limits["limit"].duplicated(), BLANK, drawn(limits, 0.7, 0, 0.1, 2, 30))
    return tables | changed | {"limits": limits.assign(penalty=penalty)}


def given(row, column, default=None):
    return default if pd.isna(row.get(column)) else row[column]


def planning_optimum(tables, forced=None):
    """The least cost straight from the tables, or None. `forced` is (origin, destination, period, least flow)."""
    rows = {name: table.to_dict("records") for name, table in tables.items()}
    periods = list(dict.fromkeys(given(row, "period") for row in rows["demand"]))
    size = {row["product"]: row["size"] for row in rows["products"]}
    costs, lower, upper, matrix = [], [], [], []

    def in_period(name, period, *key):
        """Rows without a period first, so that those with one replace them."""
        return {
            tuple(row[column] for column in key): row
            for wanted in (None, period)
            for row in rows[name]
            if given(row, "period") == wanted
        }

    def variable(cost):
        costs.append(cost)
        return len(costs) - 1

    def constrain(terms, least, most):
        merged = defaultdict(float)
        for column, weight in terms:
            merged[column] += weight
        matrix.append(merged), lower.append(least), upper.append(most)

    def within_capacity(terms, row):
        if given(row, "extra_cost") is not None:
            extra = variable(row["extra_cost"])
            constrain([(extra, 1)], 0, given(row, "extra_capacity", np.inf))
            terms = [*terms, (extra, -1)]
        constrain(terms, -np.inf, given(row, "capacity", np.inf))

    binaries, ample = (
        {},
        30 * (tables["demand"]["quantity"].sum() + 1) + 10 * tables["limits"]["minimum"].abs().sum(),
    )
    settings = {row["name"]: row["value"] for row in rows.get("settings", [])}

    def binary(*key, cost=0):
        if key not in binaries:
            binaries[key] = variable(cost)
        return binaries[key]

    def only_if(terms, *key):
        if key in binaries:
            constrain([*terms, (binaries[key], -ample)], -np.inf, 0)

    for table, key in (("hubs", "hub"), ("sources", "source")) if "settings" in tables else ():
        for row in rows[table]:
            is_open = binary(key, row[key], cost=given(row, "fixed_cost", 0))
            constrain([(is_open, 1)], given(row, "open") == "yes", given(row, "open") != "no")
    counted = [(column, 1) for key, column in binaries.items() if key[0] == "hub"]
    constrain(counted, settings.get("min_open", 0), settings.get("max_open", np.inf))
    flows, kept = [], {}
    for period in periods:
        hubs, balance, received, sent = (
            in_period("hubs", period, "hub"),
            *(defaultdict(list) for _ in range(3)),
        )
        supply, demand = (
            in_period("supply", period, "source", "product"),
            in_period("demand", period, "sink", "product"),
        )
        for (origin, destination), lane in in_period("lanes", period, "origin", "destination").items():
            columns = {
                product: variable(lane["cost"] + hubs.get((destination,), {"cost": 0})["cost"])
                for product in size
            }
            within_capacity([(column, size[product]) for product, column in columns.items()], lane)
            only_if([(column, 1) for column in columns.values()], "hub", destination)
            if "single_source" in settings and destination.startswith("d"):
                binary("serves", origin, destination)
                only_if([(column, 1) for column in columns.values()], "serves", origin, destination)
            if forced and forced[:3] == (origin, destination, period):
                constrain([(column, 1) for column in columns.values()], forced[3], np.inf)
            for product, column in columns.items():
                flows.append(
                    ({"origin": origin, "destination": destination, "product": product}, period, column)
                )
                (
                    balance[origin, product].append((column, -1)),
                    balance[destination, product].append((column, 1)),
                )
                received[destination].append((column, size[product]))
        for (source, product), row in supply.items():
            made = variable(row["cost"])
            only_if([(made, 1)], "source" if source.startswith("s") else "hub", source)
            constrain([(made, 1)], 0, given(row, "quantity", np.inf))
            balance[source, product].append((made, 1)), sent[source].append((made, size[product]))
        for (sink, product), row in demand.items():
            served = variable(0)
            unmet = [] if pd.isna(row["shortage_cost"]) else [(variable(row["shortage_cost"]), 1)]
            constrain([(served, 1), *unmet], row["quantity"], row["quantity"])
            balance[sink, product].append((served, -1))
        for (source,), row in in_period("sources", period, "source").items():
            within_capacity(sent[source], row)
        for (hub,), row in hubs.items():
            within_capacity(received[hub], row)
            if given(row, "minimum"):
                constrain([*received[hub], (binary("hub", hub), -row["minimum"])], 0, np.inf)
            for product in size if "storage" in row else ():
                balance[hub, product] += [(kept[hub, product], 1)] if (hub, product) in kept else []
                kept[hub, product] = variable(row["holding_cost"])
                balance[hub, product].append((kept[hub, product], -1))
            if "storage" in row:
                constrain(
                    [(kept[hub, product], size[product]) for product in size],
                    0,
                    given(row, "storage", np.inf),
                )
        for terms in balance.values():
            constrain(terms, 0, 0)
    for _, limit in tables["limits"].groupby("limit"):
        shared = limit.bfill().iloc[0]
        when = given(shared, "period")
        for span in (
            [periods] if when == "all" else [[period] for period in periods if when in (None, period)]
        ):
            terms = [
                (column, row["weight"])
                for row in limit.to_dict("records")
                for wanted in [
                    {key: row[key] for key in ("origin", "destination", "product") if given(row, key)}.items()
                ]
                for names, period, column in flows
                if period in span and wanted <= names.items()
            ]
            if given(shared, "penalty") is not None:
                terms += [(variable(shared["penalty"]), sign) for sign in (1, -1)]
            constrain(terms, given(shared, "minimum", -np.inf), given(shared, "maximum", np.inf))

    for sink in {key[2] for key in binaries if key[0] == "serves"}:
        constrain([(column, 1) for key, column in binaries.items() if key[2:] == (sink,)], 0, 1)

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-9), highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    highs.addVars(len(costs), np.zeros(len(costs)), np.full(len(costs), np.inf))
    highs.changeColsCost(len(costs), np.arange(len(costs)), np.array(costs, float))
    for terms, least, most in zip(matrix, lower, upper, strict=True):
        highs.addRow(least, most, len(terms), np.array(list(terms), np.int32), np.array(list(terms.values())))
    for column in binaries.values():
        highs.changeColBounds(column, 0, 1), highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None
