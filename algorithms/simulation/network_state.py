"""The networks in service on a substrate, and their recovery from each failure."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...topologies import Failure, Recovery, Substrate
from ..engine import BoundSolver, SolverError
from ..paths import graph_of
from ..plans.access_switches import with_access_switches, without_access_switches
from ..plans.model import Embedding, LinkId, NetworkPlan, Plan, bandwidth_cost
from ..plans.overlay_reroute import reroutes_over_overlay
from ..plans.protection import can_degrade, is_damaged, route_in_use, subpaths
from ..recovery import State, reoptimise, restore
from ..resources.bandwidth_share import bandwidth_shares
from ..resources.ledger import Ledger, link_claim, node_claim
from ..resources.link_capacity import Claim
from ..units import UNITS
from ..validation.usage import ResourceUsage


class Restoration(NamedTuple):
    """The controller restores ``links`` when what is down changes from ``before`` to ``after``.

    ``state`` has the affected networks as they were until then, on the ledger of all networks.
    ``planned`` has the same networks as they were planned.
    """

    state: State
    planned: Plan
    before: Failure
    after: Failure
    links: Collection[LinkId]


RestorationModel = Callable[[Restoration], Mapping[LinkId, float]]
"""Returns for how long each link of a restoration waits for the controller."""


class FailureImpact(NamedTuple):
    """What a failure or a repair did to the networks in service."""

    newly_impaired: list[str]
    """The networks that were intact before, and are impaired even after recovery."""
    restored: dict[LinkId, float]
    """The share of each virtual link's bandwidth that had to wait for the controller."""
    restoration: Restoration | None
    """What a restoration model needs, if links were restored and the state keeps that."""
    links_lost: int
    """How many virtual links had all their bandwidth before, and lack some even after recovery."""


@dataclass(frozen=True)
class _ActiveNetwork:
    """A network in service, as it was planned and as recovery has left it."""

    planned: NetworkPlan
    current: NetworkPlan

    @cached_property
    def embedding(self) -> Embedding:
        assert self.current.embedding is not None
        return self.current.embedding

    @cached_property
    def off_plan(self) -> bool:
        """Whether some link is off its planned paths, and recovery may yet improve on that.

        It cannot if the link has no protection to rebuild, is whole, and has an end that has moved.
        """
        planned, current = self.planned.embedding, self.embedding
        assert planned is not None
        return any(
            link != target
            and not (
                link.paths
                and all(path.role == "primary" for path in (*link.paths, *target.paths))
                and any(current.nodes[end] != planned.nodes[end] for end in link.ends)
            )
            for link, target in zip(current.links, planned.links, strict=True)
        )

    @cached_property
    def is_degradable(self) -> bool:
        return any(map(can_degrade, self.embedding.links))

    @cached_property
    def uses_overlay(self) -> bool:
        return any(map(reroutes_over_overlay, self.embedding.links))

    @cached_property
    def shares_backups(self) -> bool:
        return any(path.shared for link in self.embedding.links for path in link.paths)

    @cached_property
    def working(self) -> frozenset[str]:
        """The substrate links of its primary paths."""
        paths = (path for link in self.embedding.links for path in link.paths)
        return frozenset(name for path in paths if path.role == "primary" for name in path.links)

    @cached_property
    def reserved(self) -> frozenset[str]:
        """The substrate links of all its paths, other than unallocated detours."""
        paths = (path for link in self.embedding.links for path in link.paths)
        return frozenset(name for path in paths if not path.is_unallocated for name in path.links)

    def has_displaced_node(self, failure: Failure) -> bool:
        """Return whether all the hosts of some virtual node have failed."""
        placements = self.embedding.nodes.values() if failure.nodes else ()
        return any(failure.nodes.issuperset(placement.hosts) for placement in placements)


