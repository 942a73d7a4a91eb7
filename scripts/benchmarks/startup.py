"""The whole `components` command on a small file, against a numpy and scipy script."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Table, milliseconds, race, seconds

PEER = """
import sys, numpy as np
from scipy.sparse import csgraph, csr_array
ids, ends = np.unique(np.loadtxt(sys.argv[1], np.int64), return_inverse=True)
matrix = csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (len(ids), len(ids)))
print('{"components": %d}' % csgraph.connected_components(matrix, directed=False)[0])
"""


def whole_process(options: Namespace) -> Table:
    with tempfile.TemporaryDirectory() as scratch:
        file = options.file or Path(scratch, "edges.txt")
        if options.file is None:
            np.savetxt(file, 5 * np.random.default_rng(0).integers(5000, size=(30_000, 2)), fmt="%d")
        yield (
            f"components {file.name}",
            "Empty kernel cache",
            "Warm cache",
            "numpy + scipy script",
            "Warm over script",
        )
        for method in ("auto", "star"):
            cache = os.path.join(scratch, method)
            ours = partial(
                _components, cache, "-m", "shmcontract", "components", file, "--json", "--method", method
            )
            cold = seconds(ours)
            warm, peer = race([ours, partial(_components, cache, "-c", PEER, file)], 3 * options.repeats, int)
            yield method, f"{cold:.1f} s", milliseconds(warm), milliseconds(peer), f"{warm / peer:.2f}"


def _components(cache: str, *arguments: str | Path) -> int:
    environment = os.environ | {"SHMCONTRACT_CACHE_DIR": cache}
    return json.loads(subprocess.check_output([sys.executable, *arguments], env=environment))["components"]


SECTIONS = {"startup": whole_process}
