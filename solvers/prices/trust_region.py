"""The box round the best prices so far. It keeps a master that knows few plans from proposing wild ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hubflow.instances.vectors import Floats

_MOST_WIDENINGS = 60
_RETREAT = 0.3  # of the way from the centre


class Proposal(NamedTuple):
    price: Floats
    promised: float  # the bound at these prices, if the master already knew every plan


class TrustRegion:
    def __init__(self, centre: Floats, radius: float | Floats) -> None:
        self.centre, self.radius = centre, radius
        self.bound = -math.inf  # at the centre
        self.at_edge = np.zeros(len(centre), bool)  # whether each price of the last proposal was

    @property
    def reach(self) -> float:
        """The largest radius."""
        return float(np.max(self.radius, initial=0))

    def box(self, radius: float | Floats) -> tuple[Floats, Floats]:
        return np.maximum(self.centre - radius, 0), self.centre + radius

    def propose(
        self, solve: Callable[[Floats, Floats], Proposal], is_enough: Callable[[Proposal], bool]
    ) -> Proposal:
        """The master's prices in the box, which is widened for as long as only it stops progress."""
        for _ in range(_MOST_WIDENINGS):
            proposal = solve(*self.box(self.radius))
            self.at_edge = np.abs(proposal.price - self.centre) > 0.99 * self.radius
            if not self.at_edge.any() or is_enough(proposal):
                break
            self.radius *= 4
        return proposal

    def update(self, tried: Proposal, bound: float) -> None:
        """Resize by how much of the promise came true, and move to these prices if they are the best."""
        self._resize(self._kept(tried, bound))
        if bound > self.bound:
            self.centre, self.bound = tried.price, bound

    def retreat(self, tried: Proposal, bound: float) -> Proposal | None:
        """Nearer prices, if the master should not hear of these."""
        return None

    def _kept(self, tried: Proposal, bound: float) -> float:
        is_promised = -math.inf < self.bound < tried.promised < math.inf
        return (bound - self.bound) / (tried.promised - self.bound) if is_promised else 0.0

    def _resize(self, kept: float) -> None:
        if kept > 0.5 and self.at_edge.any():
            self.radius *= 2
        elif kept < 0:
            self.radius *= 0.7


class StretchedRegion(TrustRegion):
    """For prices that are nearly right, but for a few that little flow depends on. Each has a radius of its own."""

    def __init__(self, centre: Floats, radius: float, usual_price: float) -> None:
        """A radius outgrows `usual_price` only as the centre does, or it would look as if prices ran away."""
        super().__init__(centre, radius)
        self._usual_price = usual_price

    def retreat(self, tried: Proposal, bound: float) -> Proposal | None:
        """Far beyond the best prices, the products propose thousands of arcs that no good plan uses."""
        if self._kept(tried, bound) >= -1:
            return None
        price = self.centre + _RETREAT * (tried.price - self.centre)
        return Proposal(price, self.bound + _RETREAT * (tried.promised - self.bound))

    def _resize(self, kept: float) -> None:
        may_grow = self.at_edge & (self.radius < self._usual_price + self.centre)
        self.radius = self.radius * np.where(may_grow, 4, 1)
