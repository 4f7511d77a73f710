"""One request, by index, as both solvers see it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ....topologies import Request, Substrate
from ...ledger import Ledger, Units, units
from ...paths import Router, Trail, Weights, graph_of
from ...plan import Embedding, LinkEmbedding, Placement, Promise, Rejection
from ...scheme import Solver
from ..hosting import allowed_hosts, hosting_fault


class Problem:
    """Place every virtual node on a host of its own, and give every link the router's paths."""

    def __init__(self, ledger: Ledger, request: Request, promise: Promise) -> None:
        self.request = request
        self.graph = graph_of(ledger.substrate)
        self.router = Router(self.graph, promise.links + 1, promise.transit_nodes)
        self.free = ledger.bandwidth_units()
        self.hosts = allowed_hosts(ledger, request)
        index = request.node_index
        self.ends = [(index[link.ends[0]], index[link.ends[1]]) for link in request.links]
        self.demands = [units(link.bandwidth) for link in request.links]

    def weights(self, free: Units, link: int) -> Weights:
        """Return the search weights in which links too full for virtual ``link`` are shut."""
        return np.where(free >= self.demands[link], self.graph.weights, np.inf)

    def route(self, free: Units, link: int, source: int, target: int) -> list[Trail] | None:
        """Route virtual ``link`` between two hosts."""
        max_delay = self.request.links[link].max_delay
        return self.router.route(self.weights(free, link), source, target, max_delay)

    def embedding(self, hosts: Sequence[int], routes: Mapping[int, Sequence[Trail]]) -> Embedding:
        """Return a solution by name."""
        return Embedding(
            {
                node.name: Placement(self.graph.substrate.nodes[host].name)
                for node, host in zip(self.request.nodes, hosts, strict=True)
            },
            tuple(
                LinkEmbedding(link.ends, self.graph.paths(routes[index], link.bandwidth))
                for index, link in enumerate(self.request.links)
            ),
        )


def solver(
    solve: Callable[[Problem, float], Embedding | Rejection], promise: Callable[[Any], Promise]
) -> Solver:
    """Make a scheme's solver of ``solve``, which takes a problem and a time limit."""

    def run(
        substrate: Substrate, ledger: Ledger, request: Request, options: Any
    ) -> Embedding | Rejection:
        problem = Problem(ledger, request, promise(options))
        return hosting_fault(ledger, request, problem.hosts) or solve(problem, options.time_limit)

    return run
