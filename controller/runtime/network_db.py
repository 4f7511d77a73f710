"""What the controller has accepted, and what each change makes of it. Nothing here does I/O."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...algorithms import CapacityError, NetworkPlan, Plan
from ...algorithms.plans.model import LinkId
from ...algorithms.plans.protection import can_degrade
from ...algorithms.recovery import State, reoptimise, restore
from ...algorithms.recovery.backup_pool import prepare_pools
from ...topologies import Failure, Recovery
from ...topologies.errors import suggest
from ...topologies.model.deployment import Attachments
from ..compiler.port_map import PortMap
from ..errors import NotFoundError, RefusedError, StaleError
from .link_state import LinkState

_NAMED = 5  # virtual links or nodes in one message


@dataclass(frozen=True)
class NetworkDatabase:
    """The accepted networks as ``planned``, and the ``state`` that they are in now.

    Nothing is routed over what is ``drained``. Routes that cannot leave the ``avoided`` links take
    their spare paths round them.
    """

    planned: Plan
    state: State
    port_map: PortMap
    recovery: Recovery | None
    drained: Failure = field(default_factory=Failure)
    avoided: frozenset[str] = frozenset()

    @cached_property
    def reacts(self) -> bool:
        """Whether a failure gives the controller anything to do."""
        return self.recovery is not None or _is_elastic(self.planned)

    def shunned(self, view: LinkState) -> Failure:
        """Return what is to get no route."""
        return view.failure | self.drained | Failure(links=view.waiting)

    def shares(self, view: LinkState) -> dict[LinkId, float]:
        """Return the share of its bandwidth of each virtual link that gets less than all."""
        return self.state.shares(view.failure | self.drained)

    def closed(self, view: LinkState) -> Failure:
        """Return what a new network must keep off."""
        access = (self.planned.substrate.nodes[i].name for i in self.state.index.access)
        return self.shunned(view) | Failure(nodes=view.unreachable.union(access))

    def restored(self, view: LinkState) -> "NetworkDatabase":
        """Return the books with a path for each broken virtual link that can have one."""
        state = restore(self.state, self.shunned(view), self.recovery, view.unreachable)
        return self._rescued(state, view)

    def healed(self, view: LinkState) -> "NetworkDatabase":
        """Return the books at rest."""
        shunned, recovery = self.shunned(view), self.recovery
        state = reoptimise(self.state, self.planned, shunned, recovery, view.unreachable)
        # The switches would go back to a flapping link by themselves.
        avoided = shunned if recovery and recovery.wait_to_restore else self.drained
        links = self.planned.substrate.dead_links(avoided)
        return replace(self._rescued(state, view), avoided=links)

    def _rescued(self, state: State, view: LinkState) -> "NetworkDatabase":
        if view.waiting:  # they are better than nothing
            state = restore(state, view.failure | self.drained, self.recovery, view.unreachable)
        return replace(self, state=state)

    def admit(
        self, view: LinkState, networks: Sequence[NetworkPlan], attachments: Attachments
    ) -> "NetworkDatabase":
        """Return the books with these embedded networks too.

        Raises:
            StaleError: they were embedded on a substrate that has changed since.
            InputError: a port is taken.
        """
        ledger, closed = self.state.ledger.copy(), self.closed(view)
        dead = self.planned.substrate.dead_links(closed)
        new = Plan(self.planned.substrate, tuple(networks))
        for network, embedding in new.embedded():
            hosts = (placement.primary for placement in embedding.nodes.values())
            paths = (path for link in embedding.links for path in link.paths if path.bandwidth)
            if closed.nodes.intersection(hosts) or any(dead.intersection(p.links) for p in paths):
                raise StaleError(f"network {network.name!r} was embedded on what is now down")
            try:
                ledger.reserve(network.request, embedding)
            except CapacityError as error:
                raise StaleError(f"network {network.name!r}: {error}") from None
        prepare(new)
        port_map = self.port_map.with_networks((each.request for each in networks), attachments)
        planned, current = (
            in_order(port_map, (*plan.networks, *networks))
            for plan in (self.planned, self.state.plan)
        )
        return replace(self, planned=planned, state=State(current, ledger), port_map=port_map)

    def dismiss(self, view: LinkState, name: str) -> "NetworkDatabase":
        """Return the books without a network. Others get what they lacked of its reservations."""
        known = self.state.index.requests
        if name not in known:
            raise NotFoundError(f"there is no network {name!r}{suggest(name, known)}")
        ledger = self.state.ledger.copy()
        ledger.release(known[name])
        planned, current = (
            Plan(plan.substrate, tuple(each for each in plan.networks if each.name != name))
            for plan in (self.planned, self.state.plan)
        )
        port_map = self.port_map.without(name)
        books = replace(self, planned=planned, state=State(current, ledger), port_map=port_map)
        return books.healed(view)

    def drain(self, view: LinkState, element: Failure, force: bool) -> "NetworkDatabase":
        """Return the books with nothing on ``element``, unless that loses packets."""
        if self.recovery is None:
            raise RefusedError("draining needs a recovery, and the scenario has `recovery: none`")
        after = replace(self, drained=self.drained | element).healed(view)
        if not force and (harm := self._harm(view, after, element)):
            raise RefusedError(f"draining {element} {harm}; force it if that is acceptable")
        return after

    def undrain(self, view: LinkState, element: Failure) -> "NetworkDatabase":
        """Return the books with ``element`` in service again."""
        return replace(self, drained=self.drained - element).healed(view)

    def reset(self, view: LinkState) -> "NetworkDatabase":
        """Return the books with every network as planned, its moved nodes too."""
        try:
            books = replace(self, state=State.of(self.planned))
        except CapacityError as error:
            raise RefusedError(f"the networks do not all fit as planned: {error}") from None
        return books.healed(view)

    def _harm(self, view: LinkState, after: "NetworkDatabase", element: Failure) -> str | None:
        index, new = self.state.index, after.state.index
        if hosted := [
            f"{network}/{node}"
            for network, nodes in index.hosts.items()
            for node, at in nodes.items()
            if at.primary in element.nodes or at != new.hosts[network][node]
        ]:
            return f"would unplug {_some(hosted)}"
        had, has = self.shares(view), after.shares(view)
        hurt = {key for key, share in has.items() if share < had.get(key, 1) - 1e-6}
        # A route through a switch that takes no rules cannot be changed.
        for link in self.planned.substrate.dead_links(element):
            for key in new.users.get(link, ()):
                if any(view.unreachable.intersection(p.nodes) for p in new.links[key].paths):
                    hurt.add(key)
        names = sorted(f"{key[0]} {index.demands[key]}" for key in hurt)
        return f"would cut or narrow {_some(names)}" if names else None


def prepare(plan: Plan) -> None:
    """Do now what the backup pools of ``plan`` would need done during their first failure."""
    if _is_elastic(plan):
        prepare_pools(plan)


def _is_elastic(plan: Plan) -> bool:
    return any(can_degrade(link) for _, embedding in plan.embedded() for link in embedding.links)


def in_order(port_map: PortMap, networks: Iterable[NetworkPlan]) -> Plan:
    """Return a plan of ``networks`` in the order of their hosts, which breaks ties in recovery."""

    def rank(network: NetworkPlan) -> list[int]:
        return [port_map.endpoints[network.name, n.name].number for n in network.request.nodes[:1]]

    return Plan(port_map.substrate, tuple(sorted(networks, key=rank)))


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
