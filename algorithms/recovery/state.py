"""A plan in service, and edits of it that keep the ledger true."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...topologies import Failure, Request, VirtualLink
from ..paths import Weights, graph_of
from ..plans.access_switches import AccessSwitch
from ..plans.model import LinkEmbedding, LinkId, NodeId, Path, Placement, Plan, virtual_links
from ..plans.overlay_reroute import reroutes_over_overlay
from ..plans.protection import can_degrade, is_damaged, route_in_use, uses_backup_pool
from ..resources.bandwidth_share import shares
from ..resources.ledger import CapacityError, Ledger, link_claim, network_claims, node_claim
from ..resources.link_capacity import Claim
from ..units import units


class Index(NamedTuple):
    """Look-ups that keep the work of a recovery in proportion to what failed.

    ``users`` are the virtual links on each substrate link, and under None those with no path.
    ``loners`` are the virtual nodes without links, and ``borrowers`` the links on a backup pool.
    ``riding`` has the links of each network whose backups ride on its other links.
    """

    requests: Mapping[str, Request]
    hosts: Mapping[str, Mapping[str, Placement]]
    demands: Mapping[LinkId, VirtualLink]
    links: Mapping[LinkId, LinkEmbedding]
    users: Mapping[str | None, set[LinkId]]
    ranks: Mapping[str, int]
    access: list[int]
    loners: list[NodeId]
    borrowers: list[LinkId]
    riding: Mapping[str, list[LinkId]]


@dataclass(frozen=True)
class State:
    """A plan whose virtual nodes have one host each, and the ledger that holds it.

    Neither is changed after this.
    """

    plan: Plan
    ledger: Ledger

    @classmethod
    def of(cls, plan: Plan) -> "State":
        """Reserve ``plan`` on an empty substrate, or raise ``CapacityError``."""
        graph_of(plan.substrate)  # loads the kernels now, and not during the first failure
        ledger = Ledger(plan.substrate)
        for network, embedding in plan.embedded():
            ledger.exchange(network_claims(plan.substrate, network.request, embedding))
        return cls(plan, ledger).prepared()

    def prepared(self) -> "State":
        """Build the index now, and not during the next failure."""
        _ = self.index
        return self

    @cached_property
    def index(self) -> Index:
        """The plan, by what a failure needs to look up."""
        plan, pairs = self.plan, virtual_links(self.plan)
        users: defaultdict[str | None, set[LinkId]] = defaultdict(set)
        for key, (_, link) in pairs.items():
            names: set[str | None] = {name for path in link.paths for name in path.links}
            for name in names or {None}:
                users[name].add(key)
        return Index(
            {network.name: network.request for network in plan.networks},
            {network.name: embedding.nodes for network, embedding in plan.embedded()},
            {key: demand for key, (demand, _) in pairs.items()},
            {key: link for key, (_, link) in pairs.items()},
            dict(users),
            {network.name: rank for rank, network in enumerate(plan.networks)},
            [i for i, node in enumerate(plan.substrate.nodes) if isinstance(node, AccessSwitch)],
            [
                (network.name, name)
                for network, embedding in plan.embedded()
                for name in sorted(
                    set(embedding.nodes).difference(*(k.ends for k in embedding.links))
                )
            ],
            [key for key, (_, link) in pairs.items() if uses_backup_pool(link)],
            {
                network.name: [(network.name, index) for index in range(len(embedding.links))]
                for network, embedding in plan.embedded()
                if any(map(reroutes_over_overlay, embedding.links))
            },
        )

    def shares(self, failure: Failure) -> dict[LinkId, float]:
        """Return the share of its bandwidth of each link that gets less than all of it."""
        index, dead = self.index, self.plan.substrate.dead_links(failure)
        hit = {key: (index.demands[key], index.links[key]) for key in self.near(dead)}
        return {key: share for key, share in shares(hit, dead, self.ledger).items() if share < 1}

    def near(self, dead: Set[str]) -> list[LinkId]:
        """Return the links that have a path over a dead link, have none, borrow or carry riders."""
        index = self.index
        keys = {key for name in (None, *dead) for key in index.users.get(name, ())}
        keys.update(*(index.riding.get(network, ()) for network in {key[0] for key in keys}))
        return sorted(keys.union(index.borrowers), key=lambda key: (index.ranks[key[0]], key[1]))


class StateEdit:
    """A state being changed under one failure.

    ``unreachable`` switches still forward but take no new rules, so no new path may touch them.
    """

    def __init__(self, state: State, failure: Failure, unreachable: frozenset[str]) -> None:
        self._start, self._changed = state, set[str]()
        index, substrate = state.index, state.plan.substrate
        self.failure, self.ledger, self.graph = failure, state.ledger.copy(), graph_of(substrate)
        self.dead = substrate.dead_links(failure)
        self._shut = substrate.dead_links(failure | Failure(nodes=unreachable))
        self._alive = self.graph.without(
            self.graph.weights, (substrate.link_index[name] for name in self._shut)
        )
        self.open = self.graph.without(self._alive, nodes=index.access)
        """The search weights of the links that any new path may use."""
        self.requests, self.demands, self.access = index.requests, index.demands, index.access
        self.loners, self.riding = index.loners, index.riding
        self.solvers = {network.name: network.solver for network in state.plan.networks}
        self.links, self.hosts = dict(index.links), dict(index.hosts)
        self._suspects = state.near(self.dead)

    def broken(self) -> list[LinkId]:
        """Return the virtual links that no path carries, in the scenario's order."""
        return [key for key in self._suspects if route_in_use(self.links[key], self.dead) is None]

    def elastic(self) -> list[LinkId]:
        """Return the virtual links whose part of the backup pools may have to change."""
        return [key for key in self._suspects if can_degrade(self.links[key])]

    def may_change(self, key: LinkId) -> bool:
        """Return whether all the switches that forward a virtual link take new rules."""
        return not is_damaged(self.links[key], self._shut - self.dead)

    def ends(self, key: LinkId) -> tuple[int, int]:
        """Return the indices of the substrate nodes that host a virtual link's ends."""
        one, other = (self.hosts[key[0]][end].primary for end in self.demands[key].ends)
        index = self.graph.substrate.node_index
        return index[one], index[other]

    def joins(self, key: LinkId, path: Path) -> bool:
        """Return whether ``path`` runs between the hosts that a virtual link's ends have now."""
        index = self.graph.substrate.node_index
        return (index[path.nodes[0]], index[path.nodes[-1]]) == self.ends(key)

    def open_to(self, key: LinkId) -> Weights:
        """Return ``open``, with the access links of a virtual link's own ends."""
        own = [
            k for end in self.ends(key) if end in self.access for k, _ in self.graph.incident[end]
        ]
        if not own:
            return self.open
        weights = self.open.copy()
        weights[own] = self._alive[own]
        return weights

    def weights(self, key: LinkId) -> Weights:
        """Return search weights for new paths of a virtual link, which may reuse what it holds."""
        free = self.ledger.bandwidth_units()
        claim = link_claim(self.graph.substrate, self.links[key])
        for index, held in (*claim.working, *claim.dedicated):
            free[index] += held
        return np.where(free >= units(self.demands[key].bandwidth), self.open_to(key), np.inf)

    def assign(
        self,
        routes: Mapping[LinkId, tuple[Path, ...]],
        moves: Mapping[NodeId, str] | None = None,
        *,
        over_dead: bool = False,
    ) -> bool:
        """Give links these paths and nodes these hosts, all or none; return whether it was done.

        Only with ``over_dead`` may a path reserve what has failed.
        """
        substrate, moves = self.graph.substrate, moves or {}
        reserved = () if over_dead else (p for ps in routes.values() for p in ps if p.bandwidth)
        if any(not self._shut.isdisjoint(path.links) for path in reserved):
            return False
        links = {
            key: LinkEmbedding(self.links[key].ends, paths)
            for key, paths in routes.items()
            if paths != self.links[key].paths
        }
        claims: dict[Hashable, Claim] = {
            k: link_claim(substrate, link) for k, link in links.items()
        }
        for (network, node), host in moves.items():
            cpu = self.requests[network].node(node).cpu
            claims[network, node] = node_claim(substrate, cpu, Placement(host))
        try:
            self.ledger.exchange(claims)
        except CapacityError:
            return False
        self.links.update(links)
        for (network, node), host in moves.items():
            self.hosts[network] = {**self.hosts[network], node: Placement(host)}
        self._changed.update(network for network, _ in (*links, *moves))
        return True

    def finish(self) -> State:
        """Return the changed state. The draft must not be used afterwards."""
        plan = self._start.plan
        if not self._changed:
            return self._start
        changed = {
            network.name: replace(
                embedding,
                nodes=self.hosts[network.name],
                links=tuple(self.links[network.name, i] for i in range(len(embedding.links))),
                optimal=False,
                gap=None,
            )
            for network, embedding in plan.embedded()
            if network.name in self._changed
        }
        return State(plan.with_embeddings(changed), self.ledger)
