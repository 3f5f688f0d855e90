"""A network's products: their names, and the table of their sizes."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd


class Products(tuple[str, ...]):
    """A tuple of names. `.table` has product and size, and `["size"]` is that column."""

    _sizes: tuple[float, ...]

    def __new__(cls, names: Iterable[str], sizes: Iterable[float] | None = None) -> Self:
        products = super().__new__(cls, names)
        products._sizes = (1.0,) * len(products) if sizes is None else tuple(sizes)
        return products

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (tuple(self), self._sizes)

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"product": np.array(self, object), "size": np.array(self._sizes, float)})

    def __getitem__(self, key: Any) -> Any:
        return self.table[key] if isinstance(key, str) else super().__getitem__(key)
