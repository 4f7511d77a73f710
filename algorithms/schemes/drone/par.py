"""The PAR baseline as the DRONE paper runs it: its own node mapping, then Suurballe's pairs."""

import numpy as np

from ...embedding.problem import EmbeddingProblem
from ...optimisation.deadline import check
from ...paths import Graph, IndexedPath, Router
from ...plans.access_switches import add_access_switches
from ...plans.model import Embedding, Rejection
from ...scheme import TimedOptions
from .copies import NetworkCopy, best_of
from .paper import Hosts, node_mappings


def solve(problem: EmbeddingProblem, options: TimedOptions) -> Embedding | Rejection:
    """Return the cheapest result over all of FAST-DRONE's node mappings."""
    return best_of(problem, (route_pairs(problem, hosts) for hosts in node_mappings(problem)))


def route_pairs(problem: EmbeddingProblem, hosts: Hosts) -> list[NetworkCopy] | None:
    """Give each link the cheapest disjoint pair. Fail if a path enters the other copy's nodes."""
    real, names = problem.graph, list(problem.graph.substrate.node_index)
    pairs = {str(n): (names[p], names[b]) for n, (p, b) in enumerate(zip(*hosts, strict=True))}
    # With a node that joins the two hosts of each end, the pair is an ordinary disjoint pair.
    graph = Graph(add_access_switches(real.substrate, pairs))
    router, free = Router(graph, 2), problem.free.copy()
    owned = set(hosts[0]), set(hosts[1])
    paths: tuple[list[IndexedPath], list[IndexedPath]] = [], []
    for link, ends in enumerate(problem.ends):
        check()
        access = [graph.weights[-1] if n in ends else np.inf for n in range(len(pairs))]
        weights = np.concatenate([problem.weights(free, link), np.repeat(access, 2)])
        max_delay = problem.request.links[link].max_delay
        found = router.route(weights, real.size + ends[0], real.size + ends[1], max_delay)
        if found is None:
            return None
        for whole in found:
            path = IndexedPath(whole.nodes[1:-1], whole.links[1:-1])
            side = int(path.nodes[0] != hosts[0][ends[0]])
            if not owned[1 - side].isdisjoint(path.nodes):
                return None
            owned[side].update(path.nodes)
            paths[side].append(path)
            free[list(path.links)] -= problem.demands[link]
    return [NetworkCopy(*each) for each in zip(hosts, paths, strict=True)]
