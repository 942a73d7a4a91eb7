"""GraphML and GEXF, streamed through expat. No entity is defined, expanded or fetched."""

from __future__ import annotations

import re
from xml.parsers import expat

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.documents._records import Records

_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)\w+;")


def read(data: bytes, request: Request) -> Reading:
    def check_doctype(name: str, system: str | None, public: str | None, has_definitions: int) -> None:
        if has_definitions or _OWN_ENTITY.search(data):
            raise GraphError("the XML has a DOCTYPE with definitions or entities, which are never loaded")

    document, parser = _Document(Records(data)), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = check_doctype
    parser.StartElementHandler, parser.EndElementHandler = document.open, document.close
    parser.CharacterDataHandler = document.text.append
    try:
        parser.Parse(data.lstrip(), True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise GraphError(f"line {error.lineno}: the XML is damaged or cut short: {problem}") from None
    except GraphError as error:
        raise GraphError(f"line {parser.CurrentLineNumber}: {error}") from None
    if document.graphs == 0:
        raise GraphError("the XML holds no graph")
    return document.records.reading(request, document.format)


class _Document:
    """The two formats differ only in how they declare and give an edge's attributes."""

    def __init__(self, records: Records) -> None:
        self.records, self.format, self.graphs = records, "", 0
        self.path: list[tuple[str, dict[str, str]]] = [("", {})]  # the open elements
        self.text: list[str] = []
        self.name_of: dict[str | None, str] = {}  # the edges' attributes, by id

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        tag, (parent, above), get = tag.rpartition(":")[2], self.path[-1], attributes.get
        self.path.append((tag, attributes))
        self.text.clear()
        match parent, tag:
            case "", "graphml" | "gexf":
                self.format = tag
            case "", _:
                raise GraphError(f"this is XML of the kind <{tag}>; only GraphML and GEXF are read")
            case "graphml" | "gexf", "graph":
                self.graphs += 1
                if self.graphs > 1:
                    raise GraphError("the file holds several graphs; save each in a file of its own")
            case "graph", "hyperedge" | "locator":
                raise GraphError(f"a GraphML {tag} is not read")
            case "graph" | "nodes", "node":
                self.records.add_vertex(get("id"))
            case "graph" | "edges", "edge":
                weight = {"weight": attributes["weight"]} if "weight" in attributes else {}
                self.records.add_edge(get("source"), get("target"), weight)
            case "graphml", "key" if get("for", "all") in ("edge", "all"):
                self.name_of[get("id")] = get("attr.name") or get("id", "")
            case "attributes", "attribute" if above.get("class") == "edge":
                self.name_of[get("id")] = get("title") or get("id", "")
            case "attvalues", "attvalue" if self.path[-3][0] == "edge":
                self._set(get("for") or get("id", ""), get("value", ""))

    def close(self, _: str) -> None:
        tag, attributes = self.path.pop()
        parent, above = self.path[-1]
        if tag == "data" and parent == "edge":
            self._set(attributes.get("key", ""), "".join(self.text))
        elif tag == "default" and above.get("id") in self.name_of and self.path[-2][1].get("class") != "node":
            self.records.defaults[self.name_of[above.get("id")]] = "".join(self.text).strip()

    def _set(self, key: str, value: str) -> None:
        if value := value.strip():
            self.records.set_attribute(self.name_of.get(key, key), value)
