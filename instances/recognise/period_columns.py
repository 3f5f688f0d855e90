"""Whether the tables are over periods, and which of their columns say so."""

from collections.abc import Collection, Sequence

from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import option
from hubflow.instances.vocabulary.periods import is_plainly_a_period, may_be_a_period, same_as

_TIMED = ("supply", "sources", "hubs", "limits", *schema.LANE_TABLES)


def find_periods(drafts: Sequence[Draft]) -> None:
    """The demand decides. Without periods there, the columns that need them are set aside."""
    demand = [draft for draft in drafts if draft.role == "demand"]
    others = [draft for draft in drafts if draft.role in _TIMED]
    keeps_stock = any(draft.found.keys() & schema.STOCK_COLUMNS for draft in others) or any(
        draft.role == "inventory" for draft in drafts
    )
    products = {name for draft in drafts if draft.role == "supply" for name in _held(draft, "product")}
    for draft in demand:
        if "period" not in draft.found:
            _find_in_demand(draft, others, keeps_stock, products)
    periods = {same_as(label) for draft in demand for label in _labels(draft)}
    for draft in others if periods else []:
        if "period" not in draft.found:
            _find_beside_demand(draft, periods, products)
    reasons = {
        "period": "there are no periods",
        "lead_periods": "nothing takes time",
        "backorder_cost": "no order can wait",
    }
    if not any(draft.role == "inventory" for draft in drafts):
        reasons |= dict.fromkeys(schema.STOCK_COLUMNS, "stock is kept only between periods")
    for draft in [] if periods else demand + others:
        for name, why in reasons.items():
            if name in draft.found and draft.role != "limits":
                draft.set_aside(name, f"The demand names no period, and so {why}.")


def _held(draft: Draft, name: str) -> list[str]:
    return draft.names(draft.found[name]).distinct() if name in draft.found else []


def _labels(draft: Draft) -> list[str]:
    return _held(draft, "period") + [draft.frame.header[at] for at in draft.by_period]


def _spread(draft: Draft, columns: list[int]) -> None:
    draft.by_period = columns
    draft.left_out.update(columns, [at for at in draft.spare() if is_total(draft.frame.header[at])])


def _named_for_time(draft: Draft) -> list[int]:
    """The spare columns with a header such as Month."""
    return [at for at in draft.spare() if headers.time_word(draft.frame.header[at])]


def _in_column(draft: Draft, position: int) -> set[str]:
    return set(map(same_as, draft.names(position).distinct()))


def _find_in_demand(draft: Draft, others: list[Draft], keeps_stock: bool, products: Collection[str]) -> None:
    """Orders often carry a date and are meant to be summed, so another table must bear the periods out."""
    header = draft.frame.header
    timed = [at for at in _named_for_time(draft) if len(_in_column(draft, at)) > 1]
    if len(timed) == 1:
        labels = _in_column(draft, timed[0])
        word = headers.time_word(header[timed[0]])
        if (keeps_stock and word != "date") or any(
            _uses(other, labels) or _is_per(other, word) for other in others
        ):
            draft.found["period"] = timed[0]
            return
    if columns := _wide_columns(draft, keeps_stock, products):
        _spread(draft, columns)
        return
    for at in timed:
        draft.reasons[at] = (
            f"So the demand of every {headers.time_word(header[at])} was added up, and set against capacities "
            f"that count once. To plan over periods, give {option('column', header[at], 'period')}."
        )


def _uses(draft: Draft, labels: set[str]) -> bool:
    columns = [draft.found["period"]] if "period" in draft.found else _named_for_time(draft)
    held = [_in_column(draft, at) - {"all"} for at in columns]
    in_header = labels <= {same_as(draft.frame.header[at]) for at in draft.spare()}
    return in_header or any(found and found <= labels for found in held)


def _is_per(draft: Draft, word: str) -> bool:
    """Annual capacity says that the years of the demand are periods."""
    adverbs = {"year": ("yearly", "annual", "yr"), "day": ("daily",)}.get(word, (f"{word}ly",))
    at = draft.found.get(draft.amount)
    return at is not None and headers.mentions(draft.frame.header[at], (f"per {word}", *adverbs))


def _wide_columns(draft: Draft, keeps_stock: bool, products: Collection[str]) -> list[int]:
    frame = draft.frame
    if "quantity" in draft.found:
        return []
    columns = [
        at
        for at in draft.spare()
        if may_be_a_period(frame.header[at]) and (frame.holds_numbers(at) or not draft.names(at).distinct())
    ]
    labels = [frame.header[at] for at in columns]
    if len(labels) < 2 or any(label in products for label in labels):
        return []
    if any(at not in columns and not is_total(frame.header[at]) for at in draft.spare_numbers()):
        return []
    # Under 1, 2, 3 or P1, P2 there could as well be products, or sinks.
    has_both = draft.found.keys() >= {"sink", "product"}
    is_clear = has_both or (keeps_stock and "sink" in draft.found and not products and _are_bare(labels))
    return columns if is_clear or all(map(is_plainly_a_period, labels)) else []


def _are_bare(labels: list[str]) -> bool:
    return labels == [str(number) for number in range(1, len(labels) + 1)]


def _find_beside_demand(draft: Draft, periods: set[str], products: Collection[str]) -> None:
    header = draft.frame.header
    timed = _named_for_time(draft)
    fitting = [at for at in timed if _in_column(draft, at) & (periods | {"all"})]
    # Months that are not the demand's are a fault to be told, not rows to be summed.
    varied = [
        at for at in timed if len(_in_column(draft, at)) > 1 and headers.time_word(header[at]) != "date"
    ]
    if len(likely := fitting or varied) == 1:
        draft.found["period"] = likely[0]
        return
    if draft.role == "limits" or draft.amount in draft.found:
        return
    if draft.role in schema.LANE_TABLES and len(draft.found.keys() & schema.LANE_ENDS) < 2:
        return  # a matrix, whose sites may be numbered like the periods
    spare = [at for at in draft.spare() if header[at] not in products]
    if any(same_as(header[at]) in periods for at in spare):
        _spread(draft, [at for at in spare if same_as(header[at]) in periods or may_be_a_period(header[at])])
