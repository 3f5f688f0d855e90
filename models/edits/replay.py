"""The changes made to one network's model, made again to another's."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import identify_variables, replace_expressions

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.errors import InfeasibleError, MethodError
from hubflow.instances.network import Network, arrays_of, files_of, network_of
from hubflow.models.edits.costs import NAMED_COSTS, name_cost
from hubflow.models.edits.expressions import TOTAL_COST, Form
from hubflow.models.edits.figures import EditedRows, Kept
from hubflow.models.edits.reader import Edits, Row, read_model, ref_of
from hubflow.models.features.capacities import HUB
from hubflow.models.features.carbon import CARBON_CAP
from hubflow.models.features.service import SERVICE
from hubflow.models.features.sites import SITE_ROWS
from hubflow.models.names import Ref, name_of
from hubflow.models.openings import BALANCES, DEMAND, NODE_ROWS
from hubflow.models.paper.transshipment import full_model
from hubflow.models.pyomo.indices import FIGURE_KEYS, nodes_of
from hubflow.models.pyomo.linear_form import Linear
from hubflow.models.pyomo.origin import origin_of


def network_in_force(edits: Edits, without: Container[Ref] = ()) -> NetworkArrays:
    """With the figures that the user changed in the model, and without the terms that they added."""
    rows = EditedRows(edits)
    figures = rows.figures().items()
    return rows.network({ref: new for ref, new in figures if ref[0] not in SITE_ROWS and ref not in without})


def with_figures_in_force(variant: NetworkArrays, edits: Edits) -> NetworkArrays:
    """Each figure that the user changed in the model carries over by name, unless the variant changes it too."""
    return _carried_over(variant, edits.built.network, network_in_force(edits))


def _carried_over(variant: NetworkArrays, old: NetworkArrays, new: NetworkArrays) -> NetworkArrays:
    changed: dict[str, Any] = {}
    for field, keys in FIGURE_KEYS.items():
        was, now = getattr(old, field).ravel(), getattr(new, field).ravel()
        if len(edited := np.flatnonzero(was != now)):
            names, place = keys(old), {key: at for at, key in enumerate(keys(variant))}
            wanted = changed[field] = getattr(variant, field).copy()
            for at in edited.tolist():
                if names[at] in place and math.isclose(
                    wanted.flat[place[names[at]]], was[at], rel_tol=2 * tol.FORGIVEN
                ):
                    wanted.flat[place[names[at]]] = now[at]
    return replace(variant, **changed) if changed else variant


def replayed(edits: Edits, net: Network) -> Any:
    """`full_model(net)` with the user's variables, rows and costs. Figures that they edited must be in `net`."""
    if edits.opaque:
        raise MethodError(f"only linear changes carry over to another network, and {edits.opaque[0]}")
    if edits.reworded:
        raise MethodError(f"the expression {edits.reworded[0]} was changed")
    rows = EditedRows(edits)
    model = _with_edited_figures(net, edits, rows)
    for held, (value, holder) in edits.parameters.items():
        if (param := _member(model, held)) is None or not math.isclose(
            param.value, value, rel_tol=2 * tol.FORGIVEN
        ):
            raise MethodError(f"it changes the Param {held[0]}, which {holder} holds")
    assert edits.objective.form is not None
    if TOTAL_COST not in edits.objective.form.parts and not np.array_equal(
        edits.costs, read_model(model).edits.costs
    ):
        raise MethodError(
            f"it changes costs, and the objective {edits.objective.name} does not hold total_cost"
        )
    _check_reach(edits, rows, model)

    writer = _Writer(edits, model)
    for ref in rows.lifted:
        if (built := _member(model, ref)) is not None and not _is_set_anew(
            ref, rows, edits.data, arrays_of(net)
        ):
            built.deactivate()
    for row in edits.rows:
        writer.add_terms(rows.kept[row.ref]) if row.ref in rows.kept else writer.add_row(row)
    model.total_cost.expr = writer.expression(edits.objective.form, edits.objective.name)
    return model


def _with_edited_figures(net: Network, edits: Edits, rows: EditedRows) -> Any:
    """As in the user's model, an edited figure stands in its own row, and not in others that hold it too."""
    in_force = full_model(net, mutable=edits.is_mutable)
    if not (held := set(filter(rows.is_held_elsewhere, rows.figures()))):
        return in_force
    unedited = _carried_over(arrays_of(net), network_in_force(edits), network_in_force(edits, without=held))
    model = full_model(network_of(unedited, net.notes, files_of(net)), mutable=edits.is_mutable)
    for ref in held:
        row, wanted = _member(model, ref), _member(in_force, ref)
        if row is not None and wanted is None:
            row.deactivate()
        elif row is not None:
            terms = {id(one): _member(model, ref_of(one)) for one in identify_variables(wanted.body)}
            row.set_value(replace_expressions(wanted.expr, terms, remove_named_expressions=True))
    return model


def _is_set_anew(ref: Ref, rows: EditedRows, old: NetworkArrays, new: NetworkArrays) -> bool:
    """Whether the variant has a limit of its own in place of one that the user lifted. Then that holds too."""
    if ref[0] == HUB.component:  # a site to choose has this row even without a capacity
        return math.isfinite(new.hub_capacity[nodes_of(new, "hub")[_as_tuple(ref[1])] - len(new.sources)])
    if ref[0] == SERVICE.component:
        return new.service != old.service
    if ref[0] == CARBON_CAP.component:
        return new.setting("max_co2") != old.setting("max_co2")
    return ref[0] != DEMAND.component and rows.has_figure(ref)


