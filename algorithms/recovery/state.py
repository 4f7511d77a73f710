"""A plan in service together with its ledger, and edits that keep the two consistent."""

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
from ..resources.bandwidth_share import bandwidth_shares
from ..resources.ledger import CapacityError, Ledger, link_claim, network_claims, node_claim
from ..resources.link_capacity import Claim
from ..units import units


class PlanIndex(NamedTuple):
    """Look-up tables that keep the work of a recovery in proportion to what has failed."""

    requests: Mapping[str, Request]
    hosts: Mapping[str, Mapping[str, Placement]]
    """The placement of each virtual node, by network and node."""
    demands: Mapping[LinkId, VirtualLink]
    links: Mapping[LinkId, LinkEmbedding]
    links_over: Mapping[str | None, set[LinkId]]
    """The virtual links with a path over each substrate link. Those with no path are under None."""
    ranks: Mapping[str, int]
    """The position of each network in the plan."""
    access_switches: list[int]
    """The node indices of the access switches."""
    isolated_nodes: list[NodeId]
    """The virtual nodes that have no links."""
    pool_users: list[LinkId]
    """The virtual links that hold a part of a backup pool, or wait for one."""
    overlay_networks: Mapping[str, list[LinkId]]
    """All the virtual links of each network that reroutes over its overlay."""


