"""METIS: after the line "n m [fmt [ncon]]", line i lists the neighbours of vertex i."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shmcontract._errors import GraphError
from shmcontract.formats._request import Fit, Reading, Request, Rival
from shmcontract.formats.files._limits import check_declared_size
from shmcontract.formats.layout._counts import check_count
from shmcontract.formats.text._column import Column
from shmcontract.formats.text._dialect import as_counts
from shmcontract.formats.text._numbered import graph_from_one, one_based, wanted_weights, weighted_or_not
from shmcontract.formats.text._render import as_text, joined, warn_of_names, write_lines
from shmcontract.formats.text._text import first_content, line_number
from shmcontract.formats.text._tokens import Stream, read_stream
from shmcontract.graph import Graph, _arrow

_SAMPLE_BYTES = 1 << 16


class Header(NamedTuple):
    n: int
    m: int
    leading: int  # numbers before a vertex's neighbours: its size and its weights
    stride: int  # numbers for each neighbour
    line: int
    end: int


def read_header(data: bytes) -> Header | None:
    line = first_content(data, "[%#]")
    counts = as_counts(line.content) if line else None
    if line is None or counts is None or not 2 <= len(counts) <= 4:
        return None
    n, m, fmt, ncon = [*counts, 0, 0][:4]
    if fmt not in (0, 1, 10, 11, 100, 101, 110, 111) or ncon > len(data):
        return None
    sizes, vertex_weights, edge_weights = map(int, f"{fmt:03}")
    leading = sizes + vertex_weights * max(ncon, 1)
    return Header(n, m, leading, 1 + edge_weights, line_number(data, line.start), line.end)


def read(data: bytes, request: Request) -> Reading:
    header = read_header(data)
    if header is None:
        first = first_content(data, "[%#]")
        line = line_number(data, first.start if first else 0)
        raise GraphError(f"line {line}: expected the METIS header 'n m [fmt [ncon]]', with fmt of 0s and 1s")
    check_declared_size(f"line {header.line}", header.n, header.m)
    stream = read_stream(data, header.end)
    u, positions = _entries(stream, header)
    neighbours = stream.tokens.take(positions)
    v = neighbours.vertices(header.n, 1)
    weights = wanted_weights([stream.tokens.take(positions + 1)] if header.stride == 2 else [], request)
    lines, loops = min(len(stream.per_line), header.n), int((u == v).sum())
    # Editors drop blank lines from the end, which is harmless only if every edge is there.
    if len(u) not in (2 * header.m, 2 * header.m - loops) or header.leading or header.m == 0:
        check_count(header.line, header.n, lines, "vertices")
    if len(u) in (2 * header.m, 2 * header.m - loops):
        kept = _each_edge_once(u, v, weights, header.m, neighbours)
        u, v, weights = u[kept], v[kept], None if weights is None else weights[kept]
    elif len(u) == header.m:
        request.warn("METIS lists each edge at both ends, but this file lists each once, and was read so")
    else:
        check_count(
            header.line, 2 * header.m, len(u), f"neighbour entries (two for each of {header.m} edges)"
        )
    if lines < header.n:
        request.warn(
            f"line {header.line} declares {header.n} vertices, but the last {header.n - lines} have no line"
        )
    return Reading(graph_from_one(header.n, u, v, weights), "metis", weighted_or_not(weights))


def rivals(data: bytes, edges: int | None, named: bool, is_valid: Callable[[bool], bool]) -> Iterator[Rival]:
    """METIS has no banner, so only its structure tells it from an edge list.

    `edges` is what the text holds as an edge list, if it is one. `is_valid(strictly)` tries it as METIS.
    """
    if (header := read_header(data)) is None:
        return
    options = {"format": "metis"}
    if named or b"metis" in data[: header.end].lower():
        fits = edges is None or _sizes_fit(header, edges) or is_valid(False)
        yield Rival(Fit.SURE if fits else Fit.PLAUSIBLE, "the file is marked as METIS", options)
    elif edges is not None:
        # An edge list passes the strict checks only by a rare accident, but the lenient ones easily.
        if (header.m > 0 or header.n > 2) and _sizes_fit(header, edges) and is_valid(True):
            yield Rival(Fit.LIKELY, "the file is valid both as METIS and as an edge list", options)
    elif is_valid(False) or _is_ragged(data, header):
        yield Rival(Fit.SURE if is_valid(False) else Fit.LIKELY, "the file looks like METIS", options)


def write(graph: Graph, stream: IO[bytes], format: str) -> None:
    warn_of_names(graph, format, 1)
    owners = np.concatenate([graph.u, graph.v])
    order = np.argsort(owners, kind="stable")
    entries = as_text(one_based(np.concatenate([graph.v, graph.u])[order]))
    if graph.weights is not None:
        entries = joined([entries, as_text(np.tile(graph.weights, 2)[order])], " ")
    offsets = _arrow.from_numpy(np.searchsorted(owners[order], np.arange(graph.n + 1)).astype(np.int64))
    stream.write(f"% METIS graph\n{graph.n} {graph.m} {'000' if graph.weights is None else '001'}\n".encode())
    write_lines(stream, pc.binary_join(pa.LargeListArray.from_arrays(offsets, entries), _arrow.literal(" ")))


def _sizes_fit(header: Header, edges: int) -> bool:
    """Whether the rows of an edge list could be the lines that a header calls for."""
    rows = edges - 1, edges  # its first line was read as an edge, or as counts
    numbers = 2 * header.m * header.stride + header.n * header.leading
    return any(count <= header.n and (numbers % count == 0 if count > 0 else numbers == 0) for count in rows)


def _is_ragged(data: bytes, header: Header) -> bool:
    """Whether the first lines look more like lists of neighbours than like edges with a slip among them."""
    sample = data[header.end : header.end + _SAMPLE_BYTES].splitlines()
    widths = Counter(len(line.split()) for line in sample if not line.lstrip().startswith((b"%", b"#")))
    commonest = max((count for width, count in widths.items() if width > 1), default=0)
    return header.n >= widths.total() - widths[0] and commonest < 0.9 * widths.total()


def _entries(stream: Stream, header: Header) -> tuple[np.ndarray, np.ndarray]:
    """For each listed neighbour, the vertex on whose line it stands and its position among the tokens."""
    counts, surplus = stream.per_line[: header.n], np.flatnonzero(stream.per_line[header.n :])
    if len(surplus):
        line = stream.line_numbers[header.n + surplus[0]]
        raise GraphError(f"line {line}: there are more lines than the {header.n} declared vertices")
    degrees, left_over = np.divmod(counts - header.leading, header.stride)
    if (malformed := (degrees < 0) | (left_over > 0)).any():
        each = "a neighbour and a weight" if header.stride == 2 else "a neighbour"
        raise GraphError(
            f"line {stream.line_numbers[malformed.argmax()]}: by the fmt, a line has {header.leading} "
            f"numbers for its vertex and then {each} for each edge"
        )
    owners = np.repeat(np.arange(len(counts)), degrees)
    return owners, np.arange(len(owners)) * header.stride + (owners + 1) * header.leading


def _each_edge_once(
    u: np.ndarray, v: np.ndarray, weights: np.ndarray | None, m: int, cells: Column
) -> np.ndarray:
    """Which entries to keep, after checking that every edge is listed alike at its two ends."""
    keys = [np.minimum(u, v), np.maximum(u, v)] + ([] if weights is None else [weights])
    up, down = (
        side[np.lexsort([key[side] for key in reversed(keys)])]
        for side in map(np.flatnonzero, (u < v, u > v))
    )
    paired = min(len(up), len(down))
    differ = np.flatnonzero(np.any([key[up[:paired]] != key[down[:paired]] for key in keys], axis=0))
    at = differ[0] if len(differ) else paired
    if suspects := [side[at] for side in (up, down) if at < len(side)]:
        lonely = min(suspects, key=lambda entry: [key[entry] for key in keys])
        cells.refuse(
            np.arange(len(u)) == lonely,
            "the neighbour {} does not list this edge back with the same weight",
        )
    kept, loops = u < v, np.flatnonzero(u == v)
    loops = loops[np.lexsort([key[loops] for key in reversed(keys)])]
    if len(u) == 2 * m:  # self-loops, too, are listed twice
        if any((key[loops[::2]] != key[loops[1::2]]).any() for key in keys):
            cells.refuse(u == v, "the edge count needs each self-loop listed twice, but {} is not")
        loops = loops[::2]
    kept[loops] = True
    return kept
