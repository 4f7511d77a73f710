"""CoViNE-fast as published: Algorithm 1 for parallels and conflicts, 2 and 3 for the embedding."""

from collections import defaultdict
from itertools import islice, permutations, product

import numpy as np

from ....topologies import Substrate, SubstrateLink, SubstrateNode
from ...embedding.overlay import KOptions, OverlayLink, overlay_of, route
from ...embedding.problem import Problem
from ...paths import Graph, IndexedPath
from ...plans.model import Embedding
from .layout import Layout

Conflicts = dict[OverlayLink, set[OverlayLink]]
_MOST_PAIRS = 100  # of hosts, to score one link by


def conflicting_sets(problem: Problem, k: int) -> Conflicts:
    """Return every lane, with those that must not share a substrate link with it."""
    near, inside = overlay_of(problem).near, set[int]()
    conflicts: Conflicts = {(link, 0): set() for link in range(len(problem.ends))}
    for seed in sorted(range(len(near)), key=lambda node: len(near[node]) <= k):
        queue = [] if seed in inside else [seed]
        inside.add(seed)
        for node in queue:
            fresh = [(link, far) for (link, _), far in near[node] if far not in inside]
            for link, far in sorted(
                fresh, key=lambda e: _score(problem, e[0], k + 2 - len(near[e[1]]))
            ):
                ways = _ways_in(problem, inside, far, k + 1)
                ways += [[(link, rank)] for rank in range(1, k + 2 - len(ways))]
                for one, other in permutations(ways, 2):
                    for lane in one:
                        conflicts.setdefault(lane, set()).update(other)
                inside.add(far)
                queue.append(far)
    return conflicts


def _score(problem: Problem, link: int, lanes: int) -> float:
    """Estimate the cost of a link that needs this many ``lanes``; infinity if it needs no more."""
    graph, pairs = problem.graph, product(*(problem.hosts[end] for end in problem.ends[link]))
    found = (
        graph.disjoint(graph.weights, one, other, lanes, nodes=False)
        for one, other in islice(pairs, _MOST_PAIRS if lanes > 1 else 0)
        if one != other
    )
    return (
        min((graph.cost(trails) for trails in found if trails), default=np.inf)
        * problem.demands[link]
    )


def _ways_in(problem: Problem, inside: set[int], node: int, most: int) -> list[list[OverlayLink]]:
    """Return as many disjoint ways from ``node`` into the protected component as there are."""
    names = ["" if each in inside else str(each) for each in range(len(problem.hosts))]
    links = tuple(
        SubstrateLink(str(link), (names[one], names[other]), cost=problem.demands[link])
        for link, (one, other) in enumerate(problem.ends)
        if names[one] != names[other]
    )
    shrunk = Substrate(tuple(map(SubstrateNode, dict.fromkeys(names))), links)
    graph, ends = Graph(shrunk), (shrunk.node_index[str(node)], shrunk.node_index[""])
    found = (graph.disjoint(graph.weights, *ends, n, nodes=False) for n in range(most, 0, -1))
    return [[(int(links[i].name), 0) for i in trail.links] for trail in next(filter(None, found))]


def solve(problem: Problem, options: KOptions) -> Embedding | None:
    """Return its embedding, or None."""
    layout = find(problem, options.k)
    return layout.embedding(options.k) if layout else None


def find(problem: Problem, k: int) -> Layout | None:
    """Place the most conflicted node first, where its lanes are cheapest."""
    conflicts, graph = conflicting_sets(problem, k), problem.graph
    layout = Layout(problem, [-1] * len(problem.hosts), dict.fromkeys(conflicts))
    hosts, lanes_at = layout.hosts, defaultdict[int, list[OverlayLink]](list)
    for lane in sorted(conflicts, key=lambda lane: -len(conflicts[lane])):
        for end in problem.ends[lane[0]]:
            lanes_at[end].append(lane)

    def vl_map(lane: OverlayLink) -> IndexedPath | None:
        taken = (layout.trails[other] for other in conflicts[lane])
        weights = problem.weights(layout.free, lane[0])
        weights = graph.without(weights, (step for t in taken if t for step in t.links))
        return route(problem, lane[0], hosts, weights)

    for node in sorted(
        range(len(hosts)), key=lambda n: -sum(len(conflicts[k]) for k in lanes_at[n])
    ):
        best, least = None, np.inf
        for host in [host for host in problem.hosts[node] if host not in hosts]:
            hosts[node] = host
            for lane in lanes_at[node]:
                layout.lay(lane, vl_map(lane))
            trails = {lane: layout.trails[lane] for lane in lanes_at[node]}
            if all(trails.values()) and layout.cost < least:
                best, least = (host, trails), layout.cost
            for lane in trails:
                layout.lay(lane, None)
        if best is None:
            return None
        hosts[node] = best[0]
        for lane, trail in best[1].items():
            if min(hosts[end] for end in problem.ends[lane[0]]) >= 0:
                layout.lay(lane, trail)
    return layout
