"""The recovery problem: all that a failure has broken, in the form that the solvers work on.

Substrate nodes and links are given by their index in the substrate. A ``node`` is an index into
``RecoveryProblem.nodes``, and a ``link`` is an index into ``RecoveryProblem.links``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from ...topologies import Recovery
from ..paths import IndexedPath, Router, Weights
from ..plans.model import LinkId, NodeId
from ..units import Units, units
from .state import StateEdit

UNPLACED = -1
Score = tuple[float, int, float]
"""The negated worth of the recovered links, their negated number, and the cost. Less is better."""


@dataclass(frozen=True)
class DisplacedNode:
    """A virtual node whose host has failed.

    ``cpu`` is in ledger units, ``hosts`` are those that could take the node, and ``links`` are its
    broken links.
    """

    key: NodeId
    cpu: int
    hosts: list[int]
    links: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class BrokenLink:
    """A virtual link to recover.

    Each of its ``ends`` is the index of a host, or ``~i`` for the ``i``-th displaced node.
    ``bandwidth`` is in Mbit/s, and ``demand`` is the same in ledger units. ``usable_weights`` are
    the search weights of the substrate links, which are infinite where it may not go.
    """

    key: LinkId
    ends: tuple[int, int]
    bandwidth: float
    demand: int
    worth: float
    max_delay: float | None
    usable_weights: Weights

    @cached_property
    def displaced_ends(self) -> list[int]:
        """The displaced nodes among its ends. An independent link has none."""
        return [~end for end in self.ends if end < 0]


@dataclass
class Solution:
    """A complete or partial answer to a :class:`RecoveryProblem`.

    It has a host or ``UNPLACED`` for each displaced node, a path or None for each broken link, and
    the bandwidth that then stays ``free`` on each substrate link.
    """

    hosts: list[int]
    paths: list[IndexedPath | None]
    free: Units
    optimal: bool = False

    def copy(self) -> "Solution":
        """Return an independent copy."""
        return Solution(self.hosts.copy(), self.paths.copy(), self.free.copy())


def displaced_node(edit: StateEdit, network: str, name: str) -> DisplacedNode:
    """Return a virtual node with the hosts that could take it now."""
    index, cpu = edit.graph.substrate.node_index, edit.ledger.cpu_units()
    node = edit.requests[network].node(name)
    barred = edit.failure.nodes | {each.primary for each in edit.hosts[network].values()}
    fits = cpu >= units(node.cpu)
    fits[[*(index[host] for host in barred), *edit.access_switches]] = False
    if node.locations:
        hosts = [index[host] for host in node.locations if fits[index[host]]]
    else:
        hosts = np.flatnonzero(fits).tolist()
    return DisplacedNode((network, name), units(node.cpu), hosts)


class RecoveryProblem:
    """The broken links, which must have released their paths, and their displaced ends.

    ``free`` and ``cpu`` are the bandwidth and the CPU that are free before any is recovered.
    """

    def __init__(self, edit: StateEdit, broken: Sequence[LinkId], settings: Recovery) -> None:
        self.edit, self.graph, self.settings = edit, edit.graph, settings
        self.free, self.cpu = edit.ledger.bandwidth_units(), edit.ledger.cpu_units()
        self._router = Router(self.graph)
        self._cost = cache(lambda path: edit.graph.cost([path]))
        self.nodes: list[DisplacedNode] = []
        self.links: list[BrokenLink] = []
        numbers: dict[NodeId, int] = {}
        for key in broken:
            demand, ends = edit.demands[key], list(edit.ends(key))
            for side, name in enumerate(demand.ends):
                if edit.hosts[key[0]][name].primary in edit.failure.nodes:
                    if (key[0], name) not in numbers:
                        numbers[key[0], name] = len(self.nodes)
                        self.nodes.append(displaced_node(edit, key[0], name))
                    ends[side] = ~numbers[key[0], name]
                    self.nodes[~ends[side]].links.append(len(self.links))
            self.links.append(
                BrokenLink(
                    key=key,
                    ends=(ends[0], ends[1]),
                    bandwidth=demand.bandwidth,
                    demand=units(demand.bandwidth),
                    worth=demand.penalty if settings.model == "priority" else 1.0,
                    max_delay=demand.max_delay,
                    usable_weights=edit.usable_weights_for(key),
                )
            )

    def empty_solution(self) -> Solution:
        """Return the solution that recovers nothing."""
        return Solution([UNPLACED] * len(self.nodes), [None] * len(self.links), self.free.copy())

    def can_host(self, hosts: Sequence[int], node: int, host: int) -> bool:
        """Return whether ``host`` can take a node, given the ``hosts`` of the other nodes."""
        placed = enumerate(hosts) if host in hosts else ()
        others = [self.nodes[i] for i, at in placed if at == host and i != node]
        own = self.nodes[node]
        if any(other.key[0] == own.key[0] for other in others):
            return False
        return own.cpu + sum(other.cpu for other in others) <= int(self.cpu[host])

    def ends(self, hosts: Sequence[int], link: int) -> tuple[int, int] | None:
        """Return the hosts of a link's ends, or None if either end is unplaced."""
        one, other = (end if end >= 0 else hosts[~end] for end in self.links[link].ends)
        return None if UNPLACED in (one, other) else (one, other)

    def weights(self, free: Units, link: int) -> Weights:
        """Return the search weights for ``link``. They are infinite where it does not fit."""
        return np.where(free >= self.links[link].demand, self.links[link].usable_weights, np.inf)

    def route(self, weights: Weights, link: int, ends: tuple[int, int]) -> IndexedPath | None:
        """Return the path of least weight that meets the link's delay bound, if there is one."""
        found = self._router.route(weights, *ends, self.links[link].max_delay)
        return found[0] if found else None

    def set_path(self, solution: Solution, link: int, path: IndexedPath | None) -> None:
        """Replace a link's path in ``solution``, and update the free bandwidth."""
        demand = self.links[link].demand
        for each, sign in (solution.paths[link], 1), (path, -1):
            for step in each.links if each else ():
                solution.free[step] += sign * demand
        solution.paths[link] = path

    def score(self, solution: Solution, links: Iterable[int] | None = None) -> Score:
        """Return objective (13) for all links or for some, as a tuple instead of a weighted sum."""
        worth, count, cost = 0.0, 0, 0.0
        for link in range(len(self.links)) if links is None else links:
            if path := solution.paths[link]:
                worth, count = worth - self.links[link].worth, count - 1
                cost += self.links[link].bandwidth * self._cost(path)
        return round(worth, 9), count, round(cost, 9)

    def free_bandwidth_at(self, solution: Solution, host: int) -> int:
        """Return the bandwidth that is left on a host's links."""
        steps = (
            step for step, _ in self.graph.incident[host] if self.edit.usable_weights[step] < np.inf
        )
        return sum(int(solution.free[step]) for step in steps)

    def apply(self, solution: Solution) -> None:
        """Write ``solution`` into the edit. A node moves only if one of its links is recovered."""
        routes = {
            link.key: self.graph.paths([path], link.bandwidth)
            for link, path in zip(self.links, solution.paths, strict=True)
            if path
        }
        moves = {
            node.key: self.graph.substrate.nodes[host].name
            for node, host in zip(self.nodes, solution.hosts, strict=True)
            if any(solution.paths[link] for link in node.links)
        }
        if not self.edit.assign(routes, moves):
            raise AssertionError(f"recovery solver {self.settings.solver!r} overbooked")
