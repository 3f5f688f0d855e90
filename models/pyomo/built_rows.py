"""Which row of a full model stands for each row of a flow problem's matrix."""

from typing import Any

import numpy as np

from hubflow.models.openings import DEMAND, SUPPLY
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.indices import cell_keys
from hubflow.models.pyomo.origin import origin_of


def built_rows(model: Any, problem: FlowProblem) -> list[Any]:
    """In the order of `whole_lp`. None stands for a row that the model lacks, and for a (3) that links nothing."""
    data, source, graph = problem.network, origin_of(model), problem.graph
    built = {ref: row for ref, (row, _) in zip(source.refs, source.built, strict=True)}
    rows = [None] * (len(data.products) * graph.nodes)
    for family, nodes in [(SUPPLY, np.arange(len(data.sources))), (DEMAND, data.sink_nodes)]:
        product, node = (
            np.repeat(np.arange(len(data.products)), len(nodes)),
            np.tile(nodes, len(data.products)),
        )
        for at, key in zip(
            product * graph.nodes + graph.node_of(node), cell_keys(data, node, product), strict=True
        ):
            rows[at] = built.get((family.component, key))
    return rows + [built.get(problem.rows.names.ref(row)) for row in range(len(problem.rows))]
