"""A plan in service, and edits of it that keep the ledger true."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...topologies import Failure
from ..ledger import CapacityError, Ledger, link_claim, units
from ..paths import Weights, graph_of
from ..plan import LinkEmbedding, LinkId, Path, Plan, virtual_links
from ..protection import route_in_use


@dataclass(frozen=True)
class State:
    """A plan, and the ledger that holds it. Neither is changed after this."""

    plan: Plan
    ledger: Ledger

    @classmethod
    def of(cls, plan: Plan) -> "State":
        """Reserve ``plan`` on an empty substrate, or raise ``CapacityError``."""
        graph_of(plan.substrate)  # loads the kernels now, and not during the first failure
        ledger = Ledger(plan.substrate)
        for network, embedding in plan.embedded():
            ledger.reserve(network.request, embedding)
        return cls(plan, ledger)


class Draft:
    """A state being changed under one failure.

    ``unreachable`` switches still forward but take no new rules, so no new path may touch them.
    """

    def __init__(self, state: State, failure: Failure, unreachable: frozenset[str]) -> None:
        self._start = state
        self._changed: set[str] = set()
        self.ledger = state.ledger.copy()
        substrate = state.plan.substrate
        self.graph = graph_of(substrate)
        self.dead = substrate.dead_links(failure)
        self._shut = substrate.dead_links(failure | Failure(nodes=unreachable))
        self._open = self.graph.without(
            self.graph.weights, (substrate.link_index[name] for name in self._shut)
        )
        pairs = virtual_links(state.plan)
        self.demands = {key: demand for key, (demand, _) in pairs.items()}
        self.links = {key: link for key, (_, link) in pairs.items()}
        self.hosts = {network.name: each.nodes for network, each in state.plan.embedded()}

    def broken(self) -> list[LinkId]:
        """Return the virtual links that no path carries."""
        return [key for key, link in self.links.items() if route_in_use(link, self.dead) is None]

    def ends(self, key: LinkId) -> tuple[int, int]:
        """Return the indices of the substrate nodes that host a virtual link's ends."""
        one, other = (self.hosts[key[0]][end].primary for end in self.demands[key].ends)
        index = self.graph.substrate.node_index
        return index[one], index[other]

    def weights(self, key: LinkId) -> Weights:
        """Return search weights for new paths of a virtual link, which may reuse what it holds."""
        free = self.ledger.bandwidth_units()
        for index, held in link_claim(self.graph.substrate, self.links[key]).bandwidth.items():
            free[index] += held
        return np.where(free >= units(self.demands[key].bandwidth), self._open, np.inf)

    def assign(self, routes: Mapping[LinkId, tuple[Path, ...]]) -> bool:
        """Give virtual links these paths, all or none, and return whether that was possible."""
        if any(not self._shut.isdisjoint(p.links) for paths in routes.values() for p in paths):
            return False
        links = {
            key: LinkEmbedding(self.links[key].ends, paths)
            for key, paths in routes.items()
            if paths != self.links[key].paths
        }
        try:
            self.ledger.exchange(
                {key: link_claim(self.graph.substrate, link) for key, link in links.items()}
            )
        except CapacityError:
            return False
        self.links.update(links)
        self._changed.update(network for network, _ in links)
        return True

    def finish(self) -> State:
        """Return the changed state. The draft must not be used afterwards."""
        plan = self._start.plan
        changed = {
            network.name: replace(
                embedding,
                links=tuple(self.links[network.name, i] for i in range(len(embedding.links))),
                optimal=False,
                gap=None,
            )
            for network, embedding in plan.embedded()
            if network.name in self._changed
        }
        return State(plan.with_embeddings(changed), self.ledger)
