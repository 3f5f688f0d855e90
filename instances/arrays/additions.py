"""What a user's model has beyond its network. It travels with the network's arrays from the model to the solvers."""

from dataclasses import dataclass, replace

import numpy as np

from hubflow.instances.vectors import Entries, Flags, Floats, Keys, Terms


@dataclass(frozen=True, eq=False)
class Additions:
    row_names: tuple[str, ...]
    row_lower: Floats
    row_upper: Floats
    restates: Keys  # for each row, the built one whose flows it keeps; "" where it has `terms` instead
    lifted: Keys  # the built rows that no longer hold
    terms: Terms
    entries: Entries
    column_names: tuple[str, ...]
    columns: Keys  # the user's variables, and those built ones that the additions touch
    cost: Floats  # beyond `built_cost`
    built_cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Flags
    obstacles: tuple[str, ...]  # to a decomposition, in words

    @property
    def edits_built_rows(self) -> bool:
        return bool(len(self.lifted.subject) or (self.restates.component != "").any())

    def in_units(self, quantity: float, cost: float) -> "Additions":
        """Rows and continuous variables count as quantities."""
        unit = np.where(self.is_integer, 1.0, quantity)
        return replace(
            self,
            row_lower=self.row_lower / quantity,
            row_upper=self.row_upper / quantity,
            entries=self.entries._replace(value=self.entries.value * unit[self.entries.item] / quantity),
            cost=self.cost * unit / quantity / cost,
            built_cost=self.built_cost * unit / quantity / cost,
            lower=self.lower / unit,
            upper=self.upper / unit,
        )
