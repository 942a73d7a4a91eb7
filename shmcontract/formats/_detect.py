"""The format of a file, from its content."""

from __future__ import annotations

import re
from itertools import islice

from shmcontract._errors import GraphError
from shmcontract.formats.files._source import BINARY_MAGIC, PARQUET_MAGIC
from shmcontract.formats.text._text import first_content, lines

_UNPACK = "an archive; unpack the graph file from it first"
_EXPORT = "; save the edges as CSV"
_VIA_NETWORKX = "; load it with NetworkX and use Graph.from_networkx"
_FOREIGN_BYTES = {
    rb"PK\x03\x04": f"a zip file or a spreadsheet; unpack it, or {_EXPORT[2:]}",
    rb"(?s).{257}ustar(\x00|  \x00)": _UNPACK,
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; decompress it first, or pipe it to standard input",
    rb"\xd0\xcf\x11\xe0": f"a spreadsheet{_EXPORT}",
    rb"\x93NUMPY": "a numpy array; load it and use Graph.from_names",
    rb"ARROW1\x00": "an Arrow file; load it and use Graph.from_table",
}
_FOREIGN_TEXT = {
    rb"(?i)<(!doctype html|html)\b": "a web page, perhaps left by a failed download",
    rb"<(\?xml|graphml|gexf)\b": f"XML{_VIA_NETWORKX}",
    rb'\{\s*"[^"\n]*"\s*:|\[\s*[\[{]': f"JSON{_EXPORT}",
    rb"(?i)\*(vertices|network)\s": f"a Pajek file{_VIA_NETWORKX}",
    rb"(Creator[^\n]*\s+)?graph\s*\[": f"a GML file{_VIA_NETWORKX}",
    rb'(strict\s+)?(di)?graph\b[\s\w"]*\{(?![}\'])': f"a Graphviz file{_VIA_NETWORKX}",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the real file with git lfs pull",
}
_SIGNATURES = {
    rb"(?i)(%[^\r\n]*+\s++)*?%++ *MatrixMarket\s+(matrix|vector)\b": "mtx",
    rb"(Weighted)?AdjacencyGraph(?!\S)": "adjacency",
    rb"(Weighted)?EdgeArray(?!\S)": "edgearray",
}
_DIMACS_PROBLEM = re.compile(r"\s*p\s+(?:[A-Za-z]{2,}\s+\d+\s+\d+|sp\b.*|edge\s.*)\s*")
_DIMACS_EDGE = re.compile(r"\s*(?:a\s+\d+\s+\d+\s+\S+|e\s+\d+\s+\d+|c(?:\s.*)?|)\s*")


def binary_format(data: bytes) -> str | None:
    if data.startswith(BINARY_MAGIC):
        return "binary"
    if data.startswith(PARQUET_MAGIC):
        return "parquet"
    _refuse_foreign(data[:512], _FOREIGN_BYTES)
    return None


def text_format(data: bytes) -> str | None:
    """The format of a text that announces it. METIS files and edge lists do not."""
    opening = data[:4096].lstrip()
    _refuse_foreign(opening, _FOREIGN_TEXT)
    for signature, format in _SIGNATURES.items():
        if re.match(signature, opening):
            return format
    first = first_content(data, r"c\b|[#%]")
    if first and _DIMACS_PROBLEM.fullmatch(first.content):
        return "dimacs"
    if first and first.content.lstrip()[0] in "ae":
        opening_lines = (line.content for line in islice(lines(data), 1000) if line.content[:1] not in "#%")
        return "dimacs" if all(map(_DIMACS_EDGE.fullmatch, opening_lines)) else None
    return None


def _refuse_foreign(opening: bytes, kinds: dict[bytes, str]) -> None:
    for signature, what in kinds.items():
        if re.match(signature, opening):
            raise GraphError(f"this is {what}")
