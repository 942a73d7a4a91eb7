"""Components and the minimum forest of Parquet edges, on workers with little memory.

The graph has sparse 64-bit ids and a planted answer, which every run is checked against: vertex i lies in
component i mod 16, and each vertex past the first 16 has one edge to an earlier vertex that is lighter than
all the random ones. Each job gets a fresh cluster, as --scheduler local starts it. The files are temporary.

    python scripts/bench_distributed.py [--vertices 200000] [--partitions 250] [--rows 1000000]
"""

import argparse
import itertools
import os
import resource
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pyarrow as pa
from dask.utils import parse_bytes
from distributed import Client
from pyarrow import parquet

from shmcontract.cli.cluster._cluster import local_cluster
from shmcontract.distributed import connected_components, minimum_spanning_forest

COMPONENTS = 16
BYTES_PER_EDGE = 24
ID_STEP = 1_000_000_007


def write_part(part, folder, sizes):
    random = np.random.default_rng(part)
    source = random.integers(sizes.vertices, size=sizes.rows)
    target = random.integers(sizes.vertices // COMPONENTS, size=sizes.rows) * COMPONENTS + source % COMPONENTS
    weight = 1 + random.random(sizes.rows)
    children = np.arange(COMPONENTS + part, sizes.vertices, sizes.partitions)
    at = random.choice(sizes.rows, len(children), replace=False)
    source[at], weight[at] = children, random.random(len(at))
    target[at] = random.integers(children // COMPONENTS) * COMPONENTS + children % COMPONENTS
    table = pa.table({"source": source * ID_STEP, "target": target * ID_STEP, "weight": weight})
    parquet.write_table(table, folder / f"part.{part}.parquet", use_dictionary=False, compression=None)


def tally_labels(labels):
    """The rows that are right, the sum of their vertices' numbers, and all rows."""
    numbers = labels.index.to_numpy()
    right = (labels["vertex"] == numbers * ID_STEP) & (labels["component"] == numbers % COMPONENTS * ID_STEP)
    return np.array([right.sum(), numbers[right].sum(), len(labels)])


def tally_forest(rows):
    """Likewise. The source of a planted edge is its later vertex."""
    right = (rows["weight"] < 1) & ~rows["source"].duplicated()
    return np.array([right.sum(), (rows["source"][right] // ID_STEP).sum(), len(rows)])


JOBS = {  # with the first vertex that has a row in the answer
    "components": (connected_components, tally_labels, 0),
    "forest": (minimum_spanning_forest, tally_forest, COMPONENTS),
}


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def worker_figures(dask_worker):
    spilled = dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0)
    return peak_memory(), dask_worker.transfer_outgoing_bytes_total, spilled


def measure(name, folder, sizes):
    solve, tally, first = JOBS[name]
    count = sizes.vertices - first
    with local_cluster(sizes.workers, sizes.memory) as cluster, Client(cluster) as client:
        processes = client.run(os.getpid)
        start = time.perf_counter()
        edges = dd.read_parquet(folder, split_row_groups=False)
        answer = solve(edges, method=sizes.method, on_round=partial(print, file=sys.stderr))
        tallies = client.compute([dask.delayed(tally)(part) for part in answer.to_delayed()], sync=True)
        if sum(tallies).tolist() != [count, count * (first + sizes.vertices - 1) // 2, count]:
            sys.exit(f"{name}: the answer is not the planted one")
        seconds = time.perf_counter() - start
        if client.run(os.getpid) != processes:
            sys.exit(f"{name}: a worker outgrew its memory and was restarted, so the figures are incomplete")
        peaks, moved, spilled = zip(*client.run(worker_figures).values(), strict=True)
    megabytes = " | ".join(f"{size / 1e6:,.0f} MB" for size in (max(peaks), sum(moved), sum(spilled)))
    print(
        f"| {name} | {seconds:.1f} | {sizes.partitions * sizes.rows / seconds / 1e6:.1f} M | {megabytes} |",
        flush=True,
    )
    return seconds


def measure_all(sizes):
    edges = sizes.partitions * sizes.rows
    print(
        f"\n{edges:,} edges on {sizes.vertices:,} vertices: {edges * BYTES_PER_EDGE / 1e9:.2f} GB, "
        f"{edges * BYTES_PER_EDGE / (sizes.workers * sizes.memory):.1f} times the limit of "
        f"{sizes.workers} workers with {sizes.memory / 1e6:,.0f} MB each\n"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with local_cluster(sizes.workers) as cluster, Client(cluster) as client:
            client.gather(client.map(write_part, range(sizes.partitions), folder=folder, sizes=sizes))
            sample = dd.read_parquet(folder, split_row_groups=False).partitions[:2]
            for job, method in itertools.product(sizes.jobs, ("merge", "contraction")):
                len(JOBS[job][0](sample, method=method, task_memory="700MB"))  # fills the kernel cache
        print("| Job | Seconds | Edges a second | Peak of a worker | Moved between workers | Spilled |")
        print("|---|---|---|---|---|---|", flush=True)
        return {job: measure(job, folder, sizes) for job in sizes.jobs}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--vertices", type=int, default=200_000)
    parser.add_argument("--partitions", type=int, default=250)
    parser.add_argument("--rows", type=int, default=1_000_000, help="edges in each partition")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory", type=parse_bytes, default="750MB", help="the limit of each worker")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--growth", action="store_true", help="also run a tenth of the graph, and compare")
    sizes = parser.parse_args()
    if not COMPONENTS * 10 < sizes.vertices <= sizes.partitions * sizes.rows:
        parser.error(f"--vertices must be above {COMPONENTS * 10} and at most the number of edges")
    if sizes.growth and sizes.partitions % 10:
        parser.error("--growth needs a multiple of 10 partitions")
    seconds = measure_all(sizes)
    if sizes.growth:
        tenth = vars(sizes) | {"vertices": sizes.vertices // 10, "partitions": sizes.partitions // 10}
        for job, less in measure_all(argparse.Namespace(**tenth)).items():
            print(f"\n{job}: ten times the graph takes {seconds[job] / less:.1f} times as long")
    print(f"\nPeak of the client and scheduler together: {peak_memory() / 1e6:,.0f} MB")


if __name__ == "__main__":
    main()
