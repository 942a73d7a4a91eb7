"""Getting a graph in from pandas, NetworkX and scipy, against what those libraries do themselves."""

from __future__ import annotations

from argparse import Namespace
from functools import partial

import numpy as np

import shmcontract as sc
from benchmarks.graphs import random_graph
from benchmarks.timing import Table, lead, milliseconds, race


def string_ids(options: Namespace) -> Table:
    import pandas as pd

    yield "2 M edges between", "Held as", "pandas.factorize", "Graph.from_names"
    random = np.random.default_rng(0)
    for count in (400_000, 2_000_000):
        names = np.array([f"user_{number}" for number in random.choice(10**9, count)], dtype=object)
        for dtype in ("string[pyarrow]", "object"):
            ids = pd.Series(random.choice(names, 4_000_000), dtype=dtype)
            ours = partial(sc.Graph.from_names, ids[:2_000_000], ids[2_000_000:])
            theirs, mine = race([partial(pd.factorize, ids), ours], options.repeats)
            yield f"{count:,} ids", dtype, milliseconds(theirs), lead(theirs, mine)


def networkx(options: Namespace) -> Table:
    import networkx as nx

    yield "Edges", "to_scipy_sparse_array", "Graph.from_networkx"
    edges, network = random_graph(500_000), nx.Graph()
    network.add_weighted_edges_from(zip(*(column.tolist() for column in edges[1:]), strict=True))
    rivals = [partial(nx.to_scipy_sparse_array, network), partial(sc.Graph.from_networkx, network)]
    theirs, ours = race(rivals, options.repeats)
    yield "500,000", milliseconds(theirs), lead(theirs, ours)


def csgraph(options: Namespace) -> Table:
    from scipy import sparse

    yield "On a CSR matrix of the random graph", "scipy", "shmcontract.csgraph"
    n, u, v, weights = random_graph()
    matrix = sparse.csr_array((weights, (u, v)), shape=(n, n))
    for name, keywords, answer in (
        ("connected_components", {"directed": False}, lambda result: result[1].tobytes()),
        ("minimum_spanning_tree", {}, lambda tree: tree.data.tobytes()),
    ):
        rivals = [partial(getattr(home, name), matrix, **keywords) for home in (sparse.csgraph, sc.csgraph)]
        theirs, ours = race(rivals, options.repeats, answer)
        yield name, milliseconds(theirs), lead(theirs, ours)


SECTIONS = {"string-ids": string_ids, "networkx": networkx, "csgraph": csgraph}
