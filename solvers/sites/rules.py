"""Linear rules on which sites open, such as "at most one of these two", and what they imply."""

from dataclasses import dataclass

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import CLOSED, FREE, OPEN
from hubflow.instances.vectors import Entries, Flags, Floats, Ints, sums


@dataclass(frozen=True)
class SiteRules:
    """Σ value × whether the choice `item` is open ≤ most, for each row."""

    entries: Entries
    most: Floats

    def hold(self, opened: Flags) -> bool:
        return not len(self.entries.row) or self.implied(np.where(opened, OPEN, CLOSED)) is not None

    def implied(self, status: Ints) -> Ints | None:
        """With the further choices that single rules then force; None if one cannot be kept."""
        choice, row, value = self.entries
        while len(row):
            is_paid = (status[choice] == OPEN) | ((status[choice] == FREE) & (value < 0))
            room = self.most - sums(row, value * is_paid, len(self.most)) + tol.SOLVER
            if (room[row] < 0).any():
                return None
            if not (is_forced := (status[choice] == FREE) & (np.abs(value) > room[row])).any():
                break
            status = status.copy()
            status[choice[is_forced]] = np.where(value[is_forced] > 0, CLOSED, OPEN)
        return status

    def nearest(self, status: Ints, opened: Flags, y: Floats) -> Ints:
        """The choices in the rules are made as in `opened` where they can be, those with most y first."""
        ruled = np.unique(self.entries.item)
        for choice in ruled[np.argsort(-y[ruled], kind="stable")].tolist():
            for wish in (OPEN, CLOSED) if opened[choice] else (CLOSED, OPEN):
                if status[choice] == FREE:
                    tried = self.implied(np.where(np.arange(len(status)) == choice, wish, status))
                    status = status if tried is None else tried
        return status
