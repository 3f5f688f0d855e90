"""Between the duals of a user's Pyomo model, which have Pyomo's signs, and the prices of its flow problem."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import END
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import Reading, unfixed
from hubflow.models.features.added import ADDED
from hubflow.models.openings import NODE_ROWS
from hubflow.models.pyomo.built_rows import built_rows
from hubflow.models.pyomo.flow_terms import shortage_cells
from hubflow.models.pyomo.origin import origin_of
from hubflow.solvers.gateway import Session, suffixes
from hubflow.solvers.gateway.audit import reduced_costs
from hubflow.solvers.methods.direct import as_prices, row_duals
from hubflow.solvers.proof.bound import Certificate, Duals


def _built(reading: Reading, edited: EditedModel) -> tuple[dict[Any, Any], dict[int, float]]:
    """The built rows that still hold, by their refs; and by id, the factor of each that was written with another."""
    rows = {
        ref: row
        for ref, (row, _) in origin_of(reading.model).built.items()
        if row.ctype is pyo.Constraint and ref not in edited.rows.lifted
    }
    factors = {id(rows[ref]): kept.row.factor for ref, kept in edited.rows.kept.items()}
    return rows, dict.fromkeys(map(id, rows.values()), 1.0) | factors


def _reduced(reading: Reading, duals: dict[Any, float]) -> Floats:
    """The reduced cost of each column, also of one that is fixed."""
    with unfixed(
        reading.variables[column] for column in reading.edits.domains if column < len(reading.edits.costs)
    ):
        found = pyo.ComponentMap(reduced_costs(reading.model, duals))
    return np.array([found.get(variable, 0.0) for variable in reading.variables])


def prices_in(reading: Reading, edited: EditedModel, session: Session) -> Duals:
    problem, (built, factor) = edited.problem, _built(reading, edited)
    rows = [row if id(row) in factor else None for row in built_rows(reading.model, problem)]
    duals = row_duals(rows, session) * [factor.get(id(row), 0) for row in rows]
    of_rules = row_duals(
        [None if rule.row is None else reading.rows[rule.row] for rule in edited.rules], session
    )
    if any(rule.column is not None for rule in edited.rules):
        active = list(reading.model.component_data_objects(pyo.Constraint, active=True))
        reduced = _reduced(reading, dict(zip(active, row_duals(active, session).tolist(), strict=True)))
    first, place = len(rows) - len(problem.rows), {id(row): at for at, row in reversed(list(enumerate(rows)))}
    for at, rule in enumerate(edited.rules):
        if rule.column is not None:
            of_rules[at] = reduced[rule.column]
        elif rule.equations:  # one price makes the supplies' own duals those of limits
            supplies = [place[id(built[ref])] for ref in rule.equations]
            of_rules[at] = duals[supplies].max(initial=0)
            duals[supplies] -= of_rules[at]
    added = problem.rows.names.of(ADDED)
    duals[first + added] = of_rules[problem.rows.names.subject[added]]
    return as_prices(problem, duals)


def fill_suffixes(reading: Reading, edited: EditedModel, certificate: Certificate) -> None:
    """The prices give the duals of the linking rows. Shortest paths at those give the duals of (2)–(4)."""
    problem, edits, (built, factor) = edited.problem, edited.edits, _built(reading, edited)
    names, price = problem.rows.names, np.minimum(certificate.price, problem.price_ceiling)
    duals = dict.fromkeys(reading.model.component_data_objects(pyo.Constraint, active=True), 0.0)
    of_bounds, has_dual = np.zeros(len(reading.variables)), edited.rows.waived.copy()

    def add(ref: Any, dual: float) -> None:
        if ref in built:
            duals[built[ref]] += dual / factor[id(built[ref])]

    for row, dual in enumerate((-price / problem.rows.unit).tolist()):
        family, subject = names.family_of(row), names.subject[row]
        if family is not ADDED:
            add(names.ref(row), dual)
            if family.component in NODE_ROWS:
                has_dual[edited.rows.cell(names.ref(row))] = True
        elif (rule := edited.rules[subject]).row is not None:
            duals[reading.rows[rule.row]] += dual
        elif rule.column is not None:
            of_bounds[rule.column] += dual
        for ref in edited.rules[subject].equations if family is ADDED else ():
            add(ref, dual)

    cells = {ref: edited.rows.cell(ref) for ref in built if ref[0] in NODE_ROWS}
    data, sources = problem.network, len(problem.network.sources)
    level = np.where(has_dual, 0, np.inf)
    level[:sources] = np.where(
        (data.supply > 0) | has_dual[:sources], certificate.supply_dual.T[:sources], np.inf
    )
    level[np.flatnonzero(data.role == END)] = 0
    cost = _reduced(reading, duals) - of_bounds
    cost[edited.closed] = np.inf
    level = _shortest_paths(edited, cost[: edits.flow_columns], level)
    for ref, (node, product) in cells.items():
        add(ref, -level[node, product] if node < sources else level[node, product])
    needs_rc = "rc" in suffixes.imported(reading.model)
    reduced = zip(reading.variables, _reduced(reading, duals).tolist(), strict=True) if needs_rc else ()
    suffixes.fill(reading.model, dual=duals.items(), rc=reduced)


def _shortest_paths(edited: EditedModel, cost: Floats, level: Floats) -> Floats:
    """(node, product), from the given levels. A node that nothing reaches gets one at which no flow leaves it."""
    edits, data, products = edited.edits, edited.edits.data, level.shape[1]
    sink, product = shortage_cells(data)
    tail: Ints = np.append(
        data.ends[0][edits.lane] * products + edits.product, np.full(len(sink), level.size)
    )
    head: Ints = np.append(
        data.ends[1][edits.lane] * products + edits.product, data.sink_nodes[sink] * products + product
    )
    shape, level = level.shape, np.append(level, 0)
    is_open = np.isinf(level[head])
    for _ in range(2):
        for _ in range(len(data.node_at)):
            offers = level[tail] + cost
            if not (is_less := is_open & (offers < level[head] - tol.SUM * data.typical_cost)).any():
                break
            np.minimum.at(level, head[is_less], offers[is_less])
        level[np.isinf(level)] = level.max(where=level < np.inf, initial=0) - len(data.nodes) * cost.min(
            initial=0
        )
    return level[:-1].reshape(shape)
