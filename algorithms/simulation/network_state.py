"""The networks in service on a substrate, and what the controller makes of each failure."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...topologies import Failure, Recovery, Substrate
from ..engine import BoundSolver, SolverError
from ..plans.access_switches import with_access_switches, without_access_switches
from ..plans.model import Embedding, LinkId, NetworkPlan, Plan
from ..plans.overlay_reroute import reroutes_over_overlay
from ..plans.protection import can_degrade, is_damaged, route_in_use
from ..recovery import State, reoptimise, restore
from ..resources.bandwidth_share import shares
from ..resources.ledger import Ledger, link_claim, node_claim
from ..resources.link_capacity import Claim
from ..validation.usage import ResourceUsage


class Aftermath(NamedTuple):
    """The networks that were whole and are not, and the share of each link that had to wait."""

    harmed: list[str]
    restored: dict[LinkId, float]


@dataclass(frozen=True)
class _Tenant:
    planned: NetworkPlan
    current: NetworkPlan

    @cached_property
    def embedding(self) -> Embedding:
        assert self.current.embedding is not None
        return self.current.embedding

    @cached_property
    def off_plan(self) -> bool:
        planned, current = self.planned.embedding, self.embedding
        return planned is None or (planned.nodes, planned.links) != (current.nodes, current.links)

    @cached_property
    def elastic(self) -> bool:
        return any(map(can_degrade, self.embedding.links))

    @cached_property
    def riding(self) -> bool:
        return any(map(reroutes_over_overlay, self.embedding.links))

    @cached_property
    def shares_backups(self) -> bool:
        return any(path.shared for link in self.embedding.links for path in link.paths)

    @cached_property
    def working(self) -> frozenset[str]:
        paths = (path for link in self.embedding.links for path in link.paths)
        return frozenset(name for path in paths if path.role == "primary" for name in path.links)

    @cached_property
    def reserved(self) -> frozenset[str]:
        paths = (path for link in self.embedding.links for path in link.paths)
        return frozenset(name for path in paths if path.bandwidth for name in path.links)

    def is_stranded(self, failure: Failure) -> bool:
        """Return whether some virtual node has no host that lives."""
        placements = self.embedding.nodes.values() if failure.nodes else ()
        return any(failure.nodes.issuperset(placement.hosts) for placement in placements)


class Service:
    """Admits and dismisses networks, and recovers them with the controller's own code."""

    def __init__(self, substrate: Substrate, recovery: Recovery | None) -> None:
        self.ledger, self.failure = Ledger(substrate), Failure()
        self._substrate, self._recovery = substrate, recovery
        self._tenants: dict[str, _Tenant] = {}
        self.shares: dict[LinkId, float] = {}
        """The share of its bandwidth of each virtual link that has less than all of it."""
        self.short: set[str] = set()
        """The networks that lack bandwidth or a node. A departure may help them."""
        self.contested = False
        """Whether shared backups may be living on free bandwidth, which an arrival can take."""

    def network(self, name: str) -> NetworkPlan:
        """Return a network in service, as it was planned."""
        return self._tenants[name].planned

    def admit(self, network: NetworkPlan, method: BoundSolver) -> None:
        """Take an embedded network into service."""
        tenant = _Tenant(network, network)
        if self.failure:
            hosts = {host for at in tenant.embedding.nodes.values() for host in at.hosts}
            dead = self._substrate.dead_links(self.failure)
            if used := Failure(links=dead & tenant.reserved, nodes=self.failure.nodes & hosts):
                raise method.invalid_answer(network.request, [f"it uses {used}, which has failed"])
        method.reserve(self.ledger, network)
        self._tenants[network.name] = tenant

    def dismiss(self, name: str) -> None:
        """End a network's service."""
        self.ledger.release(self._tenants.pop(name).planned.request)
        if name in self.short:
            self.short.remove(name)
            self.shares = {key: share for key, share in self.shares.items() if key[0] != name}

    def change(self, failure: Failure) -> Aftermath:
        """Make ``failure`` what is down, and recover."""
        dead, before, was_short = self._substrate.dead_links(failure), self.shares, self.short
        near = [
            tenant
            for tenant in self._tenants.values()
            if not dead.isdisjoint(tenant.reserved if self._recovery else tenant.working)
            or tenant.off_plan
            or tenant.is_stranded(failure)
        ]
        self.failure, restored = failure, {}
        if near and (self._recovery or any(tenant.elastic for tenant in near)):
            restored = {k: share for k, share in self._recover(near).items() if before.get(k, 1)}
            near = [self._tenants[tenant.planned.name] for tenant in near]
        hit = {
            (tenant.planned.name, index): (tenant.planned.request.links[index], link)
            for tenant in near
            for index, link in enumerate(tenant.embedding.links)
            if not link.paths or is_damaged(link, dead) or tenant.riding
        }
        self.shares = {k: share for k, share in shares(hit, dead, self.ledger).items() if share < 1}
        self.short = {tenant.planned.name for tenant in near if tenant.is_stranded(failure)}
        self.short.update(name for name, _ in self.shares)
        self.contested = len(dead) > 1 and any(tenant.shares_backups for tenant in near)
        return Aftermath(sorted(self.short - was_short), restored)

    def _recover(self, near: list[_Tenant]) -> dict[LinkId, float]:
        """Run the controller on these networks alone, with the ledger of all."""
        substrate, failure, recovery = self._substrate, self.failure, self._recovery
        plan = Plan(substrate, tuple(tenant.current for tenant in near))
        wires, planned = (
            with_access_switches(plan),
            with_access_switches(Plan(substrate, tuple(t.planned for t in near))),
        )
        start = State(wires, self.ledger if wires is plan else self.ledger.widened(wires.substrate))
        end = pooled = reoptimise(start, planned, failure, None)
        if recovery is not None:
            end = reoptimise(restore(start, failure, recovery), planned, failure, recovery)
        if end is start:
            return {}
        # The switches carry on by themselves, but with no more than the backup pools can bear.
        dead, old, had = wires.substrate.dead_links(failure), start.index, pooled.shares(failure)
        waiting = {key: 1 - share for key, share in had.items() if can_degrade(old.links[key])}
        waiting |= {k: 1.0 for k in start.near(dead) if route_in_use(old.links[k], dead) is None}
        for network, embedding in end.plan.embedded():
            hosts = old.hosts[network.name]
            for index, link in enumerate(embedding.links if embedding.nodes != hosts else ()):
                if any(hosts[node] != embedding.nodes[node] for node in link.ends):
                    waiting[network.name, index] = 1.0
        has = had if end is pooled else end.shares(failure)
        self._adopt(near, without_access_switches(plan, end.plan))
        gains = {key: share - (1 - has.get(key, 1)) for key, share in waiting.items()}
        return {key: gain for key, gain in gains.items() if gain > 1e-6}

    def _adopt(self, near: list[_Tenant], plan: Plan) -> None:
        claims: dict[Hashable, Claim] = {}
        for tenant, network in zip(near, plan.networks, strict=True):
            if network is not tenant.current:
                self._tenants[network.name] = changed = _Tenant(tenant.planned, network)
                old, new = tenant.embedding, changed.embedding
                for index, link in enumerate(new.links):
                    if link is not old.links[index]:
                        claims[network.name, index] = link_claim(self._substrate, link)
                for node in network.request.nodes if new.nodes != old.nodes else ():
                    at = new.nodes[node.name]
                    claims[network.name, node.name] = node_claim(self._substrate, node.cpu, at)
        self.ledger.exchange(claims)

    def audit(self) -> None:
        """Hold all networks against the capacities, with the check's own tally."""
        loads = ResourceUsage(self._substrate)
        for tenant in self._tenants.values():
            loads.add(tenant.planned.request, tenant.embedding)
        if faults := list(loads.overloads(pools=self._recovery is None)):
            raise SolverError(f"the simulation overbooked the substrate: {'; '.join(faults)}")
