"""Edge files as one Dask DataFrame. The workers survey and read them; the client sees only the surveys."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from distributed import Client

from shmcontract._errors import GraphError, GraphWarning
from shmcontract.distributed.files import _csv, _parquet
from shmcontract.distributed.files._files import PARQUET_ENDINGS
from shmcontract.distributed.files._survey import Survey, naming
from shmcontract.formats._request import Request
from shmcontract.formats.files._source import PARQUET_MAGIC
from shmcontract.runtime import Runtime

_PARTITION_ROWS, _PARTITION_BYTES = 1 << 21, 128 << 20
_FORMATS = ("parquet", "csv", "tsv", "edgelist")


@dataclass
class Edges:
    frame: dd.DataFrame
    roles: list[str]
    rows: int
    format: str
    detail: str


def open_edges(client: Client, files: list[Path], request: Request, *, all_columns: bool) -> Edges:
    if request.format not in (None, *_FORMATS):
        raise GraphError(f"--scheduler reads {', '.join(_FORMATS)}, but not {request.format}")
    found = client.gather(client.map(_survey, files, request=request, all_columns=all_columns, pure=False))
    _pass_on_warnings(files, found)
    surveys = [survey for survey in found if survey]
    if not surveys:
        raise GraphError(f"{files[0]}: the file is empty" + (", as are the others" if files[1:] else ""))
    surveys = [survey for survey in surveys if survey.rows] or surveys[:1]
    first = surveys[0]
    for other in surveys[1:]:
        _check_alike(first, other)
    schema = _reader(first).common_schema(surveys)
    frame = dd.from_map(
        _read_edges, list(_partitions(surveys)), args=[schema], meta=_as_frame(schema.empty_table())
    )
    detail = f"{len(files):,} file{'s' * (len(files) > 1)}; {first.detail}"
    return Edges(frame, first.roles, sum(survey.rows for survey in surveys), first.format, detail)


def _survey(path: Path, request: Request, all_columns: bool) -> Survey | None:
    with Runtime(1), naming(path), open(path, "rb") as stream:
        looks_like_parquet = stream.read(5) == PARQUET_MAGIC or path.suffix.lower() in PARQUET_ENDINGS
        is_parquet = request.format == "parquet" if request.format else looks_like_parquet
        return (_parquet if is_parquet else _csv).survey(path, replace(request, warnings=[]), all_columns)


def _reader(survey: Survey) -> ModuleType:
    return _parquet if survey.format == "parquet" else _csv


def _pass_on_warnings(files: list[Path], surveys: list[Survey | None]) -> None:
    """Once each, though every block of every file may give one again with a line of its own."""
    alike: dict[str, dict[Path, str]] = defaultdict(dict)
    for file, survey in zip(files, surveys, strict=True):
        for message in survey.warnings if survey else ["the file is empty"] * any(surveys):
            alike[re.sub(r"^line \d+", "", message)].setdefault(file, message)
    for messages in alike.values():
        (file, message), *others = messages.items()
        more = f" and {len(others)} more" if others else ""
        warnings.warn(f"{file}{more}: {message}", GraphWarning, stacklevel=1)


def _check_alike(first: Survey, other: Survey) -> None:
    if _reader(first) is not _reader(other):
        raise GraphError(f"{first.path} is {first.format}, but {other.path} is {other.format}; use a glob")
    if first.roles != other.roles or set(first.columns) != set(other.columns):
        hint = (
            ""
            if first.format == "parquet"
            else "; if a first row was misjudged, pass --header or --no-header"
        )
        raise GraphError(
            f"the files must have the same columns, but {first.path} has {first.columns} ({first.detail}) "
            f"and {other.path} has {other.columns} ({other.detail}){hint}"
        )


def _partitions(surveys: list[Survey]) -> Iterator[list[Survey]]:
    """Runs of consecutive blocks. Large files are cut, and small ones share a partition."""
    partition: list[Survey] = []
    rows = size = 0
    for survey in surveys:
        for block in survey.blocks:
            if rows and (rows + block.rows > _PARTITION_ROWS or size + block.size > _PARTITION_BYTES):
                yield partition
                partition, rows, size = [], 0, 0
            if not partition or partition[-1].path != survey.path:
                partition.append(replace(survey, blocks=[]))
            partition[-1].blocks.append(block)
            rows, size = rows + block.rows, size + block.size
    yield partition


def _read_edges(partition: list[Survey], schema: pa.Schema) -> pd.DataFrame:
    tables = [schema.empty_table()]
    for survey in partition:
        with Runtime(1), naming(survey.path):
            tables.extend(_reader(survey).read(survey, schema))
    return _as_frame(pa.concat_tables(tables))


def _as_frame(table: pa.Table) -> pd.DataFrame:
    """With Arrow types, since numpy's would make floats of an integer column that has nulls."""
    return table.to_pandas(types_mapper=pd.ArrowDtype, use_threads=False)
