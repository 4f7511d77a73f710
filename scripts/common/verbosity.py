"""The ``-v`` option, which is accepted before and after the name of any subcommand."""

import logging
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

_COUNT_KEY = "survnet.verbosity"


def _increase_verbosity(context: typer.Context, count: int) -> None:
    """Turn on the log. The ``-v`` before and after a subcommand's name add up."""
    if not count:
        return
    from ...controller import logs

    # The command and its subcommands each have a context, but all of those share ``meta``.
    context.meta[_COUNT_KEY] = total = context.meta.get(_COUNT_KEY, 0) + count
    logs.configure(logging.INFO if total == 1 else logging.DEBUG)


VerboseOption = Annotated[
    int,
    typer.Option(
        "--verbose",
        "-v",
        count=True,
        callback=_increase_verbosity,
        expose_value=False,
        metavar="",
        show_default=False,
        help="Log the main steps on standard error. Give -vv for details.",
    ),
]


class VerboseGroup(TyperGroup):
    """A group that passes its own ``--verbose`` option on to every command below it."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        [option] = [each for each in self.params if "--verbose" in each.opts]
        commands = list(self.commands.values())
        while commands:
            command = commands.pop()
            command.params.append(option)
            if isinstance(command, TyperGroup):
                commands += command.commands.values()
