"""Graph contraction algorithms, one a file, written against `seq` alone."""

from shmcontract.algorithms.components._components import (
    COMPONENT_METHODS,
    connected_components,
    count_components,
)
from shmcontract.algorithms.contraction._contract import contract
from shmcontract.algorithms.contraction._edge_partition import edge_partition
from shmcontract.algorithms.contraction._quotient import Quotient, quotient
from shmcontract.algorithms.contraction._star_partition import star_partition
from shmcontract.algorithms.forests._minimum_forest import (
    FOREST_METHODS,
    maximum_spanning_forest,
    minimum_spanning_forest,
)
from shmcontract.algorithms.forests._spanning_forest import spanning_forest
from shmcontract.algorithms.symmetry._luby import maximal_independent_set
from shmcontract.algorithms.symmetry._matching import maximal_matching
from shmcontract.algorithms.trees._tree_contraction import tree_contract

__all__ = [
    "COMPONENT_METHODS",
    "FOREST_METHODS",
    "Quotient",
    "connected_components",
    "contract",
    "count_components",
    "edge_partition",
    "maximal_independent_set",
    "maximal_matching",
    "maximum_spanning_forest",
    "minimum_spanning_forest",
    "quotient",
    "spanning_forest",
    "star_partition",
    "tree_contract",
]
