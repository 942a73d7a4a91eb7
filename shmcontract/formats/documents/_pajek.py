"""Pajek: *Vertices, and then any number of *Edges, *Arcs, *Edgeslist, *Arcslist and *Matrix sections."""

from __future__ import annotations

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.documents._records import Records
from shmcontract.formats.files._limits import check_declared_size
from shmcontract.formats.text._dialect import Dialect, as_counts, is_number
from shmcontract.formats.text._text import error_at, excerpt

_OF_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")  # in a project file
_BYTES_PER_VERTEX = 600  # while it is held as Python objects


def read(data: bytes, request: Request) -> Reading:
    network = _Network(Records(data))
    for row in Dialect(comment="%").records(data):
        try:
            if row.cells:
                network.take(row.cells)
        except GraphError as error:
            raise error_at(data, row.start, str(error)) from None
    network.end_section()
    if network.n is None:
        raise GraphError("the Pajek file has no *Vertices line")
    if 0 < len(network.labels) < network.n and not network.records.sources:
        request.warn(
            f"only {len(network.labels)} of {network.n} vertices and no edges follow: it may be cut short"
        )
    for vertex in map(str, range(1, network.n + 1)):
        network.records.add_vertex(vertex, network.labels.get(vertex))
    return network.records.reading(request, "pajek")


class _Network:
    def __init__(self, records: Records) -> None:
        self.records, self.section = records, ""
        self.n: int | None = None
        self.first_mode = 0  # in a two-mode network, the vertices that are a matrix's rows
        self.labels: dict[str, str] = {}
        self.entries = 0  # of the current matrix

    def take(self, cells: list[str]) -> None:
        if cells[0].startswith("*"):
            self._begin(cells[0].lower(), cells[1:])
        elif self.section == "*vertices":
            self.labels[self._vertex(cells[0])] = "".join(cells[1:2])
        elif self.section in ("*edges", "*arcs"):
            source, target, weight, *_ = [*cells[cells[0].endswith(":") :], "", "", ""]  # 2: is a relation
            weights = {"weight": weight} if is_number(weight) or weight.lower() == "nan" else {}
            self.records.add_edge(self._vertex(source), self._vertex(target), weights)
        elif self.section in ("*edgeslist", "*arcslist"):
            for target in cells[1:]:
                self.records.add_edge(self._vertex(cells[0]), self._vertex(target.lstrip("-")), {})
        elif self.section == "*matrix":
            for cell in cells:
                row, column = divmod(self.entries, max(1, (self.n or 0) - self.first_mode))
                self.entries += 1
                if cell.strip("0."):
                    ends = (self._vertex(str(end + 1)) for end in (row, self.first_mode + column))
                    self.records.add_edge(next(ends), next(ends), {"weight": cell})
        elif self.section not in _OF_VERTICES:
            raise GraphError(f"{excerpt(' '.join(cells))} is in no Pajek section of vertices or edges")

    def end_section(self) -> None:
        n = self.n or 0
        if self.section == "*matrix" and self.entries != (
            size := (self.first_mode or n) * (n - self.first_mode)
        ):
            raise GraphError(f"the matrix has {self.entries} entries instead of {size}: it may be cut short")
        self.entries = 0

    def _begin(self, section: str, words: list[str]) -> None:
        self.end_section()
        if section == "*vertices":
            if self.section in _OF_VERTICES:
                return
            if self.n is not None:
                raise GraphError("the file holds several networks; save each in a file of its own")
            if not (counts := as_counts(" ".join(words[:2]))):
                raise GraphError("expected the number of vertices after *Vertices")
            check_declared_size("*Vertices", counts[0], 0, _BYTES_PER_VERTEX)
            self.n, self.first_mode = [*counts, 0][:2]
        self.section = section

    def _vertex(self, cell: str) -> str:
        if not (number := as_counts(cell)) or not 1 <= number[0] <= (self.n or 0):
            raise GraphError(
                f"the vertex id {excerpt(cell)} is not among the {self.n or 0:,} declared, which count from 1"
            )
        return str(number[0])
