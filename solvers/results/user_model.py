"""What a plan keeps of the user's model that it solves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubflow.instances.arrays.sourcing import pairs_of
from hubflow.instances.vectors import Floats, sums, without_last_digits
from hubflow.models.build import with_choices
from hubflow.models.edits.edited_network import EditedNetwork
from hubflow.models.edits.reader import Edits, Ref
from hubflow.models.features.sites import IS_OPEN, SERVES, SERVES_DIRECTLY, SOURCE_IS_OPEN
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import shortage_cells
from hubflow.models.pyomo.linear_form import bounds_of
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.results.program import PlanLP
from hubflow.solvers.results.sensitivity import Sensitivity


@dataclass(frozen=True)
class UserModel:
    edits: Edits
    edited: EditedNetwork
    # The rest is known only after `direct` has solved a model that cannot be decomposed.
    objective: float | None = None
    values: Floats | None = None  # of each column
    loads: Floats | None = None  # of each of the user's rows
    duals: Floats | None = None  # likewise
    program: PlanLP | None = None  # None if it is too large, or not linear

    @property
    def is_network(self) -> bool:
        """Whether `edited.problem` says all that the model says."""
        return not self.edited.obstacles


def built_values(edits: Edits, problem: FlowProblem, check: FlowCheck) -> list[float]:
    """Of the flows, the shortages and the side columns that the model was built with."""
    lanes, flows = np.int64(len(edits.data.tail)), check.flows
    position = pd.Index(edits.product * lanes + edits.lane).get_indexer(
        pd.Index(flows.product * lanes + flows.lane)
    )
    values = sums(position[position >= 0], flows.quantity[position >= 0], len(edits.lane))
    side = _side_values(problem, check) if len(edits.refs) > edits.flow_columns else {}
    unmet = check.unmet[shortage_cells(edits.data)]
    return [
        *values.tolist(),
        *unmet.tolist(),
        *(side.get(ref, 0.0) for ref in edits.refs[edits.flow_columns :]),
    ]


def _side_values(problem: FlowProblem, check: FlowCheck) -> dict[Ref, float]:
    """The least that these flows need."""
    whole = with_choices(problem, strong=False).problem() if problem.network.is_milp else problem
    columns, names = problem.columns, whole.columns.names
    values, pairs = np.zeros(len(whole.columns)), pairs_of(problem.network)
    item, row, weight = columns.relief
    values[item] = ((problem.rows.most - problem.load(check.flows))[row] / weight).clip(0) * columns.unit[
        item
    ]
    sites, serves = names.of(SOURCE_IS_OPEN, IS_OPEN), names.of(SERVES_DIRECTLY, SERVES)
    values[sites] = check.is_open[names.subject[sites]]
    values[serves] = pairs.used_by(check.flows.lane)[pairs.of_lane[names.subject[serves]]]
    return {names.ref(column): value for column, value in enumerate(values.tolist())}


def user_rows_table(
    user: UserModel, check: FlowCheck, sensitivity: Sensitivity, rules: pd.DataFrame
) -> pd.DataFrame:
    """The user's rows under their Pyomo names, after the network's own limits. `rules` has those of `edited.ruled`."""
    edits, edited, first = user.edits, user.edited, len(user.edited.network.rules)
    shown = np.array(
        [at for at, row in enumerate(edits.rows) if row.replaces not in edited.as_figures], np.intp
    )
    rows = [edits.rows[at] for at in shown]
    lower, upper = bounds_of([(row.lower, row.upper) for row in rows])
    added = {at: first + rule for rule, (kind, at) in enumerate(edited.origins) if kind == "row"}
    if user.loads is None or user.duals is None:
        values = np.array(built_values(edits, sensitivity.problem, check))
        load = np.array([row.body.at(values) for row in rows if row.body])
        price = rules["price"].to_numpy()[[added[at] for at in shown]]
    else:
        load, price = user.loads[shown], sensitivity.of_user_rows(shown, user.duals[shown]).values
        price = np.where(lower == upper, price, np.abs(price))
    table = pd.DataFrame(
        {
            "limit": pd.array([row.name for row in rows], str),
            "load": without_last_digits(load),
            "minimum": lower,
            "maximum": upper,
            "price": price,
        }
    )
    bounds = rules.drop(list(added.values())).iloc[first:] if user.is_network else rules.iloc[:0]
    parts = [rules.iloc[:first], table.assign(**{"period": "all"} if "period" in rules else {}), bounds]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True).reindex(
        columns=rules.columns
    )
