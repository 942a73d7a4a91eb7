"""Minimum spanning forest by Borůvka: n + m lg n work, lg² n span and lg n rounds, in expectation."""

import shmcontract as sc
from shmcontract import seq


@sc.kernel
def tail_joins_head(vertex, edge, other, coins):
    """A tail follows its lightest edge if that leads to a head."""
    joins = seq.random_bits(coins, vertex) % 2 < seq.random_bits(coins, other) % 2
    return (edge if joins else -1), (other if joins else vertex)


def boruvka(graph, seed=0):
    """The ascending indices of the forest's edges. Of equal weights, the earlier edge wins."""
    rest, in_forest = sc.WeightedRemainder(graph), seq.full(graph.m, False)
    for round in rest.rounds():
        edges, others = rest.lightest_edges()
        coins, dtype = seq.salt(seed, round), (edges.dtype, others.dtype)
        hooks, centres = seq.map(tail_joins_head, range(rest.n), edges, others, args=(coins,), dtype=dtype)
        rest.mark(in_forest, hooks)
        rest.contract(centres)
    return seq.pack(in_forest, range(graph.m))


if __name__ == "__main__":
    print(boruvka(sc.Graph([0, 1, 0], [1, 2, 2], [5, 2, 3])))
