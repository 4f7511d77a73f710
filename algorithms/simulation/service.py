"""The networks in service on a substrate, and what the controller makes of each failure."""

from dataclasses import dataclass
from functools import cached_property
from math import fsum

from ...topologies import Failure, Recovery, Substrate
from ..access import unwired, wired
from ..engine import Method, SolverError
from ..ledger import Ledger, network_claims
from ..loads import Loads
from ..plan import Embedding, LinkId, NetworkPlan, Plan
from ..protection import route_in_use
from ..recovery import State, heal, restore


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
        self._stranded: set[str] = set()

    def network(self, name: str) -> NetworkPlan:
        """Return a network in service, as it was planned."""
        return self._tenants[name].planned

    def penalty_rate(self) -> float:
        """Return the penalty for each unit of time, as things stand."""
        return fsum(
            self.network(name).request.links[index].penalty * (1 - share)
            for (name, index), share in self.shares.items()
        )

    def admit(self, network: NetworkPlan, method: Method) -> None:
        """Take an embedded network into service."""
        tenant = _Tenant(network, network)
        if self.failure:
            hosts = {host for at in tenant.embedding.nodes.values() for host in at.hosts}
            dead = self._substrate.dead_links(self.failure)
            if used := Failure(links=dead & tenant.reserved, nodes=self.failure.nodes & hosts):
                raise method.blame(network.request, [f"it uses {used}, which has failed"])
        method.reserve(self.ledger, network)
        self._tenants[network.name] = tenant

    def dismiss(self, name: str) -> None:
        """End a network's service."""
        self.ledger.release(self._tenants.pop(name).planned.request)
        self._stranded.discard(name)
        if self.shares:
            self.shares = {key: share for key, share in self.shares.items() if key[0] != name}

    def change(self, failure: Failure) -> tuple[list[str], list[LinkId]]:
        """Make ``failure`` what is down, and recover.

        Returns the networks that are worse off for it, and the links that the controller restored.
        """
        dead, before, was_stranded = (
            self._substrate.dead_links(failure),
            self.shares,
            self._stranded,
        )
        self.failure, self.shares, self._stranded = failure, {}, set()
        near = [
            tenant
            for tenant in self._tenants.values()
            if not dead.isdisjoint(tenant.reserved if self._recovery else tenant.working)
            or tenant.off_plan
            or tenant.is_stranded(failure)
        ]
        restored = [key for key in self._recover(near) if before.get(key, 1)] if near else []
        names = (tenant.planned.name for tenant in near)
        self._stranded = {name for name in names if self._tenants[name].is_stranded(failure)}
        worse = {key[0] for key, share in self.shares.items() if share < before.get(key, 1) - 1e-6}
        return sorted(worse | (self._stranded - was_stranded)), restored

    def _recover(self, near: list[_Tenant]) -> list[LinkId]:
        """Run the controller on these networks alone, with the ledger of all."""
        substrate, failure, recovery = self._substrate, self.failure, self._recovery
        plan = Plan(substrate, tuple(tenant.current for tenant in near))
        wires = wired(plan)
        start = State(wires, self.ledger if wires is plan else self.ledger.widened(wires.substrate))
        planned = wired(Plan(substrate, tuple(tenant.planned for tenant in near)))
        end = heal(
            restore(start, failure, recovery) if recovery else start, planned, failure, recovery
        )
        self.shares = end.shares(failure)
        if end is start:
            return []
        claims = {}
        for tenant, network in zip(near, unwired(plan, end.plan).networks, strict=True):
            if network is not tenant.current:
                self._tenants[network.name] = changed = _Tenant(tenant.planned, network)
                claims.update(network_claims(substrate, network.request, changed.embedding))
        self.ledger.exchange(claims)
        dead, old, new = wires.substrate.dead_links(failure), start.index, end.index
        return [
            key
            for key, link in old.links.items()
            if link is not new.links[key]
            and self.shares.get(key, 1)
            and (
                route_in_use(link, dead) is None
                or any(old.hosts[key[0]][node] != new.hosts[key[0]][node] for node in link.ends)
            )
        ]

    def audit(self) -> None:
        """Hold all networks against the capacities, with the check's own tally."""
        loads = Loads(self._substrate)
        for tenant in self._tenants.values():
            loads.add(tenant.planned.request, tenant.embedding)
        if faults := list(loads.excesses(pools=self._recovery is None)):
            raise SolverError(f"the simulation overbooked the substrate: {'; '.join(faults)}")
