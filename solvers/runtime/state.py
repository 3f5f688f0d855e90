"""What a callback, a step rule or a master of the user's own sees of a loop."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Self

import pandas as pd

from hubflow.instances.vectors import Floats


class Throughputs(NamedTuple):
    """The paper's h, v and û, each (hub, product)."""

    hubs: tuple[str, ...]
    products: tuple[str, ...]
    h: Floats
    v: Floats
    u_hat: Floats

    def times(self, quantity: float, cost: float) -> "Throughputs":
        return self._replace(h=self.h * quantity, v=self.v * cost, u_hat=self.u_hat * cost)

    def table(self, name: str) -> pd.DataFrame:
        index, columns = pd.Index(self.hubs, name="hub"), pd.Index(self.products, name="product")
        return pd.DataFrame(getattr(self, name), index, columns, copy=True)


class State(int):
    """A loop after a step. As a number it is that step, s = 1, 2, ...

    It has the row of the history: `step`, the best `cost` and `bound` so far, `gap`, `seconds`, and the method's own
    figures, such as `phi`. `h`, `v` and `u_hat` are those of this step, and `prices` those that prove the bound. What
    the method lacks is None.
    """

    _split: Throughputs | None
    _prices: Callable[[], "pd.Series[float]"] | None

    @classmethod
    def of(
        cls, row: dict[str, Any], split: Throughputs | None, prices: Callable[[], "pd.Series[float]"] | None
    ) -> Self:
        state = cls(row["step"])
        vars(state).update(row, _split=split, _prices=prices)
        return state

    def __repr__(self) -> str:
        figures = (f"{name}={value}" for name, value in vars(self).items() if isinstance(value, int | float))
        return f"State({', '.join(figures)})"

    def __str__(self) -> str:
        return str(int(self))

    @cached_property
    def h(self) -> pd.DataFrame | None:
        return None if self._split is None else self._split.table("h")

    @cached_property
    def v(self) -> pd.DataFrame | None:
        return None if self._split is None else self._split.table("v")

    @cached_property
    def u_hat(self) -> pd.DataFrame | None:
        return None if self._split is None else self._split.table("u_hat")

    @cached_property
    def prices(self) -> "pd.Series[float] | None":
        """Of each capacity and limit, by the name of its row in `full_model`."""
        return None if self._prices is None else self._prices()
