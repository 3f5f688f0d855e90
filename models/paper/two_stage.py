"""When the paper's split (7) applies, and the tables over hubs and products that its models take."""

from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.arrays.modes import with_cheapest_modes
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.transforms import two_stage, with_rounding_made_up
from hubflow.instances.errors import DataError, MethodError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.text import listed
from hubflow.instances.vectors import Floats
from hubflow.models.build import build
from hubflow.models.support import obstacles


def split_form(net: Network) -> NetworkArrays:
    if reason := obstacles(build(arrays_of(net)), ()):
        raise MethodError(f"The split (7) does not apply: {reason}. Use full_model.")
    return two_stage(with_cheapest_modes(with_rounding_made_up(arrays_of(net)))).data


def by_hub(name: str, values: Any, hubs: tuple[str, ...], products: tuple[str, ...]) -> Floats:
    """A (hub, product) array from a DataFrame, a Series or dict for one product, or an array in the hubs' order."""
    if isinstance(values, dict):
        values = pd.Series(values)
    if isinstance(values, pd.Series):
        values = values.unstack() if values.index.nlevels == 2 else values.to_frame(products[0])
    expected = f"a row for each hub ({listed(hubs)}) and a column for each product ({listed(products)})"
    if isinstance(values, pd.DataFrame) and (tuple(values.index), tuple(values.columns)) != (hubs, products):
        values = values.rename(index=str, columns=str)
        if sorted(values.index) != sorted(hubs) or not set(products) <= set(values.columns):
            raise DataError(f"{name} must have {expected}.")
        values = values.loc[list(hubs), list(products)]
    try:
        table = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise DataError(f"{name} must hold numbers, with {expected}.") from None
    table = table[:, None] if table.ndim == 1 else table
    if table.shape != (len(hubs), len(products)) or not np.isfinite(table).all():
        raise DataError(f"{name} must hold finite numbers, with {expected}.")
    return table
