"""What the families have in common: how a case is drawn, and how it is solved."""

import hashlib
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import networkx as nx
from generators import connected_pairs

from survnet.algorithms import NetworkPlan, embed
from survnet.algorithms.engine import BoundSolver, with_cost_and_risk
from survnet.algorithms.resources.ledger import Ledger
from survnet.algorithms.validation.usage import ResourceUsage
from survnet.topologies import (
    Request,
    Scenario,
    Substrate,
    VirtualLink,
    VirtualNode,
    load_substrate,
)

GRAPHS = ("polska", "nobel-us", "atlanta", "nobel-germany", "geant", "janos-us", "nobel-eu")
"""The graphs of SNDlib that cases are drawn on. They have 12 to 28 nodes."""
_AMPLE = 100  # times the bandwidth, which no request of a family fills


@dataclass(frozen=True)
class Family:
    """A kind of case. ``others`` are the solvers to show beside ``fast``.

    With ``must_bind``, a case counts only if it is proven to be cheaper on ample bandwidth.
    The published figures are of the seeds from ``first_seed``, on which no solver was tuned.
    ``search`` proves optima in the place of ``exact``. It takes the substrate, the earlier
    networks, the request and a known cost, and returns the least cost, or None if it gives up.
    """

    name: str
    title: str
    draw: Callable[[random.Random], Scenario]
    others: Sequence[str] = ()
    must_bind: bool = True
    first_seed: int = 1001
    search: Callable[[Substrate, list[NetworkPlan], Request, float], float | None] | None = None

    def case(self, seed: int) -> Scenario:
        return self.draw(random.Random(f"{self.name} {seed}"))


@cache
def real_graph(name: str) -> Substrate:
    return load_substrate(f"sndlib/{name}")


def tight_substrate(
    rng: random.Random, least: int, most: int, graphs: Sequence[str] = GRAPHS
) -> Substrate:
    """Return a real graph whose links cost 1 to 20, and have ``least`` to ``most`` Mbit/s."""
    plain = real_graph(rng.choice(graphs))
    links = (
        replace(link, bandwidth=rng.randrange(least, most + 1, 5), cost=rng.randint(1, 20))
        for link in plain.links
    )
    return replace(plain, links=tuple(links))


def tight_request(
    rng: random.Random,
    substrate: Substrate,
    scheme: str,
    options: Mapping[str, object],
    *,
    nodes: tuple[int, int] = (3, 6),
    extra_links: tuple[int, int] = (0, 2),
    connectivity: int = 1,
    least_degree: int = 2,
) -> Request:
    """Return a request with demands of 20 to 100 Mbit/s, and one to four locations for each node.

    It has ``extra_links`` more links than nodes, and at least ``connectivity`` links in every cut.
    Locations are drawn from the substrate nodes that have at least ``least_degree`` links.
    """
    degree = nx.MultiGraph(link.ends for link in substrate.links).degree
    hosts = [node.name for node in substrate.nodes if degree[node.name] >= least_degree]
    count = rng.randint(*nodes)
    placed = tuple(
        VirtualNode(f"v{i}", locations=tuple(sorted(rng.sample(hosts, rng.randint(1, 4)))))
        for i in range(count)
    )
    size = min(count + rng.randint(*extra_links), count * (count - 1) // 2)
    links = tuple(
        VirtualLink((f"v{u}", f"v{v}"), rng.randrange(20, 101, 5))
        for u, v in connected_pairs(count, size, connectivity, rng)
    )
    return Request("net", placed, links, scheme=scheme, options=dict(options))


def earlier_networks(scenario: Scenario) -> list[NetworkPlan]:
    """Embed all networks but the last, each as it asks, and return those that fit."""
    plan = embed(replace(scenario, networks=scenario.networks[:-1]))
    return [network for network in plan.networks if network.accepted]


def solve_last(
    scenario: Scenario, solver: str, time_limit: float | None = None, *, ample: bool = False
) -> NetworkPlan:
    """Embed the earlier networks as they ask, and then the last one with ``solver``.

    With ``ample``, the links grow before the last network comes, so that bandwidth is no limit.
    """
    substrate, last = scenario.substrate, scenario.networks[-1]
    if ample:
        wide = (replace(link, bandwidth=link.bandwidth * _AMPLE) for link in substrate.links)
        substrate = replace(substrate, links=tuple(wide))
    ledger, usage = Ledger(substrate), ResourceUsage(substrate)
    for network in earlier_networks(scenario):
        ledger.reserve(network.request, network.embedding)
        usage.add(network.request, network.embedding)
    if time_limit is not None:
        last = replace(last, options={**last.options, "time_limit": time_limit})
    bound_solver = BoundSolver.of(last, solver)
    if not (network := bound_solver.solve(ledger.copy(), last)).accepted:
        return network
    bound_solver.reserve(ledger, network)  # raises if the answer does not fit
    return with_cost_and_risk(network, bound_solver.scheme, substrate, usage)


def digest(scenario: Scenario) -> str:
    """Return a short hash of a case, by which a stored optimum is known to be this case's."""
    links = [(k.ends, k.bandwidth, k.cost, k.spectrum) for k in scenario.substrate.links]
    requests = [
        (
            [node.locations for node in request.nodes],
            [(link.ends, link.bandwidth) for link in request.links],
            request.scheme,
            sorted(request.options.items()),
        )
        for request in scenario.networks
    ]
    requests += [
        [path.links for link in network.embedding.links for path in link.paths]
        for network in earlier_networks(scenario)
    ]
    return hashlib.sha256(repr((links, requests)).encode()).hexdigest()[:10]
