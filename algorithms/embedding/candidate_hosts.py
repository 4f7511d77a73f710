"""Where virtual nodes may sit."""

from collections.abc import Sequence

import numpy as np

from ...topologies import Request
from ..plans.model import Rejection
from ..resources.ledger import Ledger
from ..units import units


def allowed_hosts(ledger: Ledger, request: Request) -> list[list[int]]:
    """Return, for each virtual node, the substrate nodes in its locations with CPU to spare."""
    free, index = ledger.cpu_units(), ledger.substrate.node_index
    return [
        [index[name] for name in node.locations if free[index[name]] >= units(node.cpu)]
        if node.locations
        else np.flatnonzero(free >= units(node.cpu)).tolist()
        for node in request.nodes
    ]


def hall_violation(wishes: Sequence[Sequence[int]]) -> tuple[set[int], set[int]] | None:
    """Return guests that outnumber the hosts they wish for, and those hosts; None if all fit.

    Augmenting paths of a bipartite matching; a failed one exhibits Hall's condition.
    """
    guest_of: dict[int, int] = {}
    host_of: dict[int, int] = {}
    for newcomer in range(len(wishes)):
        asked_by: dict[int, int] = {}
        guests = [newcomer]
        vacant = None
        for guest in guests:
            for host in wishes[guest]:
                if host not in asked_by:
                    asked_by[host] = guest
                    if host not in guest_of:
                        vacant = host
                        break
                    guests.append(guest_of[host])
            if vacant is not None:
                break
        if vacant is None:
            return set(guests), set(asked_by)
        while vacant is not None:
            guest = guest_of[vacant] = asked_by[vacant]
            host_of[guest], vacant = vacant, host_of.get(guest)
    return None


def hosting_fault(
    ledger: Ledger, request: Request, hosts: Sequence[Sequence[int]], copies: int = 1
) -> Rejection | None:
    """Prove, if it is so, that ``copies`` of every virtual node cannot have hosts of their own."""
    substrate = ledger.substrate
    for node, allowed in zip(request.nodes, hosts, strict=True):
        if not allowed:
            best = max(node.locations or substrate.node_index, key=ledger.free_cpu)
            return Rejection(
                f"node {node.name} needs {node.cpu:g} CPU, but the most that is free where it "
                f"may sit is {ledger.free_cpu(best):g}, on {best}",
                proven=True,
            )
    if min(map(len, hosts), default=0) >= copies * len(hosts):
        return None
    clash = hall_violation([allowed for allowed in hosts for _ in range(copies)])
    if clash is None:
        return None
    guests = [request.nodes[index].name for index in sorted({g // copies for g in clash[0]})]
    places = [substrate.nodes[index].name for index in sorted(clash[1])]
    return Rejection(
        f"{', '.join(guests)} must have {len(guests) * copies} distinct hosts, but locations and "
        f"free CPU allow only {', '.join(places)}",
        proven=True,
    )
