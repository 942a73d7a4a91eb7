"""Our own format: the arrays as they lie in memory, behind a short description.

::

    magic (8 bytes), version (4), CRC-32 of description and arrays (4), description's length (8)
    description: JSON, {"n": ..., "arrays": [[role, type, bytes], ...]}
    the arrays in that order; the description and each array are padded to a multiple of 8 bytes

Numbers are little-endian. Roles are u, v, weights and names. A type is numpy's ("<i4"),
or "json" for a list of names.
"""

from __future__ import annotations

import json
import struct
import zlib
from typing import IO, Any

import numpy as np

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.files._limits import check_declared_size
from shmcontract.formats.files._source import BINARY_MAGIC
from shmcontract.formats.text._render import plain_numbers
from shmcontract.graph import Graph
from shmcontract.graph._arrow import to_objects

_VERSION = 1
_PREFIX = struct.Struct("<8sIIQ")
_STORED_KINDS = "biufmM"


def read(data: bytes, request: Request) -> Reading:
    if not data.startswith(BINARY_MAGIC):
        raise GraphError("this is not a shmcontract binary graph: it lacks the magic number")
    if len(data) < _PREFIX.size:
        raise GraphError("the binary graph is cut short")
    _, version, checksum, length = _PREFIX.unpack_from(data)
    if version > _VERSION:
        raise GraphError(
            f"the file has format version {version}, newer than the version {_VERSION} that this release "
            "reads; upgrade shmcontract"
        )
    body = memoryview(data)[_PREFIX.size :]
    if version == 0 or zlib.crc32(body) != checksum:
        raise GraphError("the binary graph is damaged or cut short: its checksum does not match")
    try:
        description = json.loads(bytes(body[:length]))
        n, arrays, start = int(description["n"]), {}, _padded(length)
        for role, kind, size in description["arrays"]:
            arrays[role] = _decode(body[start : start + size], kind)
            start += _padded(size)
        u, v = arrays["u"], arrays["v"]
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise GraphError(f"the binary graph has a damaged description: {error!r}") from None
    check_declared_size("the file", n, len(u))
    weights = None if request.weight is False else arrays.get("weights")
    return Reading(Graph(u, v, weights, n=n, names=arrays.get("names")), "binary", f"version {version}")


def write(graph: Graph, stream: IO[bytes], format: str) -> None:
    roles = {"u": graph.u, "v": graph.v, "weights": graph.weights, "names": graph.names}
    stored = [(role, *_encode(array)) for role, array in roles.items() if array is not None]
    listing = [[role, kind, len(content)] for role, kind, content in stored]
    description = json.dumps({"n": graph.n, "arrays": listing}).encode()
    parts, checksum = [], 0
    for content in (description, *(content for _, _, content in stored)):
        parts += [content, bytes(_padded(len(content)) - len(content))]
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    for part in (_PREFIX.pack(BINARY_MAGIC, _VERSION, checksum, len(description)), *parts):
        stream.write(part)


def _padded(size: int) -> int:
    return size + -size % 8


def _encode(array: np.ndarray) -> tuple[str, Any]:
    if array.dtype.kind not in _STORED_KINDS:
        return "json", json.dumps(array.tolist(), default=_as_json).encode()
    if array.dtype.itemsize > 8:  # longdouble is laid out differently from machine to machine
        array = plain_numbers(array)
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    return array.dtype.str, array.view(np.uint8).data


def _as_json(name: Any) -> Any:
    if isinstance(name, np.integer | np.float32 | np.float16 | np.bool_):
        return name.item()
    raise GraphError(f"the name {name!r} cannot be stored: names must be numbers, strings or tuples of them")


def _decode(content: memoryview, kind: str) -> np.ndarray:
    if kind == "json":
        return to_objects([_as_name(name) for name in json.loads(bytes(content))])
    if np.dtype(kind).kind not in _STORED_KINDS:
        raise ValueError(f"unknown array type {kind}")
    return np.frombuffer(content, np.dtype(kind))


def _as_name(value: Any) -> Any:
    return tuple(map(_as_name, value)) if isinstance(value, list) else value
