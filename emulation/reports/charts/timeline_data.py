"""Work out when each virtual link was present, interrupted or short of bandwidth."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from ....controller.verifier.outcome import Outcome
from ...results.records import EventResult, LinkResult
from ..inputs.run_file import StoredRun, VirtualLinkKey, key_of


class Span(NamedTuple):
    """An interval in the life of a virtual link, in seconds since the run began.

    For a measured outage, ``kind`` is the outcome and ``ms`` is its length. Otherwise the link was
    ``present``, had ``reduced`` bandwidth, was ``lost``, or was waiting for the controller to
    finish ``adding`` its network. Spans of different kinds may overlap.
    """

    kind: Outcome | Literal["present", "reduced", "adding"]
    start: float
    end: float
    ms: float | None = None


def end_time(run: StoredRun) -> float:
    """Return when the events and loads had ended. A campaign's trials are not on this clock."""
    ends = [time for load in run.loads for time, _ in load.samples]
    for event in run.events:
        lengths = [link.outage_ms or 0 for link in event.links]
        ends.append(event.happened_at + max([250, *lengths]) / 1e3)
    return max([*ends, run.duration or 0])


def spans(run: StoredRun) -> dict[VirtualLinkKey, list[Span]]:
    """Return the spans of each virtual link, or none if the run has no events."""
    end = end_time(run)
    times = [*(event.happened_at for event in run.events), end]
    found = {key: [Span("present", 0, times[0])] for key in run.planned if run.events}
    for index, event in enumerate(run.events):
        for link in event.links:
            own = found.setdefault(key_of(link), [])
            own.append(Span("present", times[index], times[index + 1]))
            own += _disruptions(event, link, times[index + 1])
    return found


def _disruptions(event: EventResult, link: LinkResult, until: float) -> Iterator[Span]:
    began = event.happened_at
    if 0 < link.bandwidth_share < 1:
        yield Span("reduced", began, until)
    # Older results have only the total length of an outage, and not its parts.
    whole = [(began, link.outage_ms)] if link.outage_ms != 0 else []
    for start, ms in link.outages or whole:
        if ms is None:
            yield Span("lost", start, until)
        elif link.was_lost:
            yield Span(
                "adding" if event.network == link.network else "lost", start, start + ms / 1e3
            )
        else:
            yield Span(link.outcome, start, start + ms / 1e3, ms)
