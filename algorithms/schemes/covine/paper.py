"""CoViNE-fast as published: Algorithm 1 for parallels and conflicts, 2 and 3 for the embedding."""

from collections import defaultdict
from functools import cache
from itertools import permutations

import numpy as np

from ....topologies import Substrate, SubstrateLink, SubstrateNode
from ...embedding.overlay import KOptions, OverlayLink, overlay_of, route_overlay_link
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...paths import Graph, IndexedPath, Weights
from ...plans.model import Embedding
from .overlay_embedding import OverlayEmbedding

Conflicts = dict[OverlayLink, set[OverlayLink]]


def conflicting_sets(problem: EmbeddingProblem, k: int) -> Conflicts:
    """Algorithm 1: return every overlay link, with those that must share no edge with it."""
    incident, inside, score = overlay_of(problem).incident, set[int](), _Scores(problem)
    conflicts: Conflicts = {(link, 0): set() for link in range(len(problem.ends))}
    for seed in sorted(range(len(incident)), key=lambda node: len(incident[node]) <= k):
        queue = [] if seed in inside else [seed]
        inside.add(seed)
        for node in queue:
            fresh = [(link, far) for (link, _), far in incident[node] if far not in inside]
            for link, far in sorted(fresh, key=lambda e: score(e[0], k + 2 - len(incident[e[1]]))):
                deadline.check()
                # Line 21: the link itself is the first route.
                routes = [[(link, 0)], *_routes_into(problem, inside, far, link, k)]
                routes += [[(link, rank)] for rank in range(1, k + 2 - len(routes))]
                for one, other in permutations(routes, 2):
                    for overlay_link in one:
                        conflicts.setdefault(overlay_link, set()).update(other)
                inside.add(far)
                queue.append(far)
    return conflicts


class _Scores:
    """Lines 11 to 18 of Algorithm 1, which estimate the cost of a link and its parallels."""

    def __init__(self, problem: EmbeddingProblem) -> None:
        self._problem, self._graph = problem, problem.graph
        self._hop = np.where(problem.free >= 0, 1.0, np.inf)
        self._hops_from = cache(self._distances)
        self._rank = cache(self._fewest_hops)

    def __call__(self, link: int, count: int) -> float:
        """Return the score of a link that needs this many overlay links, or infinity for one."""
        if count <= 1:
            return np.inf
        sources, targets = (tuple(self._problem.hosts[end]) for end in self._problem.ends[link])
        return self._rank(sources, targets, count) * max(self._problem.demands[link], 1)

    def _distances(self, host: int) -> Weights:
        return self._graph.distances(self._hop, [host])

    def _fewest_hops(self, sources: tuple[int, ...], targets: tuple[int, ...], count: int) -> float:
        """Return the fewest edges that ``count`` disjoint paths have, over all pairs of hosts.

        The paths leave their source by different edges. That gives each pair a lower bound, by
        which most pairs need no search.
        """
        bounds, least = np.full((len(sources), len(targets)), np.inf), np.inf
        for row, source in enumerate(sources):
            deadline.check()
            if len(neighbours := [far for _, far in self._graph.incident[source]]) >= count:
                onward = np.array([self._hops_from(far) for far in neighbours])[:, targets]
                bounds[row] = count + np.sort(onward, axis=0)[:count].sum(axis=0)
        for pair in np.argsort(bounds, axis=None):
            deadline.check()
            if bounds.flat[pair] >= least:
                break
            ends = sources[pair // len(targets)], targets[pair % len(targets)]
            if ends[0] != ends[1] and (
                paths := self._graph.disjoint(self._hop, *ends, count, nodes=False)
            ):
                least = min(least, sum(len(path.links) for path in paths))
        return least


def _routes_into(
    problem: EmbeddingProblem, inside: set[int], node: int, without: int, most: int
) -> list[list[OverlayLink]]:
    """Return up to ``most`` disjoint routes from ``node`` into the protected component.

    They avoid the link ``without``, and have the least bandwidth in sum.
    """
    names = ["" if each in inside else str(each) for each in range(len(problem.hosts))]
    links = tuple(
        SubstrateLink(str(link), (names[one], names[other]), cost=problem.demands[link])
        for link, (one, other) in enumerate(problem.ends)
        if names[one] != names[other] and link != without
    )
    shrunk = Substrate(tuple(map(SubstrateNode, dict.fromkeys(names))), links)
    graph, ends = Graph(shrunk), (shrunk.node_index[str(node)], shrunk.node_index[""])
    found = (graph.disjoint(graph.weights, *ends, n, nodes=False) for n in range(most, 0, -1))
    paths = next(filter(None, found), [])
    return [[(int(links[i].name), 0) for i in path.links] for path in paths]


def solve(problem: EmbeddingProblem, options: KOptions) -> Embedding | None:
    """Return the published heuristic's embedding, or None."""
    state = find(problem, options.k)
    return state.embedding(options.k) if state else None


def find(problem: EmbeddingProblem, k: int) -> OverlayEmbedding | None:
    """Algorithm 2: place the nodes, those with most conflicts first, where they cost least."""
    conflicts, graph = conflicting_sets(problem, k), problem.graph
    state = OverlayEmbedding(problem, [-1] * len(problem.hosts), dict.fromkeys(conflicts))
    hosts, overlay_links_at = state.hosts, defaultdict[int, list[OverlayLink]](list)
    for overlay_link in sorted(conflicts, key=lambda overlay_link: -len(conflicts[overlay_link])):
        for end in problem.ends[overlay_link[0]]:
            overlay_links_at[end].append(overlay_link)

    def vl_map(overlay_link: OverlayLink) -> IndexedPath | None:
        """Algorithm 3: return the cheapest path that avoids the conflicting overlay links."""
        deadline.check()
        taken = (state.paths[other] for other in conflicts[overlay_link])
        weights = problem.weights(state.free, overlay_link[0])
        weights = graph.without(weights, (edge for t in taken if t for edge in t.links))
        return route_overlay_link(problem, overlay_link[0], hosts, weights)

    for node in sorted(
        range(len(hosts)), key=lambda n: -sum(len(conflicts[k]) for k in overlay_links_at[n])
    ):
        best, least = None, np.inf
        for host in [host for host in problem.hosts[node] if host not in hosts]:
            hosts[node] = host
            for overlay_link in overlay_links_at[node]:
                state.set_path(overlay_link, vl_map(overlay_link))
            paths = {each: state.paths[each] for each in overlay_links_at[node]}
            if all(paths.values()) and state.cost < least:
                best, least = (host, paths), state.cost
            for overlay_link in paths:
                state.set_path(overlay_link, None)
        if best is None:
            return None
        hosts[node] = best[0]
        for overlay_link, path in best[1].items():
            if min(hosts[end] for end in problem.ends[overlay_link[0]]) >= 0:
                state.set_path(overlay_link, path)
    return state
