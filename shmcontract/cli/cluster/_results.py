"""The last task of a job, which writes the result where it lies and sends back only its figures."""

from __future__ import annotations

import json
from decimal import Decimal
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed

from shmcontract.cli._summary import Figures, _strict
from shmcontract.cli._total_weight import total_weight
from shmcontract.distributed import connected_components
from shmcontract.distributed._forests import forest
from shmcontract.distributed._ids import numbered_graph
from shmcontract.distributed.files._edges import Edges
from shmcontract.distributed.files._folder import write_parts
from shmcontract.runtime import Runtime


def components_task(edges: Edges, folder: Path | None, task_workers: int) -> Delayed:
    source, target = edges.roles[:2]
    labels = connected_components(edges.frame, source=source, target=target, task_workers=task_workers)
    return dask.delayed(_finish_components)(*labels.to_delayed(), folder)


def forest_task(edges: Edges, folder: Path | None, task_workers: int, *, maximum: bool) -> Delayed:
    source, target, weight = [*edges.roles, None][:3]
    rows = forest(edges.frame, source, target, weight, task_workers, maximum=maximum, every_vertex=True)
    return dask.delayed(_finish_forest)(*rows.to_delayed(), folder, *edges.roles)


def summary(edges: Edges, figures: Figures, seconds: float, *, as_json: bool) -> str:
    figures = {"vertices": figures["vertices"], "edges": edges.rows} | figures
    if as_json:
        strict = {name: _strict(value) for name, value in figures.items()}
        return json.dumps(strict | {"format": edges.format, "read_as": edges.detail})
    rows = {"input": f"{edges.format}: {edges.detail}"}
    rows |= {
        name: format(value, "," if isinstance(value, int) else ",.15g") for name, value in figures.items()
    }
    rows["seconds"] = f"{seconds:.3f}"
    return "\n".join(
        f"{name.replace('_', ' '):<{max(map(len, rows))}}  {value}" for name, value in rows.items()
    )


def _finish_components(labels: pd.DataFrame, folder: Path | None) -> Figures:
    _write(labels, folder)
    sizes = labels["component"].value_counts(sort=False).to_numpy(np.int64)
    return {"vertices": len(labels), "components": len(sizes), "largest_component": int(sizes.max(initial=0))}


def _finish_forest(
    rows: pd.DataFrame, folder: Path | None, source: str, target: str, weight: str | None = None
) -> Figures:
    with Runtime(1):
        graph, _ = numbered_graph([rows[source]], [rows[target]])
    rows = rows[graph.u != graph.v]
    _write(rows, folder)
    total = len(rows) if weight is None else total_weight(rows[weight].to_numpy())
    return {
        "vertices": graph.n,
        "forest_edges": len(rows),
        "weight": float(total) if isinstance(total, Decimal) else total,
    }


def _write(frame: pd.DataFrame, folder: Path | None) -> None:
    if folder is not None:
        write_parts(pa.table({label: pa.array(column) for label, column in frame.items()}), folder)
