"""Words in headers and cells that name no column of ours, and what they tell."""


def words_in(text: str) -> tuple[str, ...]:
    return tuple(text.split())


CURRENCIES = words_in("usd eur gbp jpy chf cad aud cny rmb inr rub brl mxn sek nok dkk pln czk zar")
FILLER = frozenset(
    words_in(
        "id name code no number key unit per in of the dollar euro k m mn mio thousand million "
        "ton tonne t kg lb pallet case pc piece annual yearly monthly weekly daily year yr month week day"
    )
).union(scale + currency for currency in CURRENCIES for scale in ("", "k", "m"))
"""Words that a header may add without changing its meaning: Customer ID, Cost per unit, Annual demand."""

OTHER_MEANING = frozenset(
    words_in(
        "min minimum mandatory lower distance dist km mile mi kilometer kilometre time hour lead transit fixed setup "
        "flow solution result shipped used old previous prior backup copy percent pct share co2 emission "
        "inventory holding storage opening truck truckload trip load container shipment revenue"
    )
)
"""Words that make a header or a sheet something else than it seems: Cost per km, Minimum demand."""

NOT_A_COST = ("distance", "km", "mile", "time", "hour", "flow", "solution", "capacity", "total", "fixed")
"""In the title or the corner of a matrix."""

WEIGHTY = words_in(
    "cost price rate rent fee duty charge capacity cap limit min minimum max maximum supply demand freight"
)
"""Numbers under these could change the plan."""
CHARGES = words_in("cost fee duty charge surcharge toll tariff handling freight")
PAID_ONCE = words_in("fixed setup construction building build investment capex installation establishment")
PER_UNIT = words_in("unit variable var handling production price item piece")
AT_LEAST = words_in("min minimum mandatory least must required committed contracted obligatory")
SWITCHES = dict.fromkeys(
    words_in("available availability allowed active enabled include included permitted valid open usable"),
    True,
) | dict.fromkeys(words_in("unavailable inactive disabled exclude excluded forbidden blocked closed"), False)
"""Headers of a column of yes and no that says which rows count, each with the answer for one that does."""
QUALIFIERS = (*SWITCHES, *words_in("status scenario version uom unit currency basis"))
"""Text under these could say which rows count, or in what unit."""

TOTALS = frozenset(
    words_in(
        "total grandtotal subtotal sum all overall gesamt summe totale totaal suma итого всего 合計 総計 計"
    )
)
UNLIMITED_WORDS = frozenset(["inf", "+inf", "infinity", "infinite", "∞", "unlimited", "no limit"])
NO_LANE = frozenset(["-", "--", "---", "–", "—", "x", "×", "m", "big m", "n/a", "na", "nan", "none", "."])
"""In a matrix. A blank and the words for infinity mean the same."""
NOTHING = frozenset(["", "-", "--", "–", "—"])
"""Under a product's or a period's own column."""
EVERY = frozenset(["all", "any", "*", "all products"])
"""In place of a blank that matches all."""

YES_OR_NO = dict.fromkeys(words_in("yes y true 1 open"), True) | dict.fromkeys(
    words_in("no n false 0 closed"), False
)

PERIOD_WORDS = frozenset(words_in("month week wk quarter qtr year day date season time t"))
"""Headers that mean the period only where the tables bear that out."""
PERIOD_FILLER = frozenset(words_in("id no number name period planning calendar fiscal"))
IDENTIFIERS = frozenset(
    words_in("id code zip zipcode postcode postal plz phone index rank priority lat lon latitude longitude")
)
"""Numbers under these headers say which, when or where, and never how much."""
