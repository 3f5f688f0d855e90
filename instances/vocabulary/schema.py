"""The tables that hubflow reads, their columns, and the other names that both go by."""

from dataclasses import dataclass
from typing import Literal

from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.vocabulary.lexicon import words_in

TIER_WORDS = {
    "source": words_in("source plant factory supplier producer manufacturer vendor mill farm mine refinery"),
    "hub": words_in(
        "hub warehouse dc depot wh distribution_center distribution_centre terminal crossdock "
        "transshipment transhipment facility fulfillment_center fulfilment_centre"
    ),
    "sink": words_in("sink customer store client market retailer shop consumer outlet dealer cust ship_to"),
}
_FROM = words_in("origin from orig src start ship_from departure")
_TO = words_in("destination to dest dst end target ship_to arrival")
_ANY_SITE = words_in("site location node facility name id code city place region zone center centre")
_AMOUNT = words_in("quantity qty amount volume units")
_UNIT_COST = words_in("cost unit_cost variable_cost var_cost")

ANGLES = ("latitude", "longitude")
STOCK_COLUMNS = ("storage", "holding_cost")


@dataclass(frozen=True)
class Column:
    name: str
    aliases: tuple[str, ...]  # best first
    kind: Literal["name", "number"] = "number"
    blank: str = ""  # what a blank means; empty where one is not allowed
    lowest: float = 0
    highest: float = float("inf")
    infinite: Literal["never", "limit", "price"] = "never"  # a limit is infinite from 1e19 up
    positive: bool = False
    whole: bool = False
    # What it measures, in NetworkArrays.carried.
    carried: Literal["", "quantity", "unit cost", "money", "number"] = ""
    needs: str = ""  # a carried column takes effect only where this other one has a finite number
    near: tuple[tuple[str, ...], ...] = ()  # a header with a word of each group may mean it, and is not read


def _name(name: str, *aliases: str, blank: str = "") -> Column:
    return Column(name, aliases, "name", blank)


def _price(*aliases: str) -> Column:
    return Column("cost", (*_UNIT_COST, *aliases), blank="0", lowest=-float("inf"))


def _capacity(*aliases: str) -> Column:
    usual = words_in("capacity cap max_capacity maximum_capacity limit max maximum upper_bound")
    return Column("capacity", (*usual, *aliases), blank="unlimited", infinite="limit")


_PRODUCT = _name("product", *words_in("sku item commodity material article good part prod"), blank="all")
_PERIOD = _name("period", "time_period", "planning_period", blank="each")
_FIXED_COST = Column("fixed_cost", words_in("fixed fix_cost opening_cost setup_cost fixed_charge"), blank="0")
_BEYOND = words_in("extra overtime overflow additional surge")
_EXTRA = (
    Column(
        "extra_cost",
        (),
        blank="no extra capacity",
        carried="unit cost",
        needs="capacity",
        near=(_BEYOND, words_in("cost price rate fee")),
    ),
    Column(
        "extra_capacity",
        (),
        blank="any amount",
        infinite="limit",
        carried="quantity",
        needs="extra_cost",
        near=(_BEYOND, words_in("capacity cap limit")),
    ),
)
_CO2 = Column("co2", (), blank="0", carried="number", near=(words_in("co2 carbon emission"),))
_STORE = (
    Column(
        "storage",
        words_in("storage_capacity storage_limit max_storage max_stock max_inventory inventory_capacity"),
        blank="unlimited",
        infinite="limit",
    ),
    Column(
        "holding_cost",
        words_in(
            "holding storage_cost inventory_cost carrying_cost inventory_holding_cost holding_cost_period"
        ),
        blank="0",
    ),
)


def _stock(name: str, near: str) -> Column:
    return Column(name, (), blank="0", carried="quantity", near=(words_in(near), words_in("stock inventory")))


