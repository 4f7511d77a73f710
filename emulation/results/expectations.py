"""Compare what was measured with what the scenario expects."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...topologies.model.events import Exec, Load
from ...topologies.model.experiment import Expectation, Experiment
from .lateness import describe_miss, missed_failure
from .records import CommandResult, EventResult, LinkResult, LoadResult, Trial

Measurements = list[tuple[EventResult, LinkResult]]


@dataclass(frozen=True)
class ExpectationResult:
    """Whether the run met one bound of an expectation.

    If a run does not measure a figure, any expectation about that figure fails.

    Attributes
    ----------
    text : str
        The bound, in words.
    met : bool
        Whether it was met.
    found : str
        The worst that was measured, in words.
    """

    text: str
    met: bool
    found: str


def assess(
    experiment: Experiment,
    events: Sequence[EventResult],
    loads: Sequence[LoadResult],
    commands: Sequence[CommandResult] = (),
) -> Iterator[ExpectationResult]:
    """Yield the result of each bound of each expectation. ``events`` include the trials."""
    for each in experiment.expect:
        whose = " ".join(filter(None, [each.network, "--".join(each.link or ())]))
        when = "" if each.at is None else f" at {each.at:g} s"
        scope = (whose or "every link") + when
        chosen = [event for event in events if _applies_to(each, event)]
        seen = [
            (event, link)
            for event in chosen
            for link in (*event.links, *(event.repair if isinstance(event, Trial) else ()))
            if each.network in (None, link.network) and {*(each.link or link.ends)} == {*link.ends}
        ]
        # A trial lists only the links that it affected.
        measured = bool(seen) or any(isinstance(event, Trial) for event in chosen)
        if each.outcomes:
            text = f"{scope}: {' or '.join(each.outcomes)}"
            yield ExpectationResult(text, *_outcomes(each, seen, measured))
        if each.max_outage is not None:
            text = f"{scope}: outages of at most {each.max_outage * 1e3:g} ms"
            yield ExpectationResult(text, *_outages(each.max_outage * 1e3, seen, measured))
        if each.max_loss is not None:
            text = f"{scope}: at most {each.max_loss} probes lost"
            yield ExpectationResult(text, *_losses(each.max_loss, seen, measured))
        if each.min_throughput is not None:
            text = f"{each.load or whose or 'every load'}{when}: "
            text += f"at least {each.min_throughput:g} Mbit/s"
            yield ExpectationResult(text, *_rates(each, experiment, loads, events))
        if each.exit is not None:
            subject = f"`{shlex.join(each.command)}`" if each.command else "every command"
            text = f"{subject}{when}: exit status {each.exit}"
            yield ExpectationResult(text, *_statuses(each, experiment, commands, events))


def _applies_to(expectation: Expectation, event: EventResult) -> bool:
    if expectation.at is None or isinstance(event, Trial):
        return expectation.at is None
    if event.later and event.action == "fail":  # it includes the failures that did not wait
        return event.at <= expectation.at <= event.at + event.later[-1] - event.happened_at + 1e-3
    return event.at == expectation.at


def _outcomes(expectation: Expectation, seen: Measurements, measured: bool) -> tuple[bool, str]:
    """Check the outcomes of the links that were hit.

    An expectation that names no event covers only failures, since a repair is never ``protected``.
    """
    hit = [
        (event, link)
        for event, link in seen
        if link.outcome != "unaffected"
        and (
            expectation.at is not None or (event.action in ("fail", "flap") and link in event.links)
        )
    ]
    for event, link in hit:
        if link.outcome not in expectation.outcomes:
            return False, f"{event}: {link}"
    if not hit:
        return measured and "unaffected" in expectation.outcomes, "nothing was hit"
    return True, " and ".join(sorted({link.outcome for _, link in hit}))


def _outages(most: float, seen: Measurements, measured: bool) -> tuple[bool, str]:
    # A network that is being added has had no outage.
    lengths = (
        (float("inf") if link.outage_ms is None else link.outage_ms, f"{event}: {link}")
        for event, link in seen
        if event.network != link.network
    )
    longest, where = max(lengths, default=(0, ""))
    return measured and longest <= most, where if longest else _no_value(measured)


def _losses(most: int, seen: Measurements, measured: bool) -> tuple[bool, str]:
    counts = (
        (link.lost_packets, f"{event}: {link.network} {'--'.join(link.ends)}")
        for event, link in seen
        if event.network != link.network
    )
    lost, where = max(counts, default=(0, ""))
    return measured and lost <= most, f"{where} lost {lost}" if lost else _no_value(measured)


def _rates(
    expectation: Expectation,
    experiment: Experiment,
    loads: Sequence[LoadResult],
    events: Sequence[EventResult],
) -> tuple[bool, str]:
    due = [e for e in experiment.events if isinstance(e, Load) and expectation.covers(e)]
    found = [load for load in loads if (load.at, load.name) in {(e.at, e.title) for e in due}]
    if len(found) < len(due):
        return False, _no_value(False)
    for load in found:
        if missed := missed_failure(load, events):
            return False, f"{load.name} {describe_miss(missed)}"
    worst = min(found, key=lambda load: load.least)
    met = worst.least >= (expectation.min_throughput or 0)
    return met, f"{worst.name}: {worst.least:.6g} Mbit/s"


def _statuses(
    expectation: Expectation,
    experiment: Experiment,
    commands: Sequence[CommandResult],
    events: Sequence[EventResult],
) -> tuple[bool, str]:
    due = [
        (e.at, f"{e.network}/{e.node}", e.command)
        for e in experiment.events
        if isinstance(e, Exec) and expectation.covers_command(e)
    ]
    found = [each for each in commands if (each.at, each.node, each.command) in due]
    if len(found) < len(due):
        return False, _no_value(False)
    for each in found:
        if missed := missed_failure(each, events):
            return False, f"{each.node} {describe_miss(missed)}"
        if each.killed or each.exit != expectation.exit:
            return False, f"{each.node} {'was killed' if each.killed else f'exited {each.exit}'}"
    return True, f"exited {expectation.exit}"


def _no_value(measured: bool) -> str:
    return "none" if measured else "it was not measured"
