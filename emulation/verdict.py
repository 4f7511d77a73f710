"""From a virtual link's probes to its measured outcome.

Packets give every outage. The controller's journal serves only to say who ended it, and to split
a restoration into its phases.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..algorithms.plan import LinkId
from ..controller.journal import Update
from ..controller.outcome import Outcome, with_share
from .outage import Outage, Window, measure
from .results import LinkResult


@dataclass(frozen=True)
class Evidence:
    """What was seen of one virtual link around an event at the Unix time ``event`` (ns).

    ``crossed`` tells, by direction, whether its probes went over what then failed. ``lossy`` tells
    that it was losing probes beforehand, as under congestion. ``shares`` are those of its bandwidth
    that the installed plans gave it before and after.
    """

    windows: tuple[Window, Window]
    crossed: tuple[bool, bool]
    lossy: bool
    event: int
    interval: int
    updates: Sequence[Update]
    shares: tuple[float, float] = 1.0, 1.0


def judge(key: LinkId, ends: tuple[str, str], predicted: Outcome, seen: Evidence) -> LinkResult:
    """Return what happened to a virtual link. ``predicted`` is only copied into the result."""
    outages = [
        measure(window, seen.event, seen.interval, crossed=crossed)
        for window, crossed in zip(seen.windows, seen.crossed, strict=True)
    ]
    worse = max(outages, key=lambda o: (o.length is None, o.length or 0, o.lost))
    updates = [update for update in seen.updates if key in update.links]
    healer = _healer(worse, updates)
    was_lost = any(outage.was_down for outage in outages)
    outcome: Outcome
    if worse.length is None:
        outcome = "lost"
    elif was_lost:
        outcome = "restored"
    elif any(seen.crossed):
        outcome = "restored" if healer else "protected"
    else:
        # The event missed it, so a loss is the controller's doing if it was moving the link.
        outcome = "restored" if healer and not seen.lossy else "unaffected"
    event, last = seen.event / 1e9, updates[-1] if updates else None
    result = LinkResult(
        network=key[0],
        ends=ends,
        predicted=predicted,
        outcome=with_share(outcome, *seen.shares),
        bandwidth_share=0.0 if outcome == "lost" else round(seen.shares[1], 6),
        outage_ms=None if worse.length is None else _ms(worse.length / 1e9),
        lost_packets=worse.lost,
        was_lost=was_lost,
        sender_stall_ms=_ms(worse.stall / 1e9),
        reprotection_ms=_ms(last.confirmed - event)
        if last and last.confirmed and key in last.protected
        else None,
    )
    if outcome != "restored" or healer is None:
        return result
    return replace(
        result,
        detection_ms=_ms(healer.began - event),
        computing_ms=_ms(healer.computed - healer.began),
        installing_ms=_ms(healer.confirmed - healer.computed) if healer.confirmed else None,
    )


def _healer(outage: Outage, updates: Sequence[Update]) -> Update | None:
    """Return the last update that had begun to move the link when its loss ended."""
    if outage.end is None or not (outage.lost or outage.was_down):
        return None
    return next((u for u in reversed(updates) if u.steered * 1e9 <= outage.end), None)


def _ms(seconds: float) -> float:
    return round(seconds * 1e3, 3)
