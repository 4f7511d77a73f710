"""The command line: its subcommands, and the exit status of each kind of error."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from . import (
    controller,
    doctor,
    drain,
    embed,
    networks,
    recover,
    report,
    run,
    schema,
    simulate,
    status,
    sweep,
    topology,
    up,
    verify,
)
from .common.console import say, tell

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    embed.embed,
    verify.verify,
    run.run,
    up.up,
    simulate.simulate,
    sweep.sweep,
    report.report,
    schema.schema,
    doctor.doctor,
):
    app.command()(command)
app.command(cls=recover.Command)(recover.recover)
app.add_typer(topology.app, name="topology")
_SERVICE = "The controller as a service"
for service in (
    controller.controller,
    status.status,
    status.health,
    status.events,
    status.metrics,
    drain.drain,
    drain.undrain,
):
    app.command(rich_help_panel=_SERVICE)(service)
app.add_typer(networks.app, name="networks", rich_help_panel=_SERVICE)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"survnet {version('survnet')}")
        raise typer.Exit


@app.callback()
def _survnet(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Embed survivable virtual networks, prove their rules, and measure failures with packets."""


def _status(error: Exception) -> int | None:
    from ..algorithms import SolverError
    from ..controller.errors import RefusedError, UnavailableError
    from ..emulation import EmulationError, MachineError, PlanError
    from ..topologies import InputError

    statuses = {SolverError: 1, PlanError: 1, InputError: 2, MachineError: 3, EmulationError: 3}
    statuses |= {RefusedError: 1, UnavailableError: 3}
    return next((code for kind, code in statuses.items() if isinstance(error, kind)), None)


def main() -> None:
    """Run the command. An error that the user can mend is one message, without a traceback."""
    try:
        app(prog_name="survnet")
    except Exception as error:
        if (code := _status(error)) is None:
            raise
        tell(f"error: {error}")
        sys.exit(code)
