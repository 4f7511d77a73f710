"""From a virtual link's probes to its measured outcome.

Packets give every outage. The controller's journal serves only to say who ended it, and to split
a restoration into its phases.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ...algorithms.plans.model import LinkId
from ...controller.runtime.journal import Update
from ...controller.verifier.outcome import Outcome, with_share
from ..results.records import LinkResult
from .outage import Outage, Window, is_cut, measure


@dataclass(frozen=True)
class ProbeData:
    """What was seen of one virtual link around an event at the Unix time ``event`` (ns).

    ``crossed`` tells, by direction, whether its probes went over what then failed, and ``later``
    has the time and the same of each further failure. ``lossy`` tells that it was losing probes
    beforehand, and ``congested`` that its probes compete with a load. ``shares`` are those of its
    bandwidth that the installed plans gave it before and after. A failure that passed by itself
    had a ``span``. The run began at ``zero``.
    """

    windows: tuple[Window, Window]
    crossed: tuple[bool, bool]
    lossy: bool
    event: int
    interval: int
    updates: Sequence[Update]
    shares: tuple[float, float] = 1.0, 1.0
    later: Sequence[tuple[int, tuple[bool, bool]]] = ()
    congested: bool = False
    span: tuple[int, int] | None = None
    zero: int = 0


def classify(key: LinkId, ends: tuple[str, str], predicted: Outcome, seen: ProbeData) -> LinkResult:
    """Return what happened to a virtual link. ``predicted`` is only copied into the result."""
    outages = [
        measure(
            window,
            seen.event,
            seen.interval,
            crossed=seen.crossed[way],
            later=[(time, crossed[way]) for time, crossed in seen.later],
            congested=seen.congested,
        )
        for way, window in enumerate(seen.windows)
    ]
    worse = max(outages, key=lambda o: (o.length is None, o.length or 0, o.lost))
    updates = [update for update in seen.updates if key in update.links]
    cause, healer = next(_healers(worse, updates), (seen.event, None))
    hit = any(seen.crossed) or any(any(crossed) for _, crossed in seen.later)
    was_lost = any(outage.was_down for outage in outages)
    if seen.span is not None and hit and worse.length is not None:
        was_lost |= any(is_cut(window, *seen.span) for window in seen.windows)
    outcome: Outcome
    if worse.length is None:
        outcome = "lost"
    elif was_lost:
        outcome = "restored"
    elif hit:
        outcome = "restored" if healer else "protected"
    else:
        # The event missed it, so a loss is the controller's doing if it was moving the link.
        outcome = "restored" if healer and not seen.lossy else "unaffected"
    last = updates[-1] if updates else None
    spans = [(gap.end - gap.length, gap.length) for gap in worse.gaps]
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
        reprotection_ms=_ms(last.confirmed - seen.event / 1e9)
        if last and last.confirmed and key in last.protected
        else None,
        outages=tuple(
            (round((start - seen.zero) / 1e9, 4), None if length is None else _ms(length / 1e9))
            for start, length in ([(seen.event, None)] if worse.length is None else spans)
        ),
    )
    if outcome != "restored" or healer is None:
        return result
    return replace(
        result,
        detection_ms=_ms(healer.began - cause / 1e9),
        computing_ms=_ms(healer.computed - healer.began),
        installing_ms=_ms(healer.confirmed - healer.computed) if healer.confirmed else None,
    )


def _healers(outage: Outage, updates: Sequence[Update]) -> Iterator[tuple[int, Update]]:
    """Yield each failure whose longest loss ended after an update had begun to move the link."""
    for cause, gaps in groupby(outage.gaps, lambda gap: gap.cause):
        longest = max(gaps, key=lambda gap: gap.length)
        if longest.lost or outage.was_down:
            since = [
                u for u in updates if cause <= u.began * 1e9 and u.steered * 1e9 <= longest.end
            ]
            yield from ((cause, update) for update in since[-1:])


def _ms(seconds: float) -> float:
    return round(seconds * 1e3, 3)
