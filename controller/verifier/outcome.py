"""Predict what a change of the substrate does to each virtual link."""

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


class RecoveryContext(NamedTuple):
    """A running controller: the plan that it goes back to, and its settings."""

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
    control: RecoveryContext | None,
) -> dict[LinkId, Outcome]:
    """Return the switches' ``outcomes``, as the controller and scarce bandwidth then alter them.

    ``change`` is what was down and what is now. The controller tries to save the ``lost`` links.
    Links that are ``unaffected`` may be left out.
    """
    (before, failure), result = change, dict(outcomes)
    dead = state.plan.substrate.dead_links(failure)
    end = state if control is None else _controlled(state, failure, lost, control)

    def carried(key: LinkId) -> bool:
        return route_in_use(end.index.links[key], dead) is not None

    old, new = state.index.hosts, end.index.hosts
    moved = (
        key
        for key, demand in (state.index.demands.items() if end is not state else ())
        if any(old[key[0]][node] != new[key[0]][node] for node in demand.ends)
    )
    for key in (*lost, *moved) if control is not None else ():
        if carried(key):
            result[key] = "restored"
    had = state.shares(before)
    for key, share in end.shares(failure).items():
        outcome = result.get(key, "unaffected")
        result[key] = with_share(outcome, had.get(key, 1.0), share) if carried(key) else "lost"
    return {
        key: outcome
        for key, outcome in result.items()
        if key in outcomes or outcome != "unaffected"
    }


def with_share(outcome: Outcome, before: float, after: float) -> Outcome:
    """Return ``degraded`` for a link that carried on by itself, but is short of bandwidth by it."""
    short = after < 1 if outcome == "protected" else after < before - 1e-6
    return "degraded" if short and outcome in ("protected", "unaffected") else outcome


def _controlled(
    state: State, failure: Failure, lost: Collection[LinkId], control: RecoveryContext
) -> State:
    """Return the controller's last state, or an earlier one that gives the same outcomes."""
    dead, recovery = state.plan.substrate.dead_links(failure), control.recovery
    after = restore(state, failure, recovery) if lost else state
    # Healing breaks a link only by sharing a pool out anew.
    pooled = any(can_degrade(after.index.links[key]) for key in after.near(dead))
    return (
        reoptimise(after, control.planned, failure, recovery)
        if pooled or after.shares(failure)
        else after
    )


def outcome_without_controller(
    before: list[Trace] | None, after: list[Trace] | None, cut: Set[str]
) -> Outcome:
    """Return a link's outcome with no controller, from its traces; None if it is not carried."""
    if after is None:
        return "lost"
    if before is None:
        return "restored"
    return "protected" if any(trace.crosses(cut) for trace in before) else "unaffected"


def link_traces(
    plane: DataPlane, ways: list[tuple[Endpoint, Endpoint]], dead: Set[str]
) -> list[Trace] | None:
    """Return the traces of all flows of a virtual link, both ways, or None unless all arrive."""
    walked = [(t, goal) for start, goal in ways for t in plane.walk(start, Packet(goal.mac), dead)]
    return [trace for trace, _ in walked] if all(t.reaches(goal) for t, goal in walked) else None
