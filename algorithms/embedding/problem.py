"""One request, by index, as both solvers see it."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...topologies import Request, Substrate
from ..paths import IndexedPath, Router, Weights, graph_of, router_for
from ..paths.routing import Exposure
from ..plans.model import Embedding, LinkEmbedding, Path, Placement, Promise, Rejection
from ..resources.ledger import Ledger
from ..scheme import Solver
from ..units import Units, units
from .candidate_hosts import allowed_hosts, hosting_fault
from .infeasibility import cut_fault

Solution = tuple[Sequence[int], Mapping[int, Sequence[IndexedPath]]]
"""Each virtual node's host, and each virtual link's paths with the primary first."""


class Problem:
    """Place every virtual node on a host of its own, and give every link the router's paths."""

    hasty = False
    """Whether the compiled search is to stop at its first layout."""

    def __init__(
        self, ledger: Ledger, request: Request, promise: Promise, share: float | None = None
    ) -> None:
        self.request = request
        self.graph = graph_of(ledger.substrate)
        self.router = router_for(self.graph, promise)
        self.account = ledger.bandwidth if share is None else ledger.bandwidth.copy(share)
        self.free, self.cpu = self.account.for_primaries(), ledger.cpu_units()
        self.hosts = allowed_hosts(ledger, request)
        index = request.node_index
        self.ends = [(index[link.ends[0]], index[link.ends[1]]) for link in request.links]
        self.demands = [units(link.bandwidth) for link in request.links]

    def routed_by(self, router: Router) -> "Problem":
        """Return the same problem with another router."""
        twin = copy.copy(self)
        twin.router = router
        return twin

    def weigh(self, exposure: Exposure) -> int:
        """Return one number for what is unprotected. A link or a node outweighs all risk groups."""
        return exposure[0] * (len(self.graph.groups) * len(self.ends) + 1) + exposure[1]

    @cached_property
    def toll(self) -> float:
        """The price of one unit of :meth:`weigh`, which is above the cost of any embedding."""
        return sum(link.bandwidth for link in self.request.links) * sum(self.graph.costs) + 1

    def price(self, link: int, trails: Sequence[IndexedPath]) -> float:
        """Return the cost of a virtual link's paths, with the toll for what they leave bare."""
        cost = self.request.links[link].bandwidth * self.graph.cost(trails)
        exposure = self.router.exposure(trails)
        return cost + self.toll * self.weigh(exposure) if any(exposure) else cost

    def resources(self) -> Weights:
        """Return each host's free CPU times the free bandwidth around it, with a trace for none."""
        each_end = np.maximum(self.free, 0).repeat(2)
        around = np.bincount(self.graph.end_array.ravel(), each_end, self.graph.size)
        product: Weights = around * (np.maximum(self.cpu, 0) + 1.0)
        return product

    def widest_first(self) -> list[int]:
        """Return the virtual links in the order in which they are best routed."""
        return sorted(range(len(self.demands)), key=lambda link: -self.demands[link])

    def weights(self, free: Units, link: int) -> Weights:
        """Return the search weights in which links too full for virtual ``link`` are shut."""
        return np.where(free >= self.demands[link], self.graph.weights, np.inf)

    def route(self, free: Units, link: int, source: int, target: int) -> list[IndexedPath] | None:
        """Route virtual ``link`` between two hosts."""
        max_delay = self.request.links[link].max_delay
        return self.router.route(self.weights(free, link), source, target, max_delay)

    def embedding(
        self, hosts: Sequence[int], routes: Mapping[int, Sequence[IndexedPath]]
    ) -> Embedding:
        """Return a solution by name."""
        links = enumerate(self.request.links)
        return self.named(hosts, [self.graph.paths(routes[i], k.bandwidth) for i, k in links])

    def named(self, hosts: Sequence[int], paths: Sequence[Sequence[Path]]) -> Embedding:
        """Return the embedding with these hosts, and these paths for each link."""
        return Embedding(
            {
                node.name: Placement(self.graph.substrate.nodes[host].name)
                for node, host in zip(self.request.nodes, hosts, strict=True)
            },
            tuple(
                LinkEmbedding(link.ends, tuple(own))
                for link, own in zip(self.request.links, paths, strict=True)
            ),
        )


Solve = Callable[[Problem, Any], Embedding | Rejection]


def solver(
    solve: Solve,
    warm_up: Callable[[], None] | None = None,
    promise: Callable[[Any], Promise] = lambda options: Promise(),
) -> Solver:
    """Make a scheme's solver of ``solve``, which takes a problem and the scheme's options."""

    def run(
        substrate: Substrate, ledger: Ledger, request: Request, options: Any
    ) -> Embedding | Rejection:
        problem = Problem(
            ledger, request, promise(options), getattr(options, "primary_share", None)
        )
        if fault := hosting_fault(ledger, request, problem.hosts):
            return fault
        answer = solve(problem, options)
        return answer if isinstance(answer, Embedding) else cut_fault(problem, 1) or answer

    vars(run)["warm_up"] = warm_up
    return run
