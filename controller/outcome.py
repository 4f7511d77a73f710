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


def recoverable(
    state: State, planned: Plan, failure: Failure, recovery: Recovery | None, keys: Iterable[LinkId]
) -> set[LinkId]:
    """Return those of the virtual links ``keys`` that carry traffic once the controller is done."""
    wanted, dead = set(keys), planned.substrate.dead_links(failure)

    def carried(result: State) -> set[LinkId]:
        links = virtual_links(result.plan)
        return {key for key in wanted if route_in_use(links[key][1], dead) is not None}

    if recovery is None or not wanted:
        return carried(state)
    # Healing never breaks a link, so it need be worked out only if restoring leaves one lost.
    saved = carried(restore(state, failure, recovery))
    return saved if saved == wanted else carried(heal(state, planned, failure, recovery))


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
