"""What a site's balance has beside flows on lanes: its opening stock, and the components that it uses."""

import numpy as np

from hubflow.instances.arrays.production import made_at
from hubflow.instances.vectors import Terms, joined
from hubflow.models.builder import Builder
from hubflow.models.openings import BALANCE, SOURCE_BALANCE


def add_balances(builder: Builder) -> None:
    """what arrives − what leaves − used = −opening."""
    data, width = builder.data, len(builder.data.products)
    if not data.bom and ("inventory", "opening") not in data.carried:
        return
    opening, used = data.inventory("opening").ravel(), components_in_use(builder)
    cells = np.union1d(np.flatnonzero(~np.isnan(opening)), used.row)
    (site, product), amount = np.divmod(cells, width), -np.nan_to_num(opening[cells])
    row = np.empty(len(cells), np.intp)
    for family, its in [(SOURCE_BALANCE, data.is_source(site)), (BALANCE, ~data.is_source(site))]:
        row[its] = builder.add_rows(family, site[its], amount[its], amount[its], product=product[its])
    builder.add_terms(row[np.searchsorted(cells, used.row)], used.place, used.product, -used.weight)
    builder.add_openings(
        row, data.junction[site], product, ~np.isnan(opening[cells]), np.isin(cells, used.row)
    )


def components_in_use(builder: Builder) -> Terms:
    """On what the sources make. Each term's `row` is its site × the number of products + the component."""
    data, parts = builder.data, [Terms.none()]
    first_cell = data.node_at[made_at(data)] * len(data.products)
    for product, component, quantity in data.bom:
        source = np.flatnonzero((data.supply[:, product] > 0) | builder.figures.may_change)
        parts.append(Terms(*np.broadcast_arrays(first_cell[source] + component, source, product, quantity)))
    return joined(parts)
