"""The carbon-cascade command."""

import signal
import sys
from typing import Annotated

import typer
from pymongo.errors import PyMongoError

from carbon_cascade import __version__
from carbon_cascade.cli import export, files, keys, maintenance, members, queue, serving
from carbon_cascade.cli.common import plain
from carbon_cascade.cli.heap import collect_garbage_seldom, share_one_heap
from carbon_cascade.common.encoding import to_json
from carbon_cascade.common.errors import StartupError
from carbon_cascade.common.logs import redacted
from carbon_cascade.common.problems import Problem
from carbon_cascade.common.tracebacks import described

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.add_typer(serving.commands)
app.add_typer(maintenance.commands)
app.add_typer(files.commands)
app.add_typer(export.commands)
app.add_typer(
    queue.commands, name="queue", no_args_is_help=True, help="See and repair the message queues."
)
app.add_typer(
    keys.commands, name="keys", no_args_is_help=True, help="Create, list and revoke API keys."
)
app.add_typer(
    members.commands, name="members", no_args_is_help=True, help="Invite, reset and remove people."
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def _about(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Product carbon footprints that stay right as records and emission factors change."""


def main() -> None:
    share_one_heap()
    collect_garbage_seldom()
    # As an exception, so that a command stops its mongod and removes a half-written file.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        app()
    except Problem as problem:
        if "--json" in sys.argv:
            body = {"code": problem.code, "detail": problem.detail, "errors": problem.errors}
            typer.echo(to_json(body).decode())
        lines = [problem.detail, *(fault["message"] for fault in problem.errors[1:])]
        sys.exit("Error: " + "\n  ".join(plain(line) for line in lines))
    except StartupError as error:
        sys.exit(f"Error: {redacted(str(error))}")
    except PyMongoError as error:
        sys.exit(f"Error: MongoDB failed: {redacted(described(error))}")
