"""Connected components by star contraction: n + m lg n work, lg² n span and lg n rounds, in expectation."""

import shmcontract as sc
from shmcontract import seq


@sc.kernel
def tail_to_head(u, v, coins):
    """An edge between a tail and a head offers the head to the tail."""
    u_heads, v_heads = seq.random_bits(coins, u) % 2 == 1, seq.random_bits(coins, v) % 2 == 1
    return u_heads != v_heads, (v if u_heads else u), (u if u_heads else v)


@sc.kernel
def head_or_self(vertex, head, nobody):
    return vertex if head == nobody else head


def star_connectivity(graph, seed=0):
    """For each vertex, the smallest vertex of its component."""
    rest, levels, ids = sc.Remainder(graph), [], graph.u.dtype
    for round in rest.rounds():
        heads = seq.full(rest.n, rest.n, ids)
        seq.inject_into(heads, tail_to_head, rest.u, rest.v, args=(seq.salt(seed, round),), combine="min")
        centres = seq.map(head_or_self, range(rest.n), heads, args=(rest.n,), dtype=ids)
        levels.append(rest.contract(centres))
    labels = sc.expand_labels(levels, graph.n)
    smallest = seq.inject(seq.full(graph.n, graph.n, ids), labels, range(graph.n), "min")
    return seq.gather(smallest, labels)


if __name__ == "__main__":
    print(star_connectivity(sc.Graph([0, 1, 3], [1, 2, 4], n=6)))