_OPEN = _name("open", blank="choose")
_CHANGES = (
    Column("existing", (), "name", blank="no", carried="number"),
    Column("opening_cost", (), blank="0", carried="money"),
    Column(
        "closing_cost",
        (),
        blank="0",
        carried="money",
        near=(words_in("closing closure shutdown"), words_in("cost")),
    ),
    Column("period_cost", (), blank="0", carried="money", near=(words_in("rent lease"),)),
)
CHANGE_COLUMNS = tuple(column.name for column in _CHANGES)
_TRUCK = words_in("load truck truckload trip container vehicle ftl")
_LOADS = (
    Column(
        "load_size",
        (),
        blank="any amount",
        positive=True,
        carried="quantity",
        near=(_TRUCK, words_in("size capacity")),
    ),
    Column("load_cost", (), blank="0", carried="money", near=(_TRUCK, words_in("cost rate price"))),
    Column(
        "minimum_if_used",
        (),
        blank="0",
        carried="quantity",
        near=(words_in("min minimum"), words_in("quantity volume shipment order")),
    ),
)
_PLACE = (
    Column("latitude", ("lat",), blank="unknown", lowest=-90, highest=90),
    Column("longitude", ("lon", "long", "lng"), blank="unknown", lowest=-360, highest=360),
)
_MODE = _name(
    "mode", *words_in("transport_mode shipping_mode mode_transport modality carrier"), blank="unnamed"
)
_LEG = _name("leg", blank="by the names")
_ENDS = (_name("origin", *_FROM), _name("destination", *_TO))
_OF_A_LANE = (
    _PRODUCT,
    _capacity("lane_capacity", "max_flow", "max_quantity"),
    _LEG,
    _MODE,
    _PERIOD,
    # A lane's ends may be headed by their tiers: Plant, Warehouse.
    *(_name(tier, *words) for tier, words in TIER_WORDS.items()),
)
_LANE = (
    *_ENDS,
    Column(
        "cost",
        _UNIT_COST
        + words_in(
            "transport_cost transportation_cost shipping_cost freight_cost delivery_cost lane_cost freight "
            "freight_rate rate tariff price"
        ),
        lowest=-float("inf"),
        infinite="price",
    ),
    *_OF_A_LANE,
    *_EXTRA,
    *_LOADS,
    Column(
        "lead_periods",
        (),
        blank="0",
        whole=True,
        carried="number",
        near=(words_in("lead transit travel"), words_in("time period day week month")),
    ),
    Column("distance", (), blank="unknown", carried="number"),
    _CO2,
)

