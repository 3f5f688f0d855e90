"""The rules on which sites open, and on who serves each sink. Any of them makes the problem a MILP."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hubflow.instances.vectors import Flags, Floats, Ints

CLOSED, FREE, OPEN = -1, 0, 1
SWITCHES = ("single_source", "phased")
CHANGE_COSTS = ("opening_cost", "closing_cost", "period_cost")


class SiteSettings(NamedTuple):
    """The `settings` table. The counts are of hubs or, in a network that has none, of sources."""

    max_open: int | None = None
    min_open: int | None = None
    single_source: bool = False
    phased: bool = False

    @property
    def counts_sites(self) -> bool:
        return self.max_open is not None or self.min_open is not None


@dataclass(frozen=True)
class Choices:
    """The sites that may be open or closed, sources before hubs. A site is one choice for all its periods or,
    if they are phased, one for each."""

    of_node: Ints  # for each source and hub; -1 where it is simply there
    node: Ints  # of each choice, in its first period
    open_cost: Floats
    closed_cost: Floats
    status: Ints  # CLOSED, FREE or OPEN
    first_hub: int  # among the choices
    counted: Ints  # the choices that `min_open` and `max_open` count

    def __len__(self) -> int:
        return len(self.node)

    @property
    def net_cost(self) -> Floats:
        """Of being open rather than closed."""
        return self.open_cost - self.closed_cost

    def cost_of(self, opened: Flags) -> float:
        return float(np.where(opened, self.open_cost, self.closed_cost).sum())

    def at_nodes(self, opened: Flags) -> Flags:
        """From a flag for each choice to one for each source and hub. The sites that are no choice are open."""
        return np.append(opened, True)[self.of_node]

    def opened_nodes(self, opened: Flags) -> Flags:
        """Likewise, but only the sites that were chosen."""
        return np.append(opened, False)[self.of_node]
