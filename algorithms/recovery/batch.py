"""All that one failure broke, by index, as the recovery solvers see it."""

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
"""Less is better: the negated worth of the recovered links, their negated number, and the cost."""


@dataclass(frozen=True)
class Mover:
    """A virtual node whose host has failed, the hosts that could take it, and its broken links."""

    key: NodeId
    cpu: int
    hosts: list[int]
    links: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Broken:
    """A virtual link to recover. An end is its host's index, or ``~i`` for the ``i``-th mover."""

    key: LinkId
    ends: tuple[int, int]
    bandwidth: float
    demand: int
    worth: float
    max_delay: float | None
    open: Weights

    @cached_property
    def movers(self) -> list[int]:
        """The movers among its ends: none for an *independent* link, else it is *adjacent*."""
        return [~end for end in self.ends if end < 0]


@dataclass
class Solution:
    """A host or ``UNPLACED`` for each mover, a path or None for each link, and what is left."""

    hosts: list[int]
    trails: list[IndexedPath | None]
    free: Units
    optimal: bool = False

    def copy(self) -> "Solution":
        """Return an independent copy."""
        return Solution(self.hosts.copy(), self.trails.copy(), self.free.copy())


def mover_of(draft: StateEdit, network: str, name: str) -> Mover:
    """Return a virtual node with the hosts that could take it now."""
    index, cpu = draft.graph.substrate.node_index, draft.ledger.cpu_units()
    node = draft.requests[network].node(name)
    barred = draft.failure.nodes | {each.primary for each in draft.hosts[network].values()}
    hosts = [index[host] for host in node.locations or index if host not in barred]
    fit = [host for host in hosts if cpu[host] >= units(node.cpu) and host not in draft.access]
    return Mover((network, name), units(node.cpu), fit)


class RecoveryProblem:
    """The ``broken`` links of a draft, which hold nothing any more, and the nodes that may move."""

    def __init__(self, draft: StateEdit, broken: Sequence[LinkId], settings: Recovery) -> None:
        self.draft, self.graph, self.settings = draft, draft.graph, settings
        self.free, self._cpu = draft.ledger.bandwidth_units(), draft.ledger.cpu_units()
        self._router = Router(self.graph)
        self._cost = cache(lambda trail: draft.graph.cost([trail]))
        self.movers: list[Mover] = []
        self.links: list[Broken] = []
        numbers: dict[NodeId, int] = {}
        for key in broken:
            demand, ends = draft.demands[key], list(draft.ends(key))
            for side, node in enumerate(demand.ends):
                if draft.hosts[key[0]][node].primary in draft.failure.nodes:
                    if (key[0], node) not in numbers:
                        numbers[key[0], node] = len(self.movers)
                        self.movers.append(mover_of(draft, key[0], node))
                    ends[side] = ~numbers[key[0], node]
                    self.movers[~ends[side]].links.append(len(self.links))
            self.links.append(
                Broken(
                    key,
                    (ends[0], ends[1]),
                    demand.bandwidth,
                    units(demand.bandwidth),
                    demand.penalty if settings.model == "priority" else 1.0,
                    demand.max_delay,
                    draft.open_to(key),
                )
            )

    def nothing(self) -> Solution:
        """Return the solution that recovers nothing."""
        return Solution([UNPLACED] * len(self.movers), [None] * len(self.links), self.free.copy())

    def spare_cpu(self, host: int) -> int:
        """Return the CPU that a host has for movers, in ledger units."""
        return int(self._cpu[host])

    def may_sit(self, hosts: Sequence[int], mover: int, host: int) -> bool:
        """Return whether one of a mover's hosts can take it beside the other movers there."""
        others = [self.movers[i] for i, at in enumerate(hosts) if at == host and i != mover]
        own = self.movers[mover]
        if any(other.key[0] == own.key[0] for other in others):
            return False
        return own.cpu + sum(other.cpu for other in others) <= self.spare_cpu(host)

    def ends(self, hosts: Sequence[int], link: int) -> tuple[int, int] | None:
        """Return the hosts of a link's ends, or None while one has none."""
        one, other = (end if end >= 0 else hosts[~end] for end in self.links[link].ends)
        return None if UNPLACED in (one, other) else (one, other)

    def weights(self, free: Units, link: int) -> Weights:
        """Return the search weights in which links too full for ``link`` are shut."""
        return np.where(free >= self.links[link].demand, self.links[link].open, np.inf)

    def route(self, weights: Weights, link: int, ends: tuple[int, int]) -> IndexedPath | None:
        """Return the lightest path that keeps the link's delay bound."""
        found = self._router.route(weights, *ends, self.links[link].max_delay)
        return found[0] if found else None

    def lay(self, solution: Solution, link: int, trail: IndexedPath | None) -> None:
        """Replace a link's path in ``solution``."""
        demand = self.links[link].demand
        for path, sign in (solution.trails[link], 1), (trail, -1):
            for step in path.links if path else ():
                solution.free[step] += sign * demand
        solution.trails[link] = trail

    def score(self, solution: Solution, links: Iterable[int] | None = None) -> Score:
        """Return the paper's objective (13) for all links or some, without its small weight."""
        worth, count, cost = 0.0, 0, 0.0
        for link in range(len(self.links)) if links is None else links:
            if trail := solution.trails[link]:
                worth, count = worth - self.links[link].worth, count - 1
                cost += self.links[link].bandwidth * self._cost(trail)
        return round(worth, 9), count, round(cost, 9)

    def room(self, solution: Solution, host: int) -> int:
        """Return the bandwidth that is left on a host's links."""
        steps = (step for step, _ in self.graph.incident[host] if self.draft.open[step] < np.inf)
        return sum(int(solution.free[step]) for step in steps)

    def apply(self, solution: Solution) -> None:
        """Write ``solution`` into the draft. A mover none of whose links is saved stays put."""
        routes = {
            link.key: self.graph.paths([trail], link.bandwidth)
            for link, trail in zip(self.links, solution.trails, strict=True)
            if trail
        }
        moves = {
            mover.key: self.graph.substrate.nodes[host].name
            for mover, host in zip(self.movers, solution.hosts, strict=True)
            if any(solution.trails[link] for link in mover.links)
        }
        if not self.draft.assign(routes, moves):
            raise AssertionError(f"recovery solver {self.settings.solver!r} overbooked")
