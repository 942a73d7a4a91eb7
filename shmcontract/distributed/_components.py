"""Connected components."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import dask.dataframe as dd
import pandas as pd

from shmcontract.distributed._checks import check_columns
from shmcontract.distributed._ids import id_dtype
from shmcontract.distributed._methods import Problem
from shmcontract.distributed._options import Options, Round
from shmcontract.distributed._reductions import Stars
from shmcontract.distributed.contraction._labels import contracted_labels


def connected_components(
    edges: dd.DataFrame,
    *,
    source: Hashable = "source",
    target: Hashable = "target",
    method: str = "auto",
    seed: int = 0,
    task_workers: int = 1,
    task_memory: int | str | None = None,
    on_round: Callable[[Round], object] | None = None,
) -> dd.DataFrame:
    """For each id in a table of edges, the smallest id of its component.

    Parameters
    ----------
    edges : dask.dataframe.DataFrame
        One edge a row. Ids are integers of up to 64 bits, or strings, which compare by code point.
    source, target : column label
        The columns with the two ends.
    method : {"auto", "merge", "contraction"}
        All give the same answer. "merge" needs room for all vertices on one worker, and "contraction" does
        not. "auto" merges, and turns to contraction if the vertices prove too many.
    seed : int
        Fixes the random choices of contraction, which change its rounds but not the answer.
    task_workers : int, default 1
        The processes that compute in each task. With 1 a task starts none.
    task_memory : int or str, optional
        The memory that a task may use, such as "2GB". By default, a thread's share of the smallest worker.
    on_round : callable, optional
        Called with a `Round` after each round of contraction.

    Returns
    -------
    dask.dataframe.DataFrame
        Lazy: the columns ``vertex`` and ``component``, in ascending order of vertex.

    Raises
    ------
    GraphError
        At once if a column is missing or cannot hold ids; on computing if an id is null.

    Examples
    --------
    >>> table = pd.DataFrame({"source": [70, 9, 30], "target": [30, 9, 50]})
    >>> connected_components(dd.from_pandas(table, npartitions=2)).compute()
       vertex  component
    0       9          9
    1      30         30
    2      50         30
    3      70         30
    """
    return labels(edges, source, target, Options(method, seed, task_workers, task_memory, on_round))


def labels(edges: dd.DataFrame, source: Hashable, target: Hashable, options: Options) -> dd.DataFrame:
    check_columns(edges, source=source, target=target)
    ends = edges[[source, target]]
    no_ids = pd.Series(dtype=id_dtype(ends._meta[source], ends._meta[target]))
    meta = pd.DataFrame({"vertex": no_ids, "component": no_ids})
    problem = Problem(ends, Stars(dict(ends.dtypes)), contracted_labels, meta, options)
    return problem.lazy_answer().astype(no_ids.dtype)
