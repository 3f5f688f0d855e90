"""The box round the best prices so far. It keeps a master that knows few plans from proposing wild ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hubflow.instances.vectors import Floats

_MOST_WIDENINGS = 60


class Proposal(NamedTuple):
    price: Floats
    promised: float  # the bound at these prices, if the master already knew every plan


class TrustRegion:
    def __init__(self, centre: Floats, radius: float) -> None:
        self.centre, self.radius = centre, radius
        self.bound = -math.inf  # at the centre
        self.at_edge = False  # whether the last proposal was

    def box(self, radius: float) -> tuple[Floats, Floats]:
        return np.maximum(self.centre - radius, 0), self.centre + radius

    def propose(
        self, solve: Callable[[Floats, Floats], Proposal], is_enough: Callable[[Proposal], bool]
    ) -> Proposal:
        """The master's prices in the box, which is widened for as long as only it stops progress."""
        for _ in range(_MOST_WIDENINGS):
            proposal = solve(*self.box(self.radius))
            self.at_edge = np.abs(proposal.price - self.centre).max(initial=0) > 0.99 * self.radius
            if not self.at_edge or is_enough(proposal):
                break
            self.radius *= 4
        return proposal

    def update(self, tried: Proposal, bound: float) -> None:
        """Resize by how much of the promise came true, and move to these prices if they are the best."""
        if self.bound < tried.promised < math.inf and math.isfinite(self.bound):
            kept = (bound - self.bound) / (tried.promised - self.bound)
            if kept > 0.5 and self.at_edge:
                self.radius *= 2
            elif kept < 0:
                self.radius *= 0.7
        if bound > self.bound:
            self.centre, self.bound = tried.price, bound