class _Writer:
    def __init__(self, edits: Edits, model: Any) -> None:
        """A built variable that the model lacks is 0, or 1 for a site's choice."""
        self._edits, self._model = edits, model
        self._variables = {column: self._variable(column) for column in edits.domains}

    def _variable(self, column: int) -> Any:
        ref, model = self._edits.refs[column], self._model
        variable = _member(model, ref) if column < len(self._edits.costs) else pyo.Var()
        if column not in self._edits.domains:
            return float(ref[0].endswith("is_open")) if variable is None else variable
        name, lower, upper, is_integer = self._edits.domains[column]
        if variable is None:
            if not lower <= (value := float(ref[0].endswith("is_open"))) <= upper:
                raise MethodError(f"it lacks {name}, which the model bounds")
            return value
        if column >= len(self._edits.costs):
            model.add_component(unique_component_name(model, name), variable)
        if lower == upper:
            variable.fix(lower, skip_validation=True)
        else:
            variable.domain = pyo.Integers if is_integer else pyo.Reals
            variable.bounds = _finite(lower), _finite(upper)
        return variable

    def _sum(self, terms: Linear) -> Any:
        known, pairs = self._variables, zip(terms.columns.tolist(), terms.coefficients.tolist(), strict=True)
        return pyo.quicksum(
            (weight * (known[at] if at in known else self._variable(at)) for at, weight in pairs),
            terms.constant,
        )

    def expression(self, form: Form, owner: str) -> Any:
        total = self._sum(form.terms)
        for ref, weight in form.parts.items():
            if ref[0] == NAMED_COSTS and _member(self._model, ref) is None:
                cost = self._edits.named_costs[ref[1]]
                assert cost is not None
                name_cost(self._model, ref[1], self.expression(cost, f'the cost "{ref[1]}"'))
            if (part := _member(self._model, ref)) is None:
                raise MethodError(f"it has no {name_of(ref)}, which {owner} holds")
            total = total + weight * (part.expr if ref == TOTAL_COST else part)
        return total

    def add_row(self, row: Row) -> None:
        assert row.form is not None
        body = self.expression(row.form, row.name)
        if not pyo.is_constant(body):
            rule = pyo.Constraint(expr=(_finite(row.lower), body, _finite(row.upper)))
            self._model.add_component(unique_component_name(self._model, row.name), rule)
        elif not row.lower <= body <= row.upper:
            raise InfeasibleError(f"No flow counts towards {row.name}, so it cannot be kept.")

    def add_terms(self, kept: Kept) -> None:
        ref, built = kept.row.ref, _member(self._model, kept.row.ref)
        terms = kept.terms._replace(constant=-kept.figure if ref[0] in BALANCES else 0.0)
        if not len(terms.columns) and not terms.constant:
            return
        if built is None and ref[0] in NODE_ROWS:
            raise MethodError(f"it has no row {kept.row.name}, to which terms were added")
        if built is not None:  # or else the variant lifts this limit
            body = built.body + self._sum(terms)
            built.set_value(body == built.upper if built.equality else (built.lower, body, built.upper))


def _check_reach(edits: Edits, rows: EditedRows, model: Any) -> None:
    """A rule that lists all the members of a kind may be meant for a new one too, and only its author knows how."""
    source, old = origin_of(model), {*edits.refs, *edits.expressions}
    parts = [*((name, key) for name in source.entries for key in model.component(name)), *source.side]
    parts += [ref for ref, (part, _) in source.built.items() if part.ctype is pyo.Expression]
    new = {kind: ref for ref in parts if ref not in old for kind in _kinds(ref)}
    members = Counter(kind for ref in (old if new else ()) for kind in _kinds(ref))
    for owner, (held, indices) in _holdings(edits, rows).items() if new else ():
        for kind, count in Counter(kind for ref in held for kind in _kinds(ref)).items():
            # A single member stands for itself, unless the rule has a row for each.
            if kind in new and count == members[kind] and (count > 1 or indices - set(kind)):
                raise MethodError(
                    f"{owner} covers all that is like {name_of(new[kind])}, and knows nothing of that"
                )


def _holdings(edits: Edits, rows: EditedRows) -> dict[str, tuple[set[Ref], set[str]]]:
    """For each of the user's components, what it holds, and the names that it is indexed by."""
    found: dict[str, tuple[set[Ref], set[str]]] = defaultdict(lambda: (set(), set()))
    forms = [(row.ref, row.form) for row in (*edits.rows, edits.objective) if row.ref not in rows.kept]
    forms += [((f'the cost "{name}"', None), form) for name, form in edits.named_costs.items()]
    for (owner, index), form in forms:
        assert form is not None
        found[owner][0].update([*form.parts, *(edits.refs[column] for column in form.terms.columns.tolist())])
        found[owner][1].update(name for name in _as_tuple(index) if isinstance(name, str))
    for ref in (edits.refs[column] for column in edits.domains if column < len(edits.costs)):
        found[f"what you bound or fix in {ref[0]}"][0].add(ref)
    return found


def _kinds(ref: Ref) -> Iterator[tuple[Any, ...]]:
    """The component with its index, in which one name or both ends are left open."""
    index = _as_tuple(ref[1])
    for left_open in itertools.chain(zip(range(len(index))), [(0, 1)] if len(index) > 2 else []):
        yield ref[0], *(None if at in left_open else name for at, name in enumerate(index))


def _as_tuple(index: Any) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else (index,)


def _member(model: Any, ref: Ref) -> Any:
    component = model.component(ref[0])
    return component[ref[1]] if component is not None and ref[1] in component else None


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
