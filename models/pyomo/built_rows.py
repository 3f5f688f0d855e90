"""Which row of a full model stands for each row of a flow problem's matrix."""

from typing import Any

from hubflow.models.openings import DEMAND, SUPPLY
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.indices import cell_keys
from hubflow.models.pyomo.origin import origin_of


def built_rows(model: Any, problem: FlowProblem) -> list[Any]:
    """In the order of `whole_lp`. None stands for a row that the model lacks, and for a (3) that links nothing."""
    data, graph = problem.network, problem.graph
    built = {ref: row for ref, (row, _) in origin_of(model).built.items()}
    rows = [None] * (len(data.products) * graph.nodes)
    for family, nodes in [(SUPPLY, data.source_nodes), (DEMAND, data.sink_nodes)]:
        node, product = data.with_each_product(nodes)
        places = product * graph.nodes + graph.node_of(node)
        for at, key in zip(places, cell_keys(data, node, product), strict=True):
            rows[at] = built.get((family.component, key))
    return rows + [built.get(problem.rows.names.ref(row)) for row in range(len(problem.rows))]
