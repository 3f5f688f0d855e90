"""Which row of a full model stands for each row of a flow problem's matrix."""

from typing import Any

import numpy as np

from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.indices import cell_keys
from hubflow.models.pyomo.origin import origin_of


def built_rows(model: Any, problem: FlowProblem) -> list[Any]:
    """In the order of `whole_lp`. None stands for a row that the model lacks, and for each (3)."""
    data, source, names = problem.network, origin_of(model), problem.rows.names
    built = {ref: row for ref, (row, _) in zip(source.refs, source.built, strict=True)}
    product, node = np.divmod(np.arange(len(data.products) * len(data.nodes)), len(data.nodes))
    component = (
        ["supply_limit"] * len(data.sources) + [""] * len(data.hubs) + ["demand_met"] * len(data.sinks)
    )
    refs = [
        (component[at], key) for at, key in zip(node.tolist(), cell_keys(data, node, product), strict=True)
    ]
    return [built.get(ref) for ref in (*refs, *map(names.ref, range(len(problem.rows))))]
