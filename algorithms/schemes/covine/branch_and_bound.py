"""Branch and bound for small requests: over hosts here, and over paths in ``branching_kernel``.

Costs are in ledger units, as those of an ``OverlayEmbedding`` are.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ....topologies import Request, Substrate, SubstrateNode, VirtualNode
from ...embedding.overlay import cheaper_than
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...paths.cuts import k_components
from ...paths.kernels import Floats, Ints
from ...paths.routing import DELAY_SLACK
from ...plans.model import Promise
from ...resources.ledger import Ledger
from ...units import UNITS
from .branching_kernel import remedies_for, search
from .overlay_embedding import OverlayEmbedding
from .relaxation_kernel import BARRED, MOST_SLOTS, Instance, workspace

_MOST_NODES = 12  # virtual nodes; the request's cuts are listed, and double with each node
_CALL = 3_000  # the work that Python adds to each call of the kernel
_FIRST_TURN, _LONGEST_TURN = 20_000, 10_000_000  # a placement's work, which doubles with each turn
_YIELDING = 0.1  # a placement's priority is its bound times its turn's length to this power
_MOST_BYTES = 200_000_000  # of open branches
_BRANCH_BYTES = 400


def is_small(problem: EmbeddingProblem, k: int) -> bool:
    """Return whether :class:`BranchAndBound` can take the request."""
    return len(problem.hosts) <= _MOST_NODES and len(problem.ends) * (k + 1) <= MOST_SLOTS


@dataclass(frozen=True, order=True)
class _Branch:
    """A placement with -1 for open nodes, its subproblems, and their falling lower bounds."""

    priority: float
    hosts: tuple[int, ...]
    stack: Ints = field(compare=False)
    bounds: Floats = field(compare=False)
    turn: int = field(default=0, compare=False)


class Tree:
    """The open branches of a search."""

    def __init__(self, hosts: Sequence[int], subproblem: Ints) -> None:
        self.branches: list[_Branch] = []
        self.bytes = 0
        self.push(_Branch(0.0, tuple(hosts), subproblem[np.newaxis], np.zeros(1)))

    def push(self, branch: _Branch) -> None:
        """Add a branch."""
        heapq.heappush(self.branches, branch)
        self.bytes += _BRANCH_BYTES + branch.stack.nbytes * (min(branch.hosts, default=0) >= 0)

    def pop(self) -> _Branch:
        """Remove and return the most promising branch."""
        branch = heapq.heappop(self.branches)
        self.bytes -= _BRANCH_BYTES + branch.stack.nbytes * (min(branch.hosts, default=0) >= 0)
        return branch

    def bound(self) -> float:
        """Return a lower bound on the cost of the embeddings that are still in the tree."""
        return min((float(branch.bounds[-1]) for branch in self.branches), default=math.inf)


class BranchAndBound:
    """A search that can be continued. ``best`` is the cheapest embedding that it knows.

    It takes the most promising open branch, places its remaining nodes where the bound is least,
    and gives that placement a turn of the kernel. A placement that its turn does not settle goes
    back with a lower priority, so that a hard one cannot keep the search from the others.
    """

    def __init__(self, problem: EmbeddingProblem, k: int) -> None:
        self.problem, self.k, self.work = problem, k, 0
        self.best: OverlayEmbedding | None = None
        self._below, self._order = math.inf, _placement_order(problem)
        self._weights = np.where(problem.usable_edges(), problem.graph.weights, np.inf)
        self._component = [0] * problem.graph.size
        self._distances: dict[tuple[int, ...], Floats] = {}
        self._instance = self._describe()
        self._space = workspace(self._instance)
        self._remedies = remedies_for(self._space)
        self._stack, self._bounds = np.empty((0, 2, 1), np.int64), np.empty(0)
        self._whole = Tree([-1] * len(problem.hosts), self._root())

    @property
    def proven(self) -> bool:
        """Whether ``best`` is optimal or, if it is None, no embedding exists."""
        return self.bound >= self._below

    @property
    def bound(self) -> float:
        """A lower bound on the cost of any embedding that is cheaper than ``best``."""
        return self._whole.bound()

    def offer(self, state: OverlayEmbedding | None) -> None:
        """Take an embedding as ``best`` if it is cheaper."""
        if state and (self.best is None or state.cost < self.best.cost):
            self.best, self._below = state, cheaper_than(self.problem, state.cost / UNITS) * UNITS

    def run(self, work: float = math.inf) -> None:
        """Continue the search of all embeddings, until this much more work or the time limit."""
        self._explore(self._whole, self.work + work)

    def skip_ill_connected_hosts(self) -> None:
        """From now on, drop a placement if a link's hosts lack ``k + 1`` disjoint paths.

        The kernel is slow to find that out. This takes a minimum cut for each substrate node.
        """
        self._component = [-1 - host for host in range(self.problem.graph.size)]
        for number, component in enumerate(k_components(self.problem.graph, self.k + 1, False)):
            for host in component:
                self._component[host] = number

    def try_hosts(self, hosts: Sequence[int], work: float) -> None:
        """Search the embeddings that have these hosts."""
        self._explore(Tree(hosts, self._root()), self.work + work)

    def revise(self, nodes: set[int], links: set[int], work: float) -> None:
        """Search the embeddings that differ from ``best`` in only these nodes and links.

        The links at the nodes are free too, and any link may get further parallels.
        """
        assert self.best is not None
        subproblem = self._root()
        for (link, rank), path in self.best.paths.items():
            if path and link not in links and nodes.isdisjoint(self.problem.ends[link]):
                slot = 1 << link * (self.k + 1) + rank
                subproblem[BARRED] |= slot
                subproblem[BARRED, list(path.links)] ^= slot
        hosts = [-1 if node in nodes else host for node, host in enumerate(self.best.hosts)]
        self._explore(Tree(hosts, subproblem), self.work + work)

    def _explore(self, tree: Tree, until: float) -> None:
        while tree.branches and tree.bytes < _MOST_BYTES and not self._must_stop(until):
            branch: _Branch | None = tree.pop()
            while branch and branch.bounds[-1] < self._below and self._connects(branch.hosts):
                if -1 not in branch.hosts:
                    if rest := self._take_turn(branch):
                        tree.push(rest)
                    break
                if (children := self._place_next(branch, until)) is None:
                    tree.push(branch)
                    break
                branch = children.pop() if children else None
                for child in children:
                    tree.push(child)

    def _connects(self, hosts: Sequence[int]) -> bool:
        pairs = ((hosts[one], hosts[other]) for one, other in self.problem.ends)
        return all(min(u, v) < 0 or self._component[u] == self._component[v] for u, v in pairs)

    def _must_stop(self, until: float) -> bool:
        return self.work >= until or (deadline.expired() if self.best else deadline.overdue())

    def _place_next(self, branch: _Branch, until: float) -> list[_Branch] | None:
        """Return a branch for each host of the next node, the best last, or None if stopped."""
        hosts, children = branch.hosts, []
        node = next(node for node in self._order if hosts[node] < 0)
        for host in self.problem.hosts[node]:
            if self._must_stop(until):
                return None
            if host not in hosts:
                placed = (*hosts[:node], host, *hosts[node + 1 :])
                size = self._load(placed, branch)
                if size := self._search(size, 0)[0]:
                    bound = self._bounds[:size].min(keepdims=True)
                    children.append(_Branch(bound[0], placed, branch.stack, bound))
        return sorted(children, reverse=True)

    def _take_turn(self, branch: _Branch) -> _Branch | None:
        """Search the paths of a complete placement for a while. Return what is left of it."""
        turn = min(max(2 * branch.turn, _FIRST_TURN), _LONGEST_TURN)
        size, found, until = self._load(branch.hosts, branch), True, self.work + turn
        while found:
            size, found = self._search(size, max(until - self.work, 0))
            if found:
                self.offer(self._solution(branch.hosts))
                size -= 1
        falling = np.argsort(-self._bounds[:size], kind="stable")
        falling = falling[self._bounds[falling] < self._below]
        if not len(falling):
            return None
        priority = self._bounds[falling[-1]] * (turn / _FIRST_TURN) ** _YIELDING
        return _Branch(priority, branch.hosts, self._stack[falling], self._bounds[falling], turn)

    def _load(self, hosts: Sequence[int], branch: _Branch) -> int:
        """Give the kernel these hosts and the subproblems of a branch. Return their number."""
        instance, size = self._instance, len(branch.bounds)
        for node, host in enumerate(hosts):
            if host != instance.hosts[node]:
                instance.hosts[node] = host
                sources = self.problem.hosts[node] if host < 0 else [host]
                instance.distances[node] = self._distances_from(sources)
        if len(self._bounds) < (rows := size + self.problem.graph.size + 4 * MOST_SLOTS):
            self._stack = np.empty((2 * rows, *branch.stack.shape[1:]), np.int64)
            self._bounds = np.empty(2 * rows)
        self._stack[:size], self._bounds[:size] = branch.stack, branch.bounds
        return size

    def _search(self, size: int, budget: int) -> tuple[int, bool]:
        arrays = self._instance, self._space, self._remedies, self._stack, self._bounds
        size, found, work = search(*arrays, size, self._below, budget)
        self.work += work + _CALL
        return size, found

    def _solution(self, hosts: Sequence[int]) -> OverlayEmbedding:
        """Return the kernel's embedding, with each link's cheapest path as its primary."""
        graph, present, width = self.problem.graph, int(self._space.barred[-1]), self.k + 1
        rows, paths = self._space.paths.tolist(), {}
        for link, (first, _) in enumerate(self.problem.ends):
            slots = (
                each for each in range(link * width, (link + 1) * width) if present >> each & 1
            )
            own = (graph.follow(hosts[first], rows[each][: rows[each].index(-1)]) for each in slots)
            for rank, path in enumerate(sorted(own, key=lambda path: graph.cost([path]))):
                paths[link, rank] = path
        return OverlayEmbedding(self.problem, hosts, paths)

    def _root(self) -> Ints:
        """Return the subproblem that asks only for the primaries."""
        subproblem = np.zeros((2, len(self.problem.graph.ends) + 1), np.int64)
        links = range(len(self.problem.ends))
        subproblem[BARRED, -1] = sum(1 << link * (self.k + 1) for link in links)
        return subproblem

    def _distances_from(self, sources: Sequence[int]) -> Floats:
        if (key := tuple(sources)) not in self._distances:
            graph = self.problem.graph
            # A finite distance keeps the cost of a link of bandwidth 0 a number.
            unreachable = graph.weights.sum() + 1
            self._distances[key] = np.minimum(graph.distances(self._weights, key), unreachable)
            self.work += 10 * (graph.size + len(graph.ends))
        return self._distances[key]

    def _describe(self) -> Instance:
        problem, graph, width = self.problem, self.problem.graph, self.k + 1
        distances = np.array([self._distances_from(hosts) for hosts in problem.hosts])
        lightest = graph.weights.min() if graph.ends else 0.0
        least = [max(distances[u, problem.hosts[v]].min(), lightest) for u, v in problem.ends]
        delays = (link.max_delay for link in problem.request.links)
        cuts = sorted(minimal_cuts(problem.ends, len(problem.hosts)), key=len)
        masks = [sum((2**width - 1) << link * width for link in cut) for cut in cuts]
        return Instance(
            *graph.arcs,
            graph.weights,
            graph.delays,
            problem.free,
            np.array(problem.ends, np.int64).reshape(-1, 2),
            np.array(problem.demands, np.int64),
            np.array([math.inf if most is None else most + DELAY_SLACK for most in delays]),
            np.array(least, np.float64),
            np.array(masks, np.int64),
            self.k,
            np.full(len(problem.hosts), -1, np.int64),
            distances.reshape(-1, graph.size),
        )


def minimal_cuts(ends: Sequence[tuple[int, int]], nodes: int) -> Iterator[list[int]]:
    """Yield the links of each cut that splits a component of a graph into two connected parts."""
    pairs = [1 << one | 1 << other for one, other in ends]

    def reached(start: int, within: int) -> int:
        """Return the nodes that the first of ``start`` reaches among ``within``, as bit masks."""
        before, found = 0, start & -start
        while found != before:
            before = found
            for pair in pairs:
                if pair & found:
                    found |= pair & within
        return found

    for side in range(1, 1 << nodes):
        component = reached(side, -1)
        rest = component & ~side
        first = side & component & -component  # Of a cut's two sides, take the one with this node.
        if first and rest and reached(side, side) == side and reached(rest, rest) == rest:
            yield [link for link, pair in enumerate(pairs) if pair & side and pair & rest]


def _placement_order(problem: EmbeddingProblem) -> list[int]:
    """Return the pinned nodes, and then always the one with most bandwidth to those before it."""
    order: list[int] = []

    def urgency(node: int) -> tuple[bool, int, int]:
        links = zip(problem.demands, problem.ends, strict=True)
        own = [(demand, sum(ends) - node) for demand, ends in links if node in ends]
        placed = sum(demand for demand, far in own if far in order)
        return len(problem.hosts[node]) == 1, placed, sum(demand for demand, _ in own)

    while rest := [node for node in range(len(problem.hosts)) if node not in order]:
        order.append(max(rest, key=urgency))
    return order


@cache
def warm_up() -> None:
    """Load the compiled search, so that this does not count as solving time."""
    ledger = Ledger(Substrate((SubstrateNode("a"),), ()))
    BranchAndBound(
        EmbeddingProblem(ledger, Request("", (VirtualNode("x"),), ()), Promise()), 1
    ).run()
