"""Components and minimum forests of edge tables too large for one machine, on Dask.

Each partition is reduced to a forest, and the forests are merged in a tree. A graph with too many vertices
for that is first contracted across the cluster. Dask schedules the tasks, moves and spills their results, and
repeats whatever a dead worker held.
"""

try:
    import dask.dataframe as _dataframe  # noqa: F401
    import distributed as _distributed  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"running on Dask needs the dask extra: pip install 'shmcontract[dask]' ({error})", name=error.name
    ) from error

from shmcontract.distributed._components import connected_components
from shmcontract.distributed._forests import maximum_spanning_forest, minimum_spanning_forest
from shmcontract.distributed._options import Round

__all__ = ["Round", "connected_components", "maximum_spanning_forest", "minimum_spanning_forest"]
