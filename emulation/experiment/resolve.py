"""Work out what events mean, in the state that the network is in when they come."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from ...algorithms import Plan
from ...algorithms.plans.access_switches import real_hosts, real_part
from ...algorithms.plans.protection import route_in_use
from ...topologies import Failure, InputError
from ...topologies.model.events import (
    AddNetwork,
    Fail,
    Flap,
    HostOf,
    Manner,
    RemoveNetwork,
    Repair,
    SetController,
)
from ..results.records import Action
from .prediction import Condition

Step = Fail | Flap | Repair | SetController | AddNetwork | RemoveNetwork


@dataclass(frozen=True)
class Change:
    """An ``action`` on a ``target`` or a ``network``.

    ``stages`` are the states that it leads through, each with its seconds after the first.
    """

    action: Action
    stages: tuple[tuple[float, Condition], ...]
    target: Failure = field(default_factory=Failure)
    manner: Manner | None = None
    network: str | None = None

    @property
    def after(self) -> Condition:
        """The state that it ends in."""
        return self.stages[-1][1]


def resolve(steps: Sequence[Step], current: Plan, now: Condition) -> Change:
    """Return the change that one step, or a burst of failures, makes.

    Raises:
        InputError: a step names the route or the host of something that has none.
    """
    first = steps[0]
    if isinstance(first, SetController):
        return Change("controller", ((0, now.after(now.faults, first.state == "start")),))
    if isinstance(first, AddNetwork | RemoveNetwork):
        action: Action = "add" if isinstance(first, AddNetwork) else "remove"
        return Change(action, ((0, now),), network=first.name)
    if isinstance(first, Repair):
        target = now.failure if first.target is None else first.target
        return Change(
            "repair", ((0, now.after(now.faults.without(target), now.controlled)),), target
        )
    if isinstance(first, Flap):
        target, down = _strike([first], current, now)
        starts = (turn * (first.down + first.up) for turn in range(first.count))
        turns = (stage for at in starts for stage in ((at, down), (at + first.down, now)))
        return Change("flap", tuple(turns), target, first.manner)
    stages, target = [], Failure()
    for at, together in groupby((s for s in steps if isinstance(s, Fail)), lambda step: step.at):
        more, now = _strike(list(together), current, now)
        stages.append((at - first.at, now))
        target |= more
    return Change("fail", tuple(stages), target, first.manner)


def _strike(
    steps: Sequence[Fail | Flap], current: Plan, now: Condition
) -> tuple[Failure, Condition]:
    whole, faults = Failure(), now.faults
    for step in steps:
        target, origin = _target(step, current, now.noticed)
        whole, faults = (
            whole | target,
            faults.adding(current.substrate, target, step.manner, origin),
        )
    return whole, now.after(faults, now.controlled)


def _target(step: Fail | Flap, current: Plan, down: Failure) -> tuple[Failure, str | None]:
    """Return what fails, and the node whose packets a one-way failure drops."""
    target = step.target
    if isinstance(target, Failure):
        return target, step.origin
    network = {each.name: each for each, _ in current.embedded()}.get(target.network)
    if network is None or network.embedding is None:
        raise InputError(f"network {target.network!r} is not embedded")
    if isinstance(target, HostOf):
        hosts = real_hosts(current.substrate, network.embedding.nodes[target.node].primary)
        return Failure(nodes=frozenset([min(hosts, key=down.nodes.__contains__)])), None
    link = network.embedding.links[network.request.index_of_link(*target.ends)]
    route = route_in_use(link, current.substrate.dead_links(down))
    if route is None:
        raise InputError(f"{network.name} {'--'.join(link.ends)} is lost, so no link is under it")
    route = real_part(current.substrate, route)
    middle = len(route.links) // 2
    origin = route.nodes[middle + (link.ends[0] != target.ends[0])]
    return Failure(links=frozenset([route.links[middle]])), origin
