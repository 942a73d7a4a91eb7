"""``--scheduler``: components and mst of a folder of edge files, on Dask. Dask loads only when needed."""

from __future__ import annotations

from importlib import import_module

import click
from click.core import ParameterSource

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the Dask cluster at ADDRESS, or start one here with 'local'. GRAPH is then a folder or glob "
    "of Parquet or CSV files, and -o a folder for Parquet files.",
)

#: The values of ``--method`` that apply only with ``--scheduler``.
CLUSTER_METHODS = ("merge", "contraction")

_READING = ("format", "source", "target", "weight", "header", "encoding", "decimal", "delimiter")
_RUNNING = ("graph", "scheduler", "output", "as_json", "workers", "unweighted", "maximum", "method")


def run_on_dask() -> None:
    """Run the current command. An option that is not listed above is refused."""
    context = click.get_current_context()
    method = context.params["method"]
    if context.params["scheduler"] is None:
        raise click.UsageError(f"--method {method} needs --scheduler.")
    if method not in ("auto", *CLUSTER_METHODS):
        raise click.UsageError("--method does not apply with --scheduler, unless it is merge or contraction.")
    for option in context.command.params:
        given = context.get_parameter_source(str(option.name)) is ParameterSource.COMMANDLINE
        if given and option.name not in _READING + _RUNNING:
            raise click.UsageError(f"{option.opts[-1]} does not apply with --scheduler.")
    try:
        import_module("shmcontract.distributed")
    except ImportError as error:
        raise click.ClickException(str(error)) from None
    from shmcontract.cli.cluster._job import run_job
    from shmcontract.formats._request import Request

    request = Request(**{name: context.params[name] for name in _READING})
    options = {name: context.params.get(name) for name in _RUNNING}
    run_job(str(context.command.name), request, **options)
