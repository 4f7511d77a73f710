"""Made-up results of links, events and trials."""

from support.builders import cut
from survnet.emulation import EventResult, LinkResult, Trial


def link(outcome="protected", outage_ms=5.0, **keys):
    keys = {"network": "net", "predicted": outcome, "lost_packets": 0} | keys
    return LinkResult(ends=("x", "y"), outcome=outcome, outage_ms=outage_ms, **keys)


def event(*links, at=1, action="fail"):
    state = {"target": cut("ab"), "down": cut("ab"), "controller": "running"}
    return EventResult(at=at, happened_at=at, action=action, links=links, **state)


def trial(number, *links, repair=()):
    keys = {"number": number, "repeat": 1, "unaffected": 0, "repair": repair, "reliable": True}
    return Trial(**vars(event(*links)), **keys)
