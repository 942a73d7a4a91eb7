"""METIS or edge list? Both are lines of bare numbers, and only their structure tells them apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.graphs import _edge_list, _metis

_SAMPLE_BYTES = 1 << 16
_SETTLE = "format= (--format) settles it"


def read(data: bytes, request: Request, named_as_metis: bool) -> Reading:
    header = _metis.read_header(data)
    if header is None or request.selectors or request.header is not None:
        return _edge_list.read(data, request)
    announced = named_as_metis or b"metis" in data[: header.end].lower()
    as_list, list_warnings = _attempt(_edge_list.read, data, request)
    if isinstance(as_list, Reading) and not announced and not _sizes_fit(header, as_list):
        request.warnings += list_warnings
        return as_list
    as_metis, metis_warnings = _attempt(_metis.read, data, request)
    # An edge list passes the strict checks of METIS only by a rare accident, but the lenient ones easily.
    if isinstance(as_metis, Reading) and (announced or isinstance(as_list, GraphError) or not metis_warnings):
        if isinstance(as_list, Reading) and not announced:
            request.warn(f"valid both as METIS and as an edge list, and read as METIS; {_SETTLE}")
        request.warnings += metis_warnings
        return as_metis
    if isinstance(as_list, GraphError):
        if announced:
            raise as_metis if isinstance(as_metis, GraphError) else as_list
        if not _is_ragged(data, header):
            raise as_list
        raise GraphError(f"as METIS, {as_metis}; as an edge list, {as_list}")
    if announced and _sizes_fit(header, as_list):
        raise GraphError(f"{as_metis} (read as METIS; {_SETTLE})")
    if announced:
        request.warn(f"read as an edge list, since it is not valid METIS: {as_metis}")
    request.warnings += list_warnings
    return as_list


def _attempt(
    reader: Callable[[bytes, Request], Reading], data: bytes, request: Request
) -> tuple[Reading | GraphError, list[str]]:
    trial = replace(request, warnings=[])
    try:
        return reader(data, trial), trial.warnings
    except GraphError as error:
        return error, []


def _sizes_fit(header: _metis.Header, as_list: Reading) -> bool:
    """Whether the rows of an edge list could be the lines that a METIS header calls for."""
    if header.m == 0 and header.n < 3:  # the single edge 0 0, 1 0 or 2 0
        return False
    rows = as_list.graph.m - 1, as_list.graph.m  # its first line was read as an edge, or as counts
    numbers = 2 * header.m * header.stride + header.n * header.leading
    return any(count <= header.n and (numbers % count == 0 if count > 0 else numbers == 0) for count in rows)


def _is_ragged(data: bytes, header: _metis.Header) -> bool:
    """Whether the first lines look more like lists of neighbours than like edges with a slip among them."""
    sample = data[header.end : header.end + _SAMPLE_BYTES].splitlines()
    widths = Counter(len(line.split()) for line in sample if not line.lstrip().startswith((b"%", b"#")))
    commonest = max((count for width, count in widths.items() if width > 1), default=0)
    return header.n >= widths.total() - widths[0] and commonest < 0.9 * widths.total()
