"""Predict what a change of the substrate does to each virtual link."""

from collections.abc import Iterable, Set
from typing import Literal

from ..algorithms import Plan
from ..algorithms.plan import LinkId, virtual_links
from ..algorithms.protection import route_in_use
from ..algorithms.recovery import State, heal, restore
from ..topologies import Failure, Recovery
from .walk import DataPlane, Packet, Trace
from .wiring import Endpoint, Wiring

Outcome = Literal["unaffected", "protected", "degraded", "restored", "lost"]


def directions(plan: Plan, wiring: Wiring) -> dict[LinkId, list[tuple[Endpoint, Endpoint]]]:
    """Return the (source, destination) of both directions of each virtual link."""
    return {
        key: [
            (wiring.endpoints[key[0], source], wiring.endpoints[key[0], destination])
            for source, destination in (demand.ends, demand.ends[::-1])
        ]
        for key, (demand, _) in virtual_links(plan).items()
    }


def restored(
    state: State, planned: Plan, failure: Failure, recovery: Recovery | None, lost: Iterable[LinkId]
) -> set[LinkId]:
    """Return the virtual links whose outage the controller will end.

    Those are the ``lost`` ones that it can save, and any whose end it moves to another host.
    """
    wanted, dead = set(lost), planned.substrate.dead_links(failure)

    def carried(result: State, keys: Iterable[LinkId]) -> set[LinkId]:
        return {key for key in keys if route_in_use(result.index.links[key], dead) is not None}

    if recovery is None or not wanted:
        return carried(state, wanted)
    # Healing never breaks a link, so it need be worked out only if restoring leaves one lost.
    after = restore(state, failure, recovery)
    if carried(after, wanted) != wanted:
        after = heal(after, planned, failure, recovery)
    old, new = state.index.hosts, after.index.hosts
    moved = (
        key
        for key, demand in state.index.demands.items()
        if any(old[key[0]][end] != new[key[0]][end] for end in demand.ends)
    )
    return carried(after, wanted.union(moved))


def by_switches(before: list[Trace] | None, after: list[Trace] | None, cut: Set[str]) -> Outcome:
    """Return a link's outcome with no controller, from its traces; None if it is not carried."""
    if after is None:
        return "lost"
    if before is None:
        return "restored"
    return "protected" if any(trace.crosses(cut) for trace in before) else "unaffected"


def link_traces(
    plane: DataPlane, ways: list[tuple[Endpoint, Endpoint]], dead: Set[str]
) -> list[Trace] | None:
    """Return a virtual link's trace in each direction, or None unless both arrive."""
    traces = [plane.walk(source, Packet(target.mac), dead) for source, target in ways]
    arrived = (trace.reaches(target) for trace, (_, target) in zip(traces, ways, strict=True))
    return traces if all(arrived) else None
