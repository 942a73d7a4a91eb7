"""The choice between merging and contraction, put off until the result is needed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import dask
import dask.dataframe as dd
import pandas as pd
from dask.dataframe.dask_expr import new_collection
from dask.dataframe.dask_expr._expr import Expr
from dask.delayed import Delayed

from shmcontract._errors import WorkerError
from shmcontract.distributed._job import Job, current_client
from shmcontract.distributed._options import Options
from shmcontract.distributed._reductions import Reduction
from shmcontract.distributed._tree import Tree


@dataclass(eq=False)
class Problem:
    edges: dd.DataFrame
    reduction: Reduction
    contract: Callable[[Job, dd.DataFrame, Any], list[Delayed]]  # takes the two above; gives the partitions
    meta: pd.DataFrame
    options: Options
    _answers: dict[str | None, dd.DataFrame] = field(default_factory=dict)  # by the id of the client

    def lazy_answer(self) -> dd.DataFrame:
        return new_collection(_Unsolved(self, uuid4().hex))

    def answer(self) -> dd.DataFrame:
        client = getattr(current_client(), "id", None)
        if client not in self._answers:
            with dask.config.set({"dataframe.convert-string": False}):  # or Dask turns all objects into text
                parts = self._solve(Job(self.options)) or [dask.delayed(self.meta)]
                self._answers = {client: dd.from_delayed(parts, self.meta, verify_meta=False)}
        return self._answers[client]

    def _solve(self, job: Job) -> list[Delayed]:
        method = self.options.method
        if method == "merge" or (method == "auto" and job.client is None):
            return self._merged(job, math.inf)
        if method == "auto":
            # Counting the vertices would cost a dense graph a second pass. A sparse one fails early.
            with suppress(WorkerError):
                if parts := self._merged(job, job.task_memory):
                    return parts
        with job.spilling_early():
            return self.contract(job, self.edges, self.reduction)

    def _merged(self, job: Job, memory: float) -> list[Delayed]:
        """The one partition of the answer, or none if a merge would need more than `memory`."""
        tree = Tree(self.reduction, self.options.task_workers, memory, alarm=f"merge-{uuid4().hex}")
        root, held = tree.of_frame(self.edges), _Held()
        if client := job.client:
            held.results = job.persist("merging", [root], give_up=lambda: client.get_events(tree.alarm))
            if not held.results or not dask.delayed(isinstance)(*held.results, pd.DataFrame).compute():
                return []
        return [dask.delayed(_as_declared)(root, self.meta, held)]


class _Held:
    """Keeps results on the cluster as long as a graph lives, which any other scheduler can still compute."""

    results: Sequence[Delayed] = ()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Held, ()


class _Unsolved(Expr):
    """Solves the problem when Dask first asks for its partitions, whose number depends on the answer."""

    _parameters = ["problem", "token"]  # noqa: RUF012

    @property
    def _name(self) -> str:
        return f"shmcontract-{self.operand('token')}"

    @property
    def _meta(self) -> pd.DataFrame:
        return self.operand("problem").meta

    def __dask_tokenize__(self) -> str:
        return self._name

    def _divisions(self) -> tuple[Any, ...]:
        return self._lower().divisions

    def _lower(self) -> Expr:
        return self.operand("problem").answer().expr


def _as_declared(part: pd.DataFrame, meta: pd.DataFrame, _: _Held) -> pd.DataFrame:
    return part if len(part) else meta
