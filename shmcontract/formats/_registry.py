"""The formats by name. Each module has ``read`` and ``write``, and loads on first use."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from shmcontract._errors import GraphError

# name: (module, extensions that choose it for writing)
_FORMATS = {
    "edgelist": ("_edge_list", ".txt .edges .edgelist .el .wel"),
    "csv": ("_edge_list", ".csv"),
    "tsv": ("_edge_list", ".tsv"),
    "parquet": ("_parquet", ".parquet"),
    "mtx": ("_matrix_market", ".mtx"),
    "metis": ("_metis", ".graph .metis"),
    "dimacs": ("_dimacs", ".gr .col .dimacs"),
    "adjacency": ("_adjacency", ".adj"),
    "edgearray": ("_edge_array", ""),
    "binary": ("_binary", ".shmg .bin"),
}
FORMATS = tuple(_FORMATS)
FORMAT_OF_EXTENSION = {ending: name for name, (_, endings) in _FORMATS.items() for ending in endings.split()}


def module_of(format: str) -> ModuleType:
    if format not in _FORMATS:
        raise GraphError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
    return import_module(f"shmcontract.formats.graphs.{_FORMATS[format][0]}")
