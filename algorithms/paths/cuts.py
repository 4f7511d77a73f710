"""Bridges, cut nodes and minimum cuts. A link that has a parallel link is not a bridge."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np

from ..optimisation import deadline
from .graph import Graph, IndexedPath, Weights, adjacency
from .kernels import Floats, Ints, dijkstra


class Blocks:
    """The biconnected components, or *blocks*, of the usable links. See :func:`blocks_of`.

    ``of_link`` has each link's block, or -1 if the link is masked. A bridge is a block of its own,
    and a cut node lies in several. All simple paths between two nodes cross the same blocks in the
    same order.
    """

    def __init__(self, graph: Graph, usable: bytes) -> None:
        self.of_link = [-1] * len(graph.ends)
        self.nodes: list[set[int]] = []
        self.bridges: set[int] = set()
        self._size = graph.size
        for links in _search(graph, usable):
            for link in links:
                self.of_link[link] = len(self.nodes)
            self.nodes.append({end for link in links for end in graph.ends[link]})
            self.bridges.update(links if len(links) == 1 else ())

    def cut_nodes(self) -> list[int]:
        """Return the nodes that lie in several blocks."""
        counts = Counter(node for nodes in self.nodes for node in nodes)
        return sorted(node for node, count in counts.items() if count > 1)

    def split(self, path: IndexedPath) -> list[IndexedPath]:
        """Split a path at the cut nodes that it passes."""
        runs = groupby(range(len(path.links)), lambda hop: self.of_link[path.links[hop]])
        spans = (list(hops) for _, hops in runs)
        return [path.segment(hops[0], hops[-1] + 1) for hops in spans]

    def cuts_from(self, sources: Ints, *, nodes: bool) -> Floats:
        """Return, for each node, the fewest bridges between it and a source other than itself.

        With ``nodes``, cut nodes count too. For a node that is a source, this is a lower bound.
        """
        block_weights = np.full(len(self.nodes), nodes / 2)
        block_weights[[self.of_link[link] for link in self.bridges]] += 0.5
        offsets, heads, labels = self._tree
        far = dijkstra(offsets, heads, labels, block_weights, sources, -1)[0][: self._size]
        for node in sources:
            far[node] = 2 * block_weights[labels[offsets[node] : offsets[node + 1]]].min(
                initial=np.inf
            )
        return far - nodes

    @cached_property
    def _tree(self) -> tuple[Ints, Ints, Ints]:
        """The forest that joins each node to its blocks, whose numbers label the arcs."""
        pairs = [(n, self._size + block) for block, nodes in enumerate(self.nodes) for n in nodes]
        ends = np.array(pairs, np.int64).reshape(-1, 2)
        labels = (ends[:, 1] - self._size).repeat(2)
        return adjacency(self._size + len(self.nodes), ends.ravel(), ends[:, ::-1].ravel(), labels)


def _search(graph: Graph, usable: bytes) -> Iterator[list[int]]:
    """Yield the links of each block, by Hopcroft and Tarjan's depth-first search."""
    depth, low, links = [-1] * graph.size, [0] * graph.size, list[int]()
    for root in range(graph.size):
        if depth[root] >= 0:
            continue
        depth[root], stack = 0, [(root, -1, 0, iter(graph.incident[root]))]
        while stack:
            node, entry, mark, onward = stack[-1]
            for link, far in onward:
                if not usable[link] or link == entry or depth[far] > depth[node]:
                    continue
                links.append(link)
                if depth[far] < 0:
                    depth[far] = low[far] = len(stack)
                    stack.append((far, link, len(links) - 1, iter(graph.incident[far])))
                    break
                low[node] = min(low[node], depth[far])
            else:
                stack.pop()
                if stack and low[node] >= len(stack) - 1:
                    yield links[mark:]
                    del links[mark:]
                elif stack:
                    low[stack[-1][0]] = min(low[stack[-1][0]], low[node])


_blocks = lru_cache(maxsize=256)(Blocks)


def blocks_of(graph: Graph, weights: Weights) -> Blocks:
    """Return the blocks of the links that are usable under ``weights``. O(links)."""
    return _blocks(graph, np.isfinite(weights).tobytes())


def minimum_cut(
    graph: Graph, weights: Weights, source: int, target: int, count: int
) -> list[int] | None:
    """Return the fewest links that separate two nodes, or None if that takes ``count`` or more."""
    for size in range(count, 0, -1):
        if paths := graph.disjoint(weights, source, target, size, nodes=False):
            break
    else:
        return []
    if size == count:
        return None
    # Each path of a largest set of disjoint paths crosses a minimum cut exactly once.
    cut: list[int] = []
    for path in paths:
        cut.append(
            next(
                link
                for link in path.links
                if not graph.disjoint(
                    graph.without(weights, [*cut, link]),
                    source,
                    target,
                    size - len(cut),
                    nodes=False,
                )
            )
        )
    return sorted(cut)


def components(graph: Graph, weights: Weights) -> list[set[int]]:
    """Return the connected components of the usable links, leaving out isolated nodes."""
    usable, seen, found = np.isfinite(weights).tolist(), set[int](), []
    for root in (node for node in range(graph.size) if node not in seen):
        seen.add(root)
        queue = [root]
        for node in queue:
            fresh = {far for link, far in graph.incident[node] if usable[link]} - seen
            seen |= fresh
            queue += fresh
        found.append(set(queue))
    return [nodes for nodes in found if len(nodes) > 1]


@lru_cache(maxsize=32)
def k_components(graph: Graph, count: int, nodes: bool) -> list[set[int]]:
    """Return the largest sets of nodes in which every two have ``count`` link-disjoint paths.

    With ``nodes``, the paths must share no transit node either. That needs a ``count`` of 1 or 2.
    """
    if count == 1:
        return components(graph, graph.weights)
    blocks = blocks_of(graph, graph.weights)
    if nodes:
        bridges = {blocks.of_link[link] for link in blocks.bridges}
        return [own for block, own in enumerate(blocks.nodes) if block not in bridges]
    found = components(graph, graph.without(graph.weights, blocks.bridges))
    for component in found if count > 2 else ():
        root, *others = sorted(component)
        for other in others:
            deadline.check()
            if other in component and (
                cut := minimum_cut(graph, graph.weights, root, other, count)
            ):
                reach = graph.distances(graph.without(graph.weights, cut), [root])
                found.append({node for node in component if reach[node] == np.inf})
                component -= found[-1]
    return [component for component in found if len(component) > 1]
