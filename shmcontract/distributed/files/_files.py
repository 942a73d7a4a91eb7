"""The files that a folder or glob stands for, in the order that settles ties."""

from __future__ import annotations

import glob
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from dask.utils import natural_sort_key

from shmcontract._errors import GraphError, GraphWarning

PARQUET_ENDINGS = {".parquet", ".parq", ".pq"}
_TABLE_ENDINGS = PARQUET_ENDINGS | {".csv", ".tsv"}
_HIDDEN = (".", "_")  # as Spark and Dask name their bookkeeping


def find_files(graph: str) -> list[Path]:
    """Absolute paths, since the workers may run elsewhere. part.2 comes before part.10."""
    if graph == "-" or "://" in graph:
        raise GraphError(
            f"{graph}: with --scheduler, GRAPH must be a file, folder or glob that workers can see"
        )
    if os.path.exists(graph):
        matches = [graph]
    else:
        matches = [
            match for match in glob.glob(graph, recursive=True) if not Path(match).name.startswith("_")
        ]
    if not matches:
        raise GraphError(f"{graph}: no file or folder matches")
    files: set[Path] = set()
    for match in map(Path, matches):
        files.update(_tables_in(match.absolute()) if match.is_dir() else [match.absolute()])
    if not files:
        raise GraphError(f"{graph}: the folder holds no files")
    for file in files:
        if not file.is_file():
            raise GraphError(f"{file}: not a regular file, so workers cannot read it")
    return sorted(files, key=lambda file: (natural_sort_key(str(file)), file))


def _tables_in(folder: Path) -> list[Path]:
    """The files named as tables or, if none is, all of them."""
    files = list(_visible_files(folder))
    tables = [file for file in files if _TABLE_ENDINGS.intersection(map(str.lower, file.suffixes[-2:]))]
    if tables and (others := sorted(set(files) - set(tables))):
        more = f" and {len(others) - 1} more" if len(others) > 1 else ""
        warnings.warn(f"skipped as neither Parquet nor CSV: {others[0]}{more}", GraphWarning, stacklevel=1)
    return tables or files


def _visible_files(folder: Path) -> Iterator[Path]:
    for entry in folder.iterdir():
        if not entry.name.startswith(_HIDDEN):
            yield from _visible_files(entry) if entry.is_dir() else [entry]
