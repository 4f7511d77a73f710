"""Decide a virtual link's outcome from its probes.

Every outage is measured by packets. The controller's journal serves only to tell whether the
switches or the controller ended it, and to split a restoration into its phases.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ...algorithms.plans.model import LinkId
from ...controller.runtime.journal import Update
from ...controller.verifier.outcome import Outcome, with_share
from ..results.records import LinkResult
from .outage import Outage, Window, compute_outage, is_cut


@dataclass(frozen=True)
class ProbeData:
    """What was seen of one virtual link around an event. Times are Unix nanoseconds."""

    windows: tuple[Window, Window]
    """The probes of each direction."""
    crossed: tuple[bool, bool]
    """Whether each direction's probes went over what then failed."""
    lossy: bool
    """Whether the link was losing probes before the event."""
    event: int
    """When the event began."""
    interval: int
    """The time from one probe to the next."""
    updates: Sequence[Update]
    """The controller's changes to the rules since the event."""
    shares: tuple[float, float] = 1.0, 1.0
    """The share of its bandwidth that the installed plan gave the link before and after."""
    later: Sequence[tuple[int, tuple[bool, bool]]] = ()
    """The time and the ``crossed`` of each further failure in the event."""
    congested: bool = False
    """Whether its probes compete with a load."""
    down_period: tuple[int, int] | None = None
    """For a flap, the start and end of the first period in which the substrate link was down."""
    origin: int = 0
    """When the run began."""


def classify(key: LinkId, ends: tuple[str, str], predicted: Outcome, data: ProbeData) -> LinkResult:
    """Return what happened to a virtual link. ``predicted`` is only copied into the result."""
    outages = [
        compute_outage(
            window,
            data.event,
            data.interval,
            crossed=data.crossed[direction],
            later=[(time, crossed[direction]) for time, crossed in data.later],
            congested=data.congested,
        )
        for direction, window in enumerate(data.windows)
    ]
    worse = max(outages, key=lambda o: (o.length is None, o.length or 0, o.lost))
    updates = [update for update in data.updates if key in update.links]
    cause, restoring_update = next(_restoring_updates(worse, updates), (data.event, None))
    hit = any(data.crossed) or any(any(crossed) for _, crossed in data.later)
    was_lost = any(outage.was_down for outage in outages)
    if data.down_period is not None and hit and worse.length is not None:
        was_lost |= any(is_cut(window, *data.down_period) for window in data.windows)
    outcome: Outcome
    if worse.length is None:
        outcome = "lost"
    elif was_lost:
        outcome = "restored"
    elif hit:
        outcome = "restored" if restoring_update else "protected"
    else:
        # The event missed it, so a loss is the controller's doing if it was moving the link.
        outcome = "restored" if restoring_update and not data.lossy else "unaffected"
    last = updates[-1] if updates else None
    spans = [(gap.end - gap.length, gap.length) for gap in worse.gaps]
    result = LinkResult(
        network=key[0],
        ends=ends,
        predicted=predicted,
        outcome=with_share(outcome, *data.shares),
        bandwidth_share=0.0 if outcome == "lost" else round(data.shares[1], 6),
        outage_ms=None if worse.length is None else _ms(worse.length / 1e9),
        lost_packets=worse.lost,
        was_lost=was_lost,
        sender_stall_ms=_ms(worse.stall / 1e9),
        reprotection_ms=_ms(last.confirmed - data.event / 1e9)
        if last and last.confirmed and key in last.protected
        else None,
        outages=tuple(
            (round((start - data.origin) / 1e9, 4), None if length is None else _ms(length / 1e9))
            for start, length in ([(data.event, None)] if worse.length is None else spans)
        ),
    )
    if outcome != "restored" or restoring_update is None:
        return result
    return replace(
        result,
        detection_ms=_ms(restoring_update.began - cause / 1e9),
        computing_ms=_ms(restoring_update.computed - restoring_update.began),
        installing_ms=_ms(restoring_update.confirmed - restoring_update.computed)
        if restoring_update.confirmed
        else None,
    )


def _restoring_updates(outage: Outage, updates: Sequence[Update]) -> Iterator[tuple[int, Update]]:
    """Yield the time of each failure that the controller recovered from, and its update.

    An update counts if it began after the failure, and steered traffic onto the new route before
    the failure's longest gap ended.
    """
    for cause, gaps in groupby(outage.gaps, lambda gap: gap.cause):
        longest = max(gaps, key=lambda gap: gap.length)
        if longest.lost or outage.was_down:
            since = [
                u for u in updates if cause <= u.began * 1e9 and u.steered * 1e9 <= longest.end
            ]
            yield from ((cause, update) for update in since[-1:])


def _ms(seconds: float) -> float:
    return round(seconds * 1e3, 3)