COLUMNS: dict[str, tuple[Column, ...]] = {
    "supply": (
        _name("source", *TIER_WORDS["source"], *_FROM, *TIER_WORDS["hub"], *_ANY_SITE),
        _PRODUCT,
        Column(
            "quantity",
            _AMOUNT
            + words_in(
                "supply capacity cap available availability production production_capacity max_supply "
                "max_production max_capacity output stock"
            ),
            blank="unlimited",
            infinite="limit",
        ),
        _price(*words_in("production_cost prod_cost manufacturing_cost purchase_cost supply_cost price")),
        _CO2,
        _PERIOD,
        *_PLACE,
    ),
    "demand": (
        _name("sink", *TIER_WORDS["sink"], *_TO, *TIER_WORDS["hub"], *_ANY_SITE),
        _PRODUCT,
        Column("quantity", _AMOUNT + words_in("demand requirement required need order ordered forecast")),
        Column(
            "shortage_cost",
            words_in("penalty penalty_cost shortage_penalty stockout_cost lost_sales_cost unmet_demand_cost"),
            blank="must be met",
            infinite="price",
        ),
        Column(
            "backorder_cost",
            (),
            blank="no order waits",
            infinite="price",
            near=(words_in("backorder back_order backlog"),),
        ),
        _PERIOD,
        *_PLACE,
    ),
    "hubs": (
        _name("hub", *TIER_WORDS["hub"], *_ANY_SITE),
        _capacity("throughput", "max_throughput", "throughput_capacity", "throughput_limit"),
        _price("handling_cost", "handling", "throughput_cost", "variable_handling_cost"),
        _FIXED_COST,
        Column("minimum", words_in("min_throughput minimum_throughput"), blank="0"),
        _OPEN,
        *_CHANGES,
        *_STORE,
        _CO2,
        *_EXTRA,
        _PERIOD,
        *_PLACE,
    ),
    **dict.fromkeys(("lanes", *TABLE_LEGS), _LANE),
    "sites": (
        _name("site", *_ANY_SITE, *(word for words in TIER_WORDS.values() for word in words)),
        *_PLACE,
    ),
    "products": (
        _name("product", *_PRODUCT.aliases, "name"),
        Column("size", ("product_size",), blank="1", positive=True),
    ),
    "sources": (
        _name("source", *TIER_WORDS["source"], *_FROM, *_ANY_SITE),
        _capacity("production_capacity", "max_production", "total_capacity"),
        _FIXED_COST,
        _OPEN,
        *_CHANGES,
        *_STORE,
        *_EXTRA,
        _PERIOD,
        *_PLACE,
    ),
    "limits": (
        _name("limit", "rule", "constraint", "name"),
        _name("origin", *_FROM, blank="all"),
        _name("destination", *_TO, blank="all"),
        _PRODUCT,
        _PERIOD,
        _name("mode", blank="all"),
        Column("weight", ("coefficient", "factor"), blank="1", lowest=-float("inf")),
        Column("minimum", words_in("min lower_bound at_least"), blank="none", lowest=-float("inf")),
        Column(
            "maximum",
            words_in("max upper_bound at_most"),
            blank="none",
            lowest=-float("inf"),
            infinite="limit",
        ),
        Column("penalty", (), blank="must be kept", carried="unit cost", near=(words_in("penalty fine"),)),
    ),
    "settings": (
        _name("name", "setting", "parameter", "option", "key"),
        _name("value", blank="not set"),
        # These two are named in rows, as the others are.
        Column("carbon_price", (), blank="0", carried="unit cost"),
        Column("max_co2", (), blank="unlimited", infinite="limit", carried="quantity"),
    ),
    "inventory": (
        _name("site"),
        _PRODUCT,
        _PERIOD,
        _stock("opening", "opening initial starting beginning"),
        _stock("minimum", "minimum min safety"),
        Column("cover_periods", (), blank="0", carried="number", near=(words_in("cover"),)),
        _stock("closing", "closing final ending"),
        Column("holding_cost", (), blank="the site's", carried="unit cost"),
    ),
    "bom": (_name("product"), _name("component"), Column("quantity", ())),
    "service": (
        _name("product", blank="all"),
        Column("max_distance", ()),
        Column("min_share", (), highest=1),
    ),
    "distances": (
        *_ENDS,
        Column(
            "distance", words_in("dist km mile distance_km distance_mile dist_km length"), infinite="price"
        ),
        *(column for column in _OF_A_LANE if column.name not in ("product", "period")),
    ),
    "allowed": (*_ENDS, *(column for column in _OF_A_LANE if column.kind == "name")),
    "rates": (
        _name("leg", blank="every leg"),
        Column("rate", words_in("rate_km cost_km rate_mile cost_mile km mile tariff")),
        Column("base_cost", words_in("base base_rate"), blank="0", lowest=-float("inf")),
        Column(
            "max_distance",
            words_in("maximum_distance max_distance_km max_distance_mile max_km range"),
            blank="unlimited",
            infinite="limit",
        ),
        _CO2,
        _PRODUCT,
        _MODE,
    ),
    "nodes": (
        _name("site", *_ANY_SITE),
        _name("type", *words_in("kind role tier category class echelon level")),
        _PRODUCT,
        _PERIOD,
        Column(
            "quantity",
            _AMOUNT + words_in("inflow net_inflow net_supply net_demand supply_demand balance net b"),
        ),
        Column("supply", ()),
        Column("demand", ()),
        _capacity(),
        _price(),
        _FIXED_COST,
        *_PLACE,
    ),
    "flows": (
        *_ENDS,
        Column(
            "quantity",
            _AMOUNT + words_in("flow shipped shipment shipped_quantity quantity_shipped ton tonne pallet"),
        ),
        *(column for column in _OF_A_LANE if column.name != "capacity"),
    ),
    "scenarios": (
        _name("scenario", "name", "case"),
        _name("change", "action"),
        _name("site", *TIER_WORDS, blank="all"),
        _name("origin", *_FROM, blank="all"),
        _name("destination", *_TO, blank="all"),
        _PRODUCT,
        _PERIOD,
        _LEG,
        _name("mode", blank="all"),
        _name("limit", blank="none"),
        Column("value", ("factor",), blank="none", lowest=-float("inf"), infinite="limit"),
    ),
    "routes": (
        _name("origin", *_FROM, *words_in("source airport_1 airport_a city_1 city_a")),
        _name("destination", *_TO, *words_in("airport_2 airport_b city_2 city_b")),
        Column(
            "distance", words_in("dist length stage_length great_circle_distance km mile nm nautical_mile")
        ),
        Column("passengers", words_in("pax traffic demand passenger_trips")),
        _name("subset", "group"),
        _name("route", "city_pair", "airport_pair", "pair"),
    ),
}
"""The first column of supply, demand, hubs, sources and sites names the site."""

