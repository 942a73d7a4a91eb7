"""Graphs from and to NetworkX."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import networkx as nx

from shmcontract._errors import GraphError
from shmcontract.graph._from_columns import as_list, weight_values
from shmcontract.graph._numbering import number_objects
from shmcontract.graph._parts import Parts

if TYPE_CHECKING:
    from shmcontract.graph._graph import Graph


def from_networkx(network: Any, weight: str | None) -> Parts:
    if not isinstance(network, nx.Graph):
        raise TypeError(f"expected a NetworkX graph, not {type(network).__name__}")
    edges = list(network.edges(data=True))
    u, v, names = number_objects([edge[0] for edge in edges], [edge[1] for edge in edges], also=list(network))
    weights = None
    if any(weight in attributes for _, _, attributes in edges):
        weights = weight_values([attributes.get(weight, 1) for _, _, attributes in edges])
    elif edges and weight not in ("weight", None, False):
        raise GraphError(f"no edge has the attribute {weight!r}")
    return Parts(u, v, weights, names=names)


def to_networkx(graph: Graph) -> Any:
    names = list(range(graph.n)) if graph.names is None else as_list(graph.names)
    network = nx.MultiGraph()
    network.add_nodes_from(names)
    if len(network) != graph.n:
        raise GraphError("two vertices have the same name, and NetworkX would merge them")
    weights = None if graph.weights is None else graph.weights.tolist()
    network.add_edges_from(
        (names[u], names[v], edge, {} if weights is None else {"weight": weights[edge]})
        for edge, (u, v) in enumerate(zip(graph.u.tolist(), graph.v.tolist(), strict=True))
    )
    return network
