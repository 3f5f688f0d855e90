"""Which product and period a picture shows, and how its title says so."""

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vocabulary.periods import positions_of
from hubflow.plots.canvas import short


def product_position(data: NetworkArrays, product: str | None) -> int | None:
    if product is None:
        return None
    if str(product) not in data.products:
        hint = did_you_mean(str(product), data.products) or f" There are: {listed(data.products)}."
        raise DataError(f'There is no product "{plain(product)}".{hint}')
    return data.products.index(str(product))


def period_position(data: NetworkArrays, period: object) -> int | None:
    if period is None:
        return None
    if not data.periods:
        raise DataError(f'There is no period "{plain(period)}": the network has no periods. Leave it out.')
    position = int(positions_of([str(period)], data.periods)[0])
    if position < 0:
        raise DataError(f'There is no period "{plain(period)}". There are: {listed(data.periods, 12)}.')
    return position


def of_product(data: NetworkArrays, product: int | None) -> str:
    return "" if product is None else f" of {short(data.products[product], 40)}"


def in_period(data: NetworkArrays, period: int | None) -> str:
    if period is None and len(data.periods) != 1:
        return f", summed over {len(data.periods):,} periods" if data.periods else ""
    return f" in period {short(data.periods[period or 0])}"