CARRIED = {
    table: {column.name: column for column in COLUMNS[table] if column.carried}
    for table in ("hubs", "sources", "lanes", "limits", "settings", "inventory")
}
EXTRA_COLUMNS = tuple(column.name for column in _EXTRA)
COLUMNS["nodes"] += _EXTRA
SHARED_BY_PRODUCTS = ("capacity", *CARRIED["lanes"])
"""A lane has one of each, whichever of its rows gives it."""

LANE_TABLES = ("lanes", *TABLE_LEGS)
LANE_ENDS = ("origin", "destination", *TIER_WORDS)
PLAIN_TABLES = ("supply", "demand", "hubs", *LANE_TABLES, "sites")
STUDY_TABLES = {
    "inventory": ("site",),
    "bom": ("product", "component", "quantity"),
    "service": ("max_distance", "min_share"),
}
"""Each with the columns that it must have."""
PLANNING_TABLES = ("products", "sources", "limits", "settings", *STUDY_TABLES)
LISTS = ("products", "limits", "settings", "rates", *STUDY_TABLES)
PAIR_TABLES = (*LANE_TABLES, "distances", "flows")
NETWORK_TABLES = (*PLAIN_TABLES, *PLANNING_TABLES, "distances", "rates", "nodes", "allowed")
SITE_TABLES = ("supply", "demand", "hubs")
OF_SITES = (*SITE_TABLES, "sources", "sites")
NODE_TYPES = {
    "source": (*TIER_WORDS["source"], "supply", "origin", "production"),
    "hub": (*TIER_WORDS["hub"], "transit", "intermediate", "transfer"),
    "sink": (*TIER_WORDS["sink"], "demand", "destination"),
}
"""What a table of nodes, or the name of a table of lanes, may call each tier."""
TIER_TABLE = {"source": "supply", "hub": "hubs", "sink": "demand"}

TABLE_WORDS = {
    "inbound": words_in("inbound ib"),
    "outbound": words_in("outbound ob"),
    "direct": words_in("direct"),
    "transfer": words_in("transfer"),
    "demand": words_in("demand requirement order forecast"),
    "supply": words_in("supply production availability"),
    "lanes": words_in("lane arc edge link route freight transport transportation shipping rate tariff"),
    "sites": words_in("site location coordinate coord"),
}
"""Words in a sheet's or a file's name that tell its table; the first that fits wins."""

KM_PER_UNIT = {"km": 1.0, "miles": 1.609344, "nm": 1.852}
DISTANCE_WORDS = {
    "nm": words_in("nm nmi nautical"),
    "km": words_in("km kms kilometer kilometre"),
    "miles": words_in("mile mi sm statute"),
}
DISTANCE_UNITS = (*DISTANCE_WORDS["km"], *DISTANCE_WORDS["miles"])
MULTIPLES = {
    "000": 1e3,
    "1000": 1e3,
    "thousand": 1e3,
    "k": 1e3,
    "million": 1e6,
    "mn": 1e6,
    "mio": 1e6,
    "m": 1e6,
}
TIMES_A_YEAR = {"day": 365, "daily": 365, "week": 365 / 7, "weekly": 365 / 7, "month": 12, "monthly": 12}
TIMES_A_YEAR |= {"quarter": 4, "quarterly": 4}


def column_of(table: str, name: str) -> Column:
    return next(column for column in COLUMNS[table] if column.name == name)