@dataclass(frozen=True)
class State:
    """A plan in service, and the ledger in which it is reserved. Neither is ever changed.

    Every virtual node must have one host, so the plan must have been through
    ``with_access_switches``.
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

    def extended(self, plan: Plan, ledger: Ledger) -> "State":
        """Return the state of ``plan``, which has this state's networks and further ones.

        If those come last, only they are indexed, so that the work does not grow with the plan.
        """
        state, count = State(plan, ledger), len(self.plan.networks)
        if plan.networks[:count] == self.plan.networks:
            old, new = self.index, State(Plan(plan.substrate, plan.networks[count:]), ledger).index
            users = {k: old.links_over.get(k, set()) | keys for k, keys in new.links_over.items()}
            vars(state)["index"] = PlanIndex(
                requests={**old.requests, **new.requests},
                hosts={**old.hosts, **new.hosts},
                demands={**old.demands, **new.demands},
                links={**old.links, **new.links},
                links_over={**old.links_over, **users},
                ranks={**old.ranks, **{name: count + rank for name, rank in new.ranks.items()}},
                access_switches=old.access_switches,
                isolated_nodes=old.isolated_nodes + new.isolated_nodes,
                pool_users=old.pool_users + new.pool_users,
                overlay_networks={**old.overlay_networks, **new.overlay_networks},
            )
        return state

    def prepared(self) -> "State":
        """Return this state with its index built, so that no failure has to wait for that."""
        _ = self.index
        return self

    @cached_property
    def index(self) -> PlanIndex:
        """The look-up tables of the plan."""
        plan, pairs = self.plan, virtual_links(self.plan)
        users: defaultdict[str | None, set[LinkId]] = defaultdict(set)
        for key, (_, link) in pairs.items():
            names: set[str | None] = {name for path in link.paths for name in path.links}
            for name in names or {None}:
                users[name].add(key)
        nodes = plan.substrate.nodes
        return PlanIndex(
            requests={network.name: network.request for network in plan.networks},
            hosts={network.name: embedding.nodes for network, embedding in plan.embedded()},
            demands={key: demand for key, (demand, _) in pairs.items()},
            links={key: link for key, (_, link) in pairs.items()},
            links_over=dict(users),
            ranks={network.name: rank for rank, network in enumerate(plan.networks)},
            access_switches=[i for i, node in enumerate(nodes) if isinstance(node, AccessSwitch)],
            isolated_nodes=[
                (network.name, name)
                for network, embedding in plan.embedded()
                for name in sorted(
                    set(embedding.nodes).difference(*(k.ends for k in embedding.links))
                )
            ],
            pool_users=[key for key, (_, link) in pairs.items() if uses_backup_pool(link)],
            overlay_networks={
                network.name: [(network.name, index) for index in range(len(embedding.links))]
                for network, embedding in plan.embedded()
                if any(map(reroutes_over_overlay, embedding.links))
            },
        )

    def shares(self, failure: Failure) -> dict[LinkId, float]:
        """Return the share of its demand that each virtual link gets, where that is below 1."""
        index, dead = self.index, self.plan.substrate.dead_links(failure)
        affected = {key: (index.demands[key], index.links[key]) for key in self.affected_by(dead)}
        shares = bandwidth_shares(affected, dead, self.ledger)
        return {key: share for key, share in shares.items() if share < 1}

    def affected_by(self, dead: Set[str]) -> list[LinkId]:
        """Return the virtual links that the ``dead`` links may affect, in the plan's order.

        They are the links that have a path over a dead link or have no path, the other links of
        their networks if those reroute over the overlay, and the links that use a backup pool.
        """
        index = self.index
        keys = {key for name in (None, *dead) for key in index.links_over.get(name, ())}
        networks = {network for network, _ in keys}
        keys.update(*(index.overlay_networks.get(network, ()) for network in networks))
        return sorted(keys.union(index.pool_users), key=lambda key: (index.ranks[key[0]], key[1]))


class StateEdit:
    """A working copy of a state, which recovery changes while ``failure`` lasts.

    ``links``, ``hosts`` and ``ledger`` are as edited so far. Change them only through
    :meth:`assign`. ``unreachable`` switches still forward but take no new rules, so no new path may
    touch them.
    """

    def __init__(self, state: State, failure: Failure, unreachable: frozenset[str]) -> None:
        self._start, self._changed = state, set[str]()
        index, substrate = state.index, state.plan.substrate
        self.failure, self.ledger, self.graph = failure, state.ledger.copy(), graph_of(substrate)
        self.dead = substrate.dead_links(failure)
        self._unusable = substrate.dead_links(failure | Failure(nodes=unreachable))
        self._alive = self.graph.without(
            self.graph.weights, (substrate.link_index[name] for name in self._unusable)
        )
        self.usable_weights = self.graph.without(self._alive, nodes=index.access_switches)
        """The search weight of each substrate link. It is infinite where no new path may go."""
        self.requests, self.demands = index.requests, index.demands
        self.access_switches = index.access_switches
        self.isolated_nodes, self.overlay_networks = index.isolated_nodes, index.overlay_networks
        self.links, self.hosts = dict(index.links), dict(index.hosts)
        self.affected = state.affected_by(self.dead)
        """The virtual links that the failure may have affected, in the plan's order."""
        self.revision = 0
        """How many calls of :meth:`assign` have changed something."""

    def solver_of(self, network: str) -> str:
        """Return the name of the solver that first embedded a network."""
        return self._start.plan.networks[self._start.index.ranks[network]].solver

    def broken(self) -> list[LinkId]:
        """Return the virtual links that no path carries, in the scenario's order."""
        return [key for key in self.affected if route_in_use(self.links[key], self.dead) is None]

    def degradable(self) -> list[LinkId]:
        """Return the affected links that can be left with only a part of their bandwidth."""
        return [key for key in self.affected if can_degrade(self.links[key])]

    def may_change(self, key: LinkId) -> bool:
        """Return whether all the switches that forward a virtual link take new rules."""
        return not is_damaged(self.links[key], self._unusable - self.dead)

    def ends(self, key: LinkId) -> tuple[int, int]:
        """Return the indices of the substrate nodes that host a virtual link's ends."""
        one, other = (self.hosts[key[0]][end].primary for end in self.demands[key].ends)
        index = self.graph.substrate.node_index
        return index[one], index[other]

    def joins(self, key: LinkId, path: Path) -> bool:
        """Return whether ``path`` runs between the hosts that a virtual link's ends have now."""
        index = self.graph.substrate.node_index
        return (index[path.nodes[0]], index[path.nodes[-1]]) == self.ends(key)

    def usable_weights_for(self, key: LinkId) -> Weights:
        """Return ``usable_weights``, with the access links of a link's own ends made usable."""
        switches = [end for end in self.ends(key) if end in self.access_switches]
        own = [link for switch in switches for link, _ in self.graph.incident[switch]]
        if not own:
            return self.usable_weights
        weights = self.usable_weights.copy()
        weights[own] = self._alive[own]
        return weights

    def weights(self, key: LinkId) -> Weights:
        """Return the search weights for new paths of a virtual link.

        Substrate links without room for it are left out. What it has reserved counts as free.
        """
        free = self.ledger.bandwidth_units()
        claim = link_claim(self.graph.substrate, self.links[key])
        for index, held in (*claim.working, *claim.dedicated):
            free[index] += held
        return np.where(
            free >= units(self.demands[key].bandwidth), self.usable_weights_for(key), np.inf
        )

    def assign(
        self,
        routes: Mapping[LinkId, tuple[Path, ...]],
        moves: Mapping[NodeId, str] | None = None,
        *,
        over_dead: bool = False,
        within_pools: bool = False,
    ) -> bool:
        """Give links these paths and nodes these hosts, and return whether that was possible.

        Either everything is assigned or nothing is. A path may reserve bandwidth on a dead link, or
        at an unreachable switch, only if ``over_dead`` is set. With ``within_pools``, primaries may
        not grow beyond the primary pools.
        """
        substrate, moves = self.graph.substrate, moves or {}
        held = (path for paths in routes.values() for path in paths if not path.is_unallocated)
        if not (over_dead or all(self._unusable.isdisjoint(path.links) for path in held)):
            return False
        links = {
            key: LinkEmbedding(self.links[key].ends, paths)
            for key, paths in routes.items()
            if paths != self.links[key].paths
        }
        claims: dict[Hashable, Claim] = {
            k: link_claim(substrate, link) for k, link in links.items()
        }
        if within_pools and self._overflows(links):
            return False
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
        self.revision += bool(links or moves)
        return True

    def _overflows(self, links: Mapping[LinkId, LinkEmbedding]) -> bool:
        """Return whether these new paths would add to a primary pool more than it has room for."""
        account = self.ledger.bandwidth
        growth = np.zeros_like(account.working)
        for key, link in links.items():
            for sign, each in (1, link), (-1, self.links[key]):
                for index, amount in link_claim(self.graph.substrate, each).working:
                    growth[index] += sign * amount
        return bool((growth > (account.primary_pool - account.working).clip(0)).any())

    def finish(self) -> State:
        """Return the changed state. The edit must not be used afterwards."""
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
