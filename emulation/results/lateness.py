"""Find the failures that a load or a command was meant to see, and missed by bad timing."""

from collections.abc import Iterable, Iterator, Sequence

from .records import CommandResult, EventResult, LoadResult, Trial


def missed_failure(
    program: LoadResult | CommandResult, events: Iterable[EventResult]
) -> EventResult | None:
    """Return the first failure that ``program`` missed, because one of the two came late."""
    if isinstance(program, LoadResult):
        ended: float | None = program.samples[-1][0] if program.samples else None
        started = None if ended is None else ended - program.duration
    else:
        started, ended = program.started_at, program.ended_at
    if started is None or ended is None:
        return None
    for event in events:
        if event.action in ("fail", "flap") and not isinstance(event, Trial):
            ended_first = event.happened_at - event.late_by <= ended < event.happened_at
            if program.at < event.at and (ended_first or started > event.happened_at):
                return event
    return None


def missed_failure_warnings(
    loads: Iterable[LoadResult], commands: Iterable[CommandResult], events: Sequence[EventResult]
) -> Iterator[str]:
    """Yield a warning for each load and command that missed a failure."""
    for load in loads:
        if missed := missed_failure(load, events):
            yield f"the load {load.name} {describe_miss(missed)}"
    for command in commands:
        if missed := missed_failure(command, events):
            yield f"the command on {command.node} at {command.at:g} s {describe_miss(missed)}"


def describe_miss(event: EventResult) -> str:
    """Return what a program missed, as the rest of a sentence about that program."""
    cause = f"which came {event.late_by:.3g} s late" if event.late_by else "by starting too late"
    return f"missed the failure at {event.at:g} s, {cause}"
