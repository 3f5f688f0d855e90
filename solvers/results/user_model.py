"""What a plan keeps of the user's model that it solves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubflow.instances.vectors import ALL_PRODUCTS, Floats, Keys, without_last_digits
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import Edits
from hubflow.models.features.added import ADDED
from hubflow.models.openings import BALANCES
from hubflow.models.problem import FlowProblem
from hubflow.solvers.results.sensitivity import Sensitivity


@dataclass(frozen=True)
class UserModel:
    edits: Edits
    problem: FlowProblem
    values: Floats  # of each column
    loads: Floats  # of each of the user's rows

    def variables(self) -> pd.DataFrame:
        own = range(len(self.edits.costs), len(self.edits.refs))
        return variable_table([self.edits.domains[column].name for column in own], self.values[own.start :])

    def limits(self, sensitivity: Sensitivity) -> pd.DataFrame:
        """The user's rows and bounds under their Pyomo names. An edited figure is in the network's own tables."""
        edited, rows, keys, factors = EditedModel(self.edits), [], [], []
        rules = {rule.row: at for at, rule in enumerate(edited.rules)}
        for position, row in enumerate(self.edits.rows):
            is_kept = row.ref in edited.rows.kept
            if not is_kept or row.ref[0] in BALANCES:
                rows.append((row.name, self.loads[position], row.lower, row.upper))
                keys.append(
                    edited.rows.key(row.ref)
                    if is_kept
                    else (ADDED.component, rules.get(position, len(edited.rules)), ALL_PRODUCTS)
                )
                factors.append(row.factor if is_kept else 1.0)
        for at, rule in enumerate(edited.rules):
            if rule.column is not None:
                rows.append((rule.name, self.values[rule.column], rule.lower, rule.upper))
                keys.append((ADDED.component, at, ALL_PRODUCTS))
                factors.append(1.0)
        table = pd.DataFrame(rows, columns=["limit", "load", "minimum", "maximum"]).astype(
            {"limit": str, "load": float}
        )
        price = sensitivity.of_raising(Keys.of(keys)) / factors + 0.0
        return table.assign(
            load=without_last_digits(table["load"].to_numpy()),
            price=np.where(table["minimum"] == table["maximum"], price, np.abs(price)),
        )


def variable_table(names: list[str], values: Floats) -> pd.DataFrame:
    rounded = [without_last_digits(value)[0] + 0.0 for value in values.reshape(-1, 1)]
    return pd.DataFrame({"variable": pd.array(names, str), "value": np.array(rounded, float)})
