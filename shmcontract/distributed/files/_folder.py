"""An output folder that is replaced whole or not at all."""

from __future__ import annotations

import itertools
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

_PART_NAME = re.compile(r"part\.\d+\.parquet")
_ROWS_PER_PART = 1 << 21


@contextmanager
def replacing_folder(output: str, graph: str, inputs: list[Path]) -> Iterator[Path]:
    """An empty folder beside `output`, which takes its place if the block ends well."""
    target = Path(output).resolve()
    _check_place(output, target, Path(graph).resolve(), inputs)
    _check_replaceable(output, target)
    stem = f".{target.name[:40]}.{secrets.token_hex(4)}"
    fresh, stale = target.with_name(stem + ".tmp"), target.with_name(stem + ".old")
    try:
        fresh.mkdir()
    except OSError as error:
        raise OSError(f"{output}: cannot write in {target.parent}: {error.strerror}") from None
    try:
        if target.exists():
            shutil.copymode(target, fresh)
        yield fresh
        _check_replaceable(output, target)
        if target.exists():
            target.rename(stale)
        fresh.rename(target)
    finally:
        if stale.exists() and not target.exists():
            stale.rename(target)
        for leftover in (fresh, stale):
            shutil.rmtree(leftover, ignore_errors=True)


def part_files(folder: Path, lengths: list[int]) -> list[list[Path]]:
    """The files for tables of these lengths. Their names sort in order, as numbers and as text."""
    counts = [max(math.ceil(length / _ROWS_PER_PART), 1) for length in lengths]
    digits, numbers = len(str(sum(counts) - 1)), itertools.count()
    return [[folder / f"part.{next(numbers):0{digits}}.parquet" for _ in range(count)] for count in counts]


def write_parts(table: pa.Table, files: list[Path]) -> None:
    """Runs on a worker. A second attempt writes the same files again."""
    folder = files[0].parent
    if not folder.is_dir():
        raise OSError(f"{folder.parent}: the workers do not see this folder; write to a shared file system")
    for number, file in enumerate(files):
        with open(file, "wb") as stream:
            rows = table.slice(number * _ROWS_PER_PART, _ROWS_PER_PART)
            parquet.write_table(rows, stream, write_page_checksum=True)
            stream.flush()
            os.fsync(stream.fileno())


def _check_place(output: str, target: Path, graph: Path, inputs: list[Path]) -> None:
    if output == "-" or "://" in output or target.suffix.lower() in (".csv", ".tsv", ".npy", ".gz"):
        raise OSError(f"with --scheduler, -o names a folder for Parquet files, not {output}.")
    if any(file.resolve().is_relative_to(target) for file in inputs):
        raise OSError(f"{output}: the result would overwrite the input")
    if target.is_relative_to(graph):
        raise OSError(f"{output}: is inside the input folder, where it would be read as edges")
    if os.path.ismount(target) or target == Path.cwd():
        raise OSError(f"{output}: this folder cannot be replaced; name a new one inside it")


def _check_replaceable(output: str, target: Path) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise OSError(f"{output}: is a file, but with --scheduler the result is a folder")
    for entry in target.iterdir():
        if not (_PART_NAME.fullmatch(entry.name) and entry.is_file()):
            raise OSError(
                f"{output}: holds {entry.name}, which is no part of an earlier result; name another folder"
            )
    if not os.access(target, os.W_OK):
        raise OSError(f"{output}: the folder is read-only")
