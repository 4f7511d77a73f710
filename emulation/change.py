"""Work out what events mean, in the state that the network is in when they come."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

from ..algorithms import Plan
from ..algorithms.access import real_hosts, real_part
from ..algorithms.protection import route_in_use
from ..topologies import Fail, Failure, HostOf, InputError, LinkUnder, Repair, SetController
from .forecast import Condition
from .results import Action

Step = Fail | Repair | SetController


@dataclass(frozen=True)
class Change:
    """An ``action`` on a ``target``, and the state that it leads to."""

    action: Action
    target: Failure
    after: Condition


def resolve(steps: Sequence[Step], current: Plan, now: Condition) -> Change:
    """Return the change that one step, or several failures at once, make.

    Raises:
        InputError: a step names the route or the host of something that has none.
    """
    first = steps[0]
    if isinstance(first, SetController):
        return Change("controller", Failure(), now.after(now.failure, first.state == "start"))
    if isinstance(first, Repair):
        target = now.failure if first.target is None else first.target
        return Change("repair", target, now.after(now.failure - target, now.controlled))
    targets = (_target(s.target, current, now.failure) for s in steps if isinstance(s, Fail))
    target = reduce(or_, targets)
    return Change("fail", target, now.after(now.failure | target, now.controlled))


def _target(target: Failure | LinkUnder | HostOf, current: Plan, down: Failure) -> Failure:
    if isinstance(target, Failure):
        return target
    network = current.network(target.network)
    if network.embedding is None:
        raise InputError(f"network {network.name!r} is not embedded")
    if isinstance(target, HostOf):
        hosts = real_hosts(current.substrate, network.embedding.nodes[target.node].primary)
        return Failure(nodes=frozenset([min(hosts, key=down.nodes.__contains__)]))
    link = network.embedding.links[network.request.index_of_link(*target.ends)]
    route = route_in_use(link, current.substrate.dead_links(down))
    if route is None:
        raise InputError(f"{network.name} {'--'.join(link.ends)} is lost, so no link is under it")
    links = real_part(current.substrate, route).links
    return Failure(links=frozenset([links[len(links) // 2]]))
