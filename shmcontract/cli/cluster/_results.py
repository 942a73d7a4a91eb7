"""The last tasks of a job, which write the result where it lies and send back only its figures."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed

from shmcontract.cli._summary import Figures, _strict
from shmcontract.cli._total_weight import total_weight
from shmcontract.distributed._components import labels
from shmcontract.distributed._forests import forest
from shmcontract.distributed._ids import numbered_graph
from shmcontract.distributed._job import Job
from shmcontract.distributed._options import Options, Round
from shmcontract.distributed.files._edges import Edges
from shmcontract.distributed.files._folder import part_files, write_parts


def component_figures(edges: Edges, folder: Path | None, options: Options) -> Figures:
    job, answer = Job(options), labels(edges.frame, edges.roles[0], edges.roles[1], options)
    _write(job, answer.to_delayed(), folder)
    sizes = answer["component"].value_counts(sort=False, split_out=answer.npartitions).to_delayed()
    counts = job.compute("counting", [job.task(_count_components, part) for part in sizes])
    vertices, components, largest = zip(*counts, strict=True)
    return {"vertices": sum(vertices), "components": sum(components), "largest_component": max(largest)}


def forest_figures(
    edges: Edges, folder: Path | None, options: Options, rounds: list[Round], *, maximum: bool
) -> Figures:
    """`rounds` fills while the forest is found."""
    source, target, weight = [*edges.roles, None][:3]
    job, answer = (
        Job(options),
        forest(edges.frame, source, target, weight, options, maximum=maximum, every_vertex=True),
    )
    parts = answer.to_delayed()
    if rounds:
        vertices = rounds[0].vertices
    else:
        merged = job.task(_without_loops, *parts, source, target)
        *parts, count = job.persist("counting", [merged[0], merged[1]])
        vertices = count.compute()
    _write(job, parts, folder)
    sums = job.compute("weighing", [job.task(_weigh, part, weight) for part in parts])
    lengths, terms = zip(*sums, strict=True)
    total = total_weight(np.concatenate(terms))
    return {
        "vertices": vertices,
        "forest_edges": sum(lengths),
        "weight": float(total) if isinstance(total, Decimal) else total,
    }


def summary(edges: Edges, figures: Figures, rounds: list[Round], seconds: float, *, as_json: bool) -> str:
    figures = {"vertices": figures["vertices"], "edges": edges.rows} | figures
    method = "contraction" if rounds else "merge"
    if as_json:
        strict = {name: _strict(value) for name, value in figures.items()}
        course = {"methods": [method], "rounds": [asdict(each) for each in rounds]}
        return json.dumps(strict | {"format": edges.format, "read_as": edges.detail} | course)
    rows = {"input": f"{edges.format}: {edges.detail}"}
    rows |= {
        name: format(value, "," if isinstance(value, int) else ",.15g") for name, value in figures.items()
    }
    rows |= {"method": method, "seconds": f"{seconds:.3f}"}
    return "\n".join(
        f"{name.replace('_', ' '):<{max(map(len, rows))}}  {value}" for name, value in rows.items()
    )


def _count_components(sizes: pd.Series) -> tuple[int, int, int]:
    return int(sizes.sum()), len(sizes), int(sizes.to_numpy(np.int64).max(initial=0))


def _without_loops(rows: pd.DataFrame, source: str, target: str) -> tuple[pd.DataFrame, int]:
    """And the number of vertices, for whose sake the merge kept self-loops."""
    graph, _ = numbered_graph([rows[source]], [rows[target]])
    return rows[graph.u != graph.v], graph.n


def _weigh(rows: pd.DataFrame, weight: str | None) -> tuple[int, np.ndarray]:
    """The number of rows, and a few numbers whose sum is exactly their weight."""
    weights = np.ones(len(rows), int) if weight is None else rows[weight].to_numpy()
    if weights.dtype.kind != "f":
        return len(rows), np.array([total_weight(weights)], object)
    if len(infinite := weights[np.isinf(weights)]):
        return len(rows), np.unique(infinite)
    terms = np.empty(0)
    while rest := total_weight(np.concatenate([weights, -terms])):
        if math.isinf(rest):  # other partitions may bring the sum back within range
            return len(rows), weights
        terms = np.append(terms, rest)
    return len(rows), terms


def _write(job: Job, parts: list[Delayed], folder: Path | None) -> None:
    if folder is not None:
        files = part_files(folder, job.compute("counting", [dask.delayed(len)(part) for part in parts]))
        job.compute("writing", [job.task(_write_frame, *pair) for pair in zip(parts, files, strict=True)])


def _write_frame(frame: pd.DataFrame, files: list[Path]) -> None:
    write_parts(pa.table({label: pa.array(column) for label, column in frame.items()}), files)
