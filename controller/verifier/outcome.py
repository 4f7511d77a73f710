"""Predict what a failure or a repair does to each virtual link."""

from collections.abc import Collection, Mapping, Set
from typing import Literal, NamedTuple

from ...algorithms import Plan
from ...algorithms.plans.model import LinkId, virtual_links
from ...algorithms.plans.protection import can_degrade, route_in_use
from ...algorithms.recovery import State, reoptimise, restore
from ...topologies import Failure, Recovery
from ..compiler.port_map import Endpoint, PortMap
from .dataplane import DataPlane, Packet, Trace

Outcome = Literal["unaffected", "protected", "degraded", "restored", "lost"]
"""What a failure does to a virtual link. :class:`survnet.controller.Case` explains each value."""


class RecoveryContext(NamedTuple):
    """What a running controller works from: the plan that it returns to, and its settings."""

    planned: Plan
    recovery: Recovery | None


def directions(plan: Plan, port_map: PortMap) -> dict[LinkId, list[tuple[Endpoint, Endpoint]]]:
    """Return the (source, destination) of both directions of each virtual link."""
    return {
        key: [
            (port_map.endpoints[key[0], source], port_map.endpoints[key[0], destination])
            for source, destination in (demand.ends, demand.ends[::-1])
        ]
        for key, (demand, _) in virtual_links(plan).items()
    }


def outcomes_after_recovery(
    outcomes: Mapping[LinkId, Outcome],
    lost: Collection[LinkId],
    state: State,
    change: tuple[Failure, Failure],
    context: RecoveryContext | None,
) -> dict[LinkId, Outcome]:
    """Correct the ``outcomes`` of switchover for what the controller does, and for lack of room.

    ``change`` is what was down before, and what is down after. The controller tries to restore the
    ``lost`` links. ``context`` is None if no controller is running. Links that are ``unaffected``
    may be left out, both of ``outcomes`` and of the result.
    """
    (before, failure), result = change, dict(outcomes)
    dead = state.plan.substrate.dead_links(failure)
    if context is None:
        end, shares = state, state.shares(failure)
    else:
        end, shares = _recovered(state, failure, lost, context)

    def carried(key: LinkId) -> bool:
        return route_in_use(end.index.links[key], dead) is not None

    old, new = state.index.hosts, end.index.hosts
    moved = (
        key
        for key, demand in (state.index.demands.items() if end is not state else ())
        if any(old[key[0]][node] != new[key[0]][node] for node in demand.ends)
    )
    for key in (*lost, *moved) if context is not None else ():
        if carried(key):
            result[key] = "restored"
    had = state.shares(before) if shares else {}
    for key, share in shares.items():
        outcome = result.get(key, "unaffected")
        result[key] = with_share(outcome, had.get(key, 1.0), share) if carried(key) else "lost"
    return {
        key: outcome
        for key, outcome in result.items()
        if key in outcomes or outcome != "unaffected"
    }


def with_share(outcome: Outcome, before: float, after: float) -> Outcome:
    """Return ``outcome``, or ``degraded`` if the link is still carried but has lost bandwidth.

    ``before`` and ``after`` are the shares of its demand that the link had and has.
    """
    short = after < 1 if outcome == "protected" else after < before - 1e-6
    return "degraded" if short and outcome in ("protected", "unaffected") else outcome


def _recovered(
    state: State, failure: Failure, lost: Collection[LinkId], context: RecoveryContext
) -> tuple[State, dict[LinkId, float]]:
    """Return the controller's final state, or an earlier one with the same outcomes.

    The second value is that state's ``shares`` under ``failure``.
    """
    dead, recovery = state.plan.substrate.dead_links(failure), context.recovery
    restored = restore(state, failure, recovery) if lost else state
    # Reoptimising changes an outcome only if it divides a backup pool again, or a link lacks
    # bandwidth.
    pooled = any(can_degrade(restored.index.links[key]) for key in restored.affected_by(dead))
    if not pooled and not restored.shares(failure):
        return restored, {}
    end = reoptimise(restored, context.planned, failure, recovery)
    return end, end.shares(failure)


def outcome_without_controller(
    before: list[Trace] | None, after: list[Trace] | None, cut: Set[str]
) -> Outcome:
    """Return a link's outcome from its traces before and after the ``cut`` links fail.

    Either list is None if the link is not carried at that time.
    """
    if after is None:
        return "lost"
    if before is None:
        return "restored"
    return "protected" if any(trace.crosses(cut) for trace in before) else "unaffected"


def link_traces(
    plane: DataPlane, host_pairs: list[tuple[Endpoint, Endpoint]], dead: Set[str]
) -> list[Trace] | None:
    """Return every trace of a packet between each of ``host_pairs``, or None unless all arrive."""
    walked = [
        (trace, goal)
        for start, goal in host_pairs
        for trace in plane.walk(start, Packet(goal.mac), dead)
    ]
    return [trace for trace, _ in walked] if all(t.reaches(goal) for t, goal in walked) else None