class NetworkState:
    """Adds and removes networks, and recovers them with the controller's own code.

    With ``keep_restorations``, each change also returns the state that its recovery started from.
    """

    def __init__(
        self, substrate: Substrate, recovery: Recovery | None, *, keep_restorations: bool = False
    ) -> None:
        self._keep_restorations = keep_restorations
        self.ledger, self.failure = Ledger(substrate), Failure()
        self._substrate, self._recovery = substrate, recovery
        self._networks: dict[str, _ActiveNetwork] = {}
        self.shares: dict[LinkId, float] = {}
        """The share of its demand that each virtual link gets, where that is below 1."""
        self.impaired: set[str] = set()
        """The networks that lack bandwidth or a node. A departure may help them."""
        self.backups_use_free_bandwidth = False
        """Whether shared backups may be using free bandwidth, which a new network can take away."""

    def network(self, name: str) -> NetworkPlan:
        """Return a network in service, as it was planned."""
        return self._networks[name].planned

    def add(self, network: NetworkPlan, solver: BoundSolver) -> None:
        """Take an embedded network into service."""
        active = _ActiveNetwork(network, network)
        if self.failure:
            hosts = {host for at in active.embedding.nodes.values() for host in at.hosts}
            dead = self._substrate.dead_links(self.failure)
            if used := Failure(links=dead & active.reserved, nodes=self.failure.nodes & hosts):
                raise solver.invalid_answer(network.request, [f"it uses {used}, which has failed"])
        solver.reserve(self.ledger, network)
        self._networks[network.name] = active

    def add_priced(self, network: NetworkPlan, solver: BoundSolver) -> float:
        """Do as :meth:`add`, and return the network's cost as a plan would state it."""
        assert network.embedding is not None
        before = self.ledger.bandwidth_units()
        self.add(network, solver)
        if solver.scheme.cost is not bandwidth_cost:
            return solver.scheme.cost(self._substrate, network.embedding)
        # A shared path costs only what it adds to the spare bandwidth that is reserved.
        taken = before - self.ledger.bandwidth.free
        return round(float(taken @ graph_of(self._substrate).costs) / UNITS, 9)

    def hit_by(self, element: Failure) -> tuple[int, int]:
        """Return how many networks, and how many virtual links, are using ``element`` now.

        A link uses the routes that carry its traffic, and a network uses its primary hosts too.
        """
        down, dying = map(self._substrate.dead_links, (self.failure, element))
        networks = links = 0
        for active in self._networks.values():
            own = sum(
                any(
                    (route := route_in_use(subpath, down)) and not dying.isdisjoint(route.links)
                    for subpath in subpaths(link)
                )
                for link in active.embedding.links
                if any(not dying.isdisjoint(path.links) for path in link.paths)
            )
            hosts = (at.primary for at in active.embedding.nodes.values())
            networks += bool(own) or not element.nodes.isdisjoint(hosts)
            links += own
        return networks, links

    def remove(self, name: str) -> None:
        """Take a network out of service, and release what it has reserved."""
        self.ledger.release(self._networks.pop(name).planned.request)
        if name in self.impaired:
            self.impaired.remove(name)
            self.shares = {key: share for key, share in self.shares.items() if key[0] != name}

    def change(self, failure: Failure) -> FailureImpact:
        """Record that ``failure`` is all that is down, and recover the networks that it affects."""
        dead, before, was_impaired = self._substrate.dead_links(failure), self.shares, self.impaired
        affected = [
            active
            for active in self._networks.values()
            if not dead.isdisjoint(active.reserved if self._recovery else active.working)
            or active.off_plan
            or active.has_displaced_node(failure)
        ]
        was_down, self.failure, restored, restoration = self.failure, failure, {}, None
        if not failure and self._recovery is None:
            # Only the backup pools were in use, so all is as planned again.
            self._adopt(affected, [active.planned for active in affected])
            affected = []
        if affected and (self._recovery or any(active.is_degradable for active in affected)):
            gains, start, planned = self._recover(affected)
            # A link that had no bandwidth at all does not count as restored by this change.
            restored = {key: share for key, share in gains.items() if before.get(key, 1)}
            if restored and self._keep_restorations:
                restoration = Restoration(start, planned, was_down, failure, restored)
            affected = [self._networks[active.planned.name] for active in affected]
        hit = {
            (active.planned.name, index): (active.planned.request.links[index], link)
            for active in affected
            for index, link in enumerate(active.embedding.links)
            if not link.paths or is_damaged(link, dead) or active.uses_overlay
        }
        shares = bandwidth_shares(hit, dead, self.ledger)
        self.shares = {key: share for key, share in shares.items() if share < 1}
        self.impaired = {
            active.planned.name for active in affected if active.has_displaced_node(failure)
        }
        self.impaired.update(name for name, _ in self.shares)
        self.backups_use_free_bandwidth = len(dead) > 1 and any(
            active.shares_backups for active in affected
        )
        lost = len(self.shares.keys() - before.keys())
        return FailureImpact(sorted(self.impaired - was_impaired), restored, restoration, lost)

    def _recover(self, affected: list[_ActiveNetwork]) -> tuple[dict[LinkId, float], State, Plan]:
        """Recover these networks, on the ledger of all networks.

        Return the share of each link's bandwidth that only the controller could bring back, the
        state that recovery started from, and the plan that it aimed at.
        """
        substrate, failure, recovery = self._substrate, self.failure, self._recovery
        plan = Plan(substrate, tuple(active.current for active in affected))
        current = with_access_switches(plan)
        planned = with_access_switches(Plan(substrate, tuple(each.planned for each in affected)))
        ledger = self.ledger if current is plan else self.ledger.widened(current.substrate)
        start = State(current, ledger.copy() if self._keep_restorations else ledger)
        end = pooled = reoptimise(start, planned, failure, None)
        if recovery is not None:
            end = reoptimise(restore(start, failure, recovery), planned, failure, recovery)
        if end is start:
            return {}, start, planned
        self._adopt(affected, without_access_switches(plan, end.plan).networks)
        dead, old = current.substrate.dead_links(failure), start.index
        cut = [key for key in start.affected_by(dead) if route_in_use(old.links[key], dead) is None]
        if recovery is None and not cut:
            return {}, start, planned
        # Until the controller acts, a link has only what switchover and the backup pools give it.
        had = pooled.shares(failure)
        waiting = {key: 1 - share for key, share in had.items() if can_degrade(old.links[key])}
        waiting |= dict.fromkeys(cut, 1.0)
        for network, embedding in end.plan.embedded():
            hosts = old.hosts[network.name]
            for index, link in enumerate(embedding.links if embedding.nodes != hosts else ()):
                if any(hosts[node] != embedding.nodes[node] for node in link.ends):
                    waiting[network.name, index] = 1.0
        has = had if end is pooled else end.shares(failure)
        gains = {key: share - (1 - has.get(key, 1)) for key, share in waiting.items()}
        return {key: gain for key, gain in gains.items() if gain > 1e-6}, start, planned

    def _adopt(self, affected: list[_ActiveNetwork], networks: Sequence[NetworkPlan]) -> None:
        """Make these ``networks`` the current ones, and update the ledger to match."""
        claims: dict[Hashable, Claim] = {}
        for active, network in zip(affected, networks, strict=True):
            if network is not active.current:
                self._networks[network.name] = changed = _ActiveNetwork(active.planned, network)
                old, new = active.embedding, changed.embedding
                for index, link in enumerate(new.links):
                    if link is not old.links[index]:
                        claims[network.name, index] = link_claim(self._substrate, link)
                for node in network.request.nodes if new.nodes != old.nodes else ():
                    at = new.nodes[node.name]
                    claims[network.name, node.name] = node_claim(self._substrate, node.cpu, at)
        self.ledger.exchange(claims)

    def audit(self) -> None:
        """Raise ``SolverError`` if the independent check finds any capacity exceeded."""
        usage = ResourceUsage(self._substrate)
        for active in self._networks.values():
            usage.add(active.planned.request, active.embedding)
        if overloads := list(usage.overloads(pools=self._recovery is None)):
            raise SolverError(f"the simulation overbooked the substrate: {'; '.join(overloads)}")
