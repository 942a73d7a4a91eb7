"""The textbook sequential algorithms, compiled, for honest speed-ups. Each runs in the caller alone."""

from shmcontract.baselines._greedy import greedy_independent_set, greedy_matching, greedy_star_partition
from shmcontract.baselines._search import search_components
from shmcontract.baselines._trees import path_reduce, root_forest, subtree_reduce
from shmcontract.baselines._union_find import kruskal, union_find_components

__all__ = [
    "greedy_independent_set",
    "greedy_matching",
    "greedy_star_partition",
    "kruskal",
    "path_reduce",
    "root_forest",
    "search_components",
    "subtree_reduce",
    "union_find_components",
]
