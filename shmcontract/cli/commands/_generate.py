"""``shmcontract generate``."""

from __future__ import annotations

import json
from pathlib import Path

import click

from shmcontract.cli._job import check_output
from shmcontract.cli._options import json_option, seed_option, workers_option
from shmcontract.cli._terminal import say
from shmcontract.formats._registry import FORMATS
from shmcontract.formats._write import graph_format, write_graph
from shmcontract.graph import generators
from shmcontract.runtime import Runtime


@click.command(epilog=f"Families: {', '.join(generators.FAMILIES)}.")
@click.argument("spec")
@click.option(
    "-o", "--output", required=True, type=Path, metavar="FILE", help="The file; .shmg loads fastest."
)
@click.option(
    "--format",
    type=click.Choice(FORMATS, case_sensitive=False),
    metavar="F",
    help=f"Override the extension's format: {', '.join(FORMATS)}.",
)
@click.option("--weighted", is_flag=True, help="Give the edges random weights.")
@seed_option
@workers_option
@json_option
def generate(
    spec: str, output: Path, format: str | None, weighted: bool, seed: int, workers: int | None, as_json: bool
) -> None:
    """Write the graph that SPEC describes, such as rmat:20 or random:1000:5000, to a file."""
    check_output(output)
    format = format or graph_format(output)
    with Runtime(workers):
        graph = generators.from_spec(spec, seed=seed, weighted=weighted)
    write_graph(graph, output, format=format)
    if as_json:
        say(json.dumps({"vertices": graph.n, "edges": graph.m, "format": format}))
    else:
        say(f"wrote {graph.n:,} vertices and {graph.m:,} edges to {output} ({format})")
