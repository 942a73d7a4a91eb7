"""Node-link JSON, as NetworkX, D3, Cytoscape, vis.js, graphology and the JSON Graph Format write it."""

from __future__ import annotations

import json
from typing import Any

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.documents._records import Records
from shmcontract.graph._columns import usual_ends

_NOT_NODE_LINK = (
    'this is JSON, but not node-link JSON, which has lists of objects under "nodes" and "links" or "edges"; '
    "save the edges as CSV"
)


def read(data: bytes, request: Request) -> Reading:
    records = Records(data)
    try:
        nodes, links = _lists(json.loads(data))
        for position, node in enumerate(nodes):
            records.add_vertex(_hashable(node.get("id", node.get("key", position))))
        ends = list(links[0]) if links else []
        source, target = (ends[at] for at in pair) if (pair := usual_ends(ends)) else ("source", "target")
        for link in links:
            records.add_edge(_hashable(link.pop(source, None)), _hashable(link.pop(target, None)), link)
        _resolve_ends(records, nodes, request)
    except json.JSONDecodeError as error:
        kind = (
            "JSON Lines, which is not read"
            if error.msg == "Extra data"
            else f"damaged or cut short: {error.msg}"
        )
        raise GraphError(f"line {error.lineno}: the JSON is {kind}") from None
    except GraphError:
        raise
    except (RecursionError, ValueError) as error:
        raise GraphError(f"the JSON cannot be read: {error}") from None
    return records.reading(request, "json", ids_are_text=False)


def _lists(document: Any) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    for wrapper in ("elements", "graph"):
        if isinstance(document, dict) and "nodes" not in document:
            document = document.get(wrapper, document)
    if not isinstance(document, dict):
        raise GraphError(_NOT_NODE_LINK)
    nodes, links = (
        document.get("nodes", []),
        document.get("links") or document.get("edges", document.get("links")),
    )
    if isinstance(nodes, dict):
        nodes = list(nodes)
    if (
        not isinstance(nodes, list)
        or not isinstance(links, list)
        or not all(isinstance(link, dict) for link in links)
    ):
        raise GraphError(_NOT_NODE_LINK)
    return [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes], list(
        map(_flat, links)
    )


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    for wrapper in ("data", "attributes", "metadata"):
        if isinstance(record.get(wrapper), dict):
            record = record.pop(wrapper) | record
    return record


def _hashable(id: Any) -> Any:
    if isinstance(id, dict):  # D3 replaces a link's ends by the nodes themselves
        return _hashable(id.get("id", id.get("index")))
    return tuple(map(_hashable, id)) if isinstance(id, list) else id


def _resolve_ends(records: Records, nodes: list[dict[str, Any]], request: Request) -> None:
    """Links give a node's id, its name or, in older files, its position in the list."""
    ends, positions = {*records.sources, *records.targets}, list(range(len(nodes)))
    names = [_hashable(node.get("name", node.get("label"))) for node in nodes]
    if records.ids == positions and not any("id" in node for node in nodes):
        records.labels = names
    if ends <= set(records.ids):
        return
    if None not in names and ends <= set(names):
        records.ids = names
    elif ends <= set(positions):
        if any(isinstance(id, int) for id in records.ids):
            request.warn(
                "the links do not fit the nodes' ids, and were read as positions in the list of nodes"
            )
        records.ids, records.labels = positions, records.ids
