"""Public graph files, from the folders with an expected.json that SHMCONTRACT_GRAPHS lists, as PATH does."""

import json
import os
import re
import warnings
from pathlib import Path

import networkx as nx
import pytest

from shmcontract import GraphError, GraphWarning, read_graph

if not os.environ.get("SHMCONTRACT_GRAPHS"):
    pytest.skip("SHMCONTRACT_GRAPHS is not set", allow_module_level=True)

FOLDERS = [Path(folder) for folder in os.environ["SHMCONTRACT_GRAPHS"].split(os.pathsep) if folder]


def listed(name):
    listings = [folder / name for folder in FOLDERS if (folder / name).exists()]
    files = [
        pytest.param(listing.parent / entry["file"], entry, id=entry["file"])
        for listing in listings
        for entry in json.loads(listing.read_text())
    ]
    return pytest.mark.parametrize(("path", "entry"), files)


def figures(graph):
    weights = [1] * graph.m if graph.weights is None else graph.weights.tolist()
    sets, forest = nx.utils.UnionFind(range(graph.n)), []
    for weight, u, v in sorted(zip(weights, graph.u.tolist(), graph.v.tolist(), strict=True)):
        if sets[u] != sets[v]:
            sets.union(u, v)
            forest.append(weight)
    sizes = [len(component) for component in sets.to_sets()]
    return {
        "vertices": graph.n,
        "components": len(sizes),
        "largest_component": max(sizes),
        "msf_edges": len(forest),
        "msf_weight": sum(forest),
    }


@listed("expected.json")
def test_a_public_file_gives_its_known_values(path, entry, recwarn):
    graph = read_graph(path, **entry.get("options", {}))
    remarks = [str(warning.message) for warning in recwarn if warning.category is GraphWarning]
    assert not remarks or entry.get("may_warn") or entry.get("may_refuse")
    if advised := re.search(r"no weights were read.* pass weight='(\w+)'", "".join(remarks)):
        graph = read_graph(path, weight=advised[1])
    found = {key: value for key, value in figures(graph).items() if key in entry}
    assert found == pytest.approx({key: entry[key] for key in found}, rel=1e-12)


@listed("refuse/reasons.json")
def test_a_doubtful_file_is_never_read_in_silence(path, entry):
    if path.read_bytes().startswith(b"% bip"):
        graph = read_graph(path)
        assert set(graph.u.tolist()).isdisjoint(graph.v.tolist())
        return
    with (
        warnings.catch_warnings(action="error", category=GraphWarning),
        pytest.raises((GraphError, GraphWarning)),
    ):
        read_graph(path)
