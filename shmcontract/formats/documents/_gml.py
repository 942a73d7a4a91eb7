"""GML: nested lists of keys and values. Repeated edges and labels are taken as they come."""

from __future__ import annotations

import html
import re

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.documents._records import Records
from shmcontract.formats.text._text import error_at, excerpt

_ITEM = re.compile(
    rb"""(?:\s++|\#[^\r\n]*+)*+
    (?: (?P<key>[^\s\[\]"\d+-][^\s\[\]"]*+) \s*+
        (?: (?P<open>\[) | "(?P<text>[^"]*+)" | (?P<word>[^\s\[\]"]++) )
      | (?P<close>\]) | (?P<end>\Z) | (?P<other>\S++) )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&#?\w{1,30};")


def read(data: bytes, request: Request) -> Reading:
    records, graphs = Records(data), 0
    keys: list[str] = []  # of the open lists
    values: list[dict[str, str]] = [{}]
    for item in _ITEM.finditer(data):
        try:
            match item.lastgroup:
                case "open":
                    keys.append(item["key"].decode().lower())
                    values.append({})
                    graphs += keys == ["graph"]
                    if graphs > 1:
                        raise GraphError("the file holds several graphs; save each in a file of its own")
                case "word":
                    values[-1][item["key"].decode()] = item["word"].decode()
                case "text":
                    text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), item["text"].decode())
                    values[-1][item["key"].decode()] = text
                case "close" if keys:
                    found = values.pop()
                    if keys == ["graph", "node"]:
                        records.add_vertex(found.get("id"), found.get("label"))
                    elif keys == ["graph", "edge"]:
                        records.add_edge(found.get("source"), found.get("target"), found)
                    keys.pop()
                case "end" if keys or not graphs:
                    raise GraphError("the GML is cut short: it ends before its graph [ ... ] is closed")
                case "close" | "other":
                    raise GraphError(
                        f"expected a GML key and value, but found {excerpt(item[item.lastgroup].decode())}"
                    )
        except GraphError as error:
            raise error_at(data, item.end(), str(error)) from None
    return records.reading(request, "gml")
