"""Prove the optimum of shared ``path`` by an exhaustive search that shares no code with a solver.

The integer program of ``exact`` has a weak relaxation, and needs minutes for six links. This search
lists every pair of a simple primary and a disjoint backup, and tries their combinations depth
first. Adding a link never lowers the cost or a load, so a pair that is too dear or does not fit at
one depth is dropped from all deeper ones. It knows neither pools, delay bounds nor risk groups.
"""

import math
from functools import cache
from itertools import product

import networkx as nx
import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros as _lowest

from survnet.algorithms import NetworkPlan
from survnet.topologies import Request, Substrate

_MOST_PAIRS = 40_000_000  # on the stack of the search
_MOST_WORK = 3_000_000_000  # pairs to look at
_EPSILON = 1e-6


def least_cost(
    substrate: Substrate, earlier: list[NetworkPlan], request: Request, below: float
) -> float | None:
    """Return the least cost that ``request`` adds to ``earlier``, or ``below`` if none is less.

    Return None if the search would take more than a few minutes.
    """
    index, edges = substrate.link_index, len(substrate.links)
    assert max(edges, len(substrate.nodes)) < 64, "a path's links and nodes must fit in 64 bits"
    graph = nx.Graph((*link.ends, {"index": index[link.name]}) for link in substrate.links)
    costs = np.array([link.cost for link in substrate.links], float)
    free, needed = _left_by(substrate, earlier)
    node_disjoint = request.options.get("disjoint", "node") == "node"

    @cache
    def paths(one: str, other: str) -> np.ndarray:
        """Return each simple path's links and transit nodes as bit masks, and its cost."""
        rows = []
        for nodes in nx.all_simple_paths(graph, one, other):
            links = [graph.edges[hop]["index"] for hop in nx.utils.pairwise(nodes)]
            transit = sum(1 << substrate.node_index[node] for node in nodes[1:-1])
            rows.append((sum(1 << k for k in links), transit * node_disjoint, costs[links].sum()))
        assert all(row[2].is_integer() for row in rows), "link costs must be whole numbers"
        return np.array(sorted(rows, key=lambda row: row[2]), object).astype(np.int64)

    demands, names = np.array([k.bandwidth for k in request.links], float), request.node_index
    work = np.zeros(1, np.int64)
    for hosts in product(*(node.locations for node in request.nodes)):
        if len(set(hosts)) == len(hosts):
            own = [paths(*sorted(hosts[names[end]] for end in k.ends)) for k in request.links]
            starts = np.cumsum([0, *map(len, own)])
            below = _placed(np.vstack(own), starts, demands, costs, free, needed, below, work)
            if work[0] > _MOST_WORK:
                return None
    return below


def _left_by(substrate: Substrate, earlier: list[NetworkPlan]) -> tuple[np.ndarray, np.ndarray]:
    """Return what primaries leave of each link, and what each failure sends over each link.

    The failures are those of the links, and from 64 on those of the nodes.
    """
    index = substrate.link_index
    free = np.array([link.bandwidth for link in substrate.links], float)
    needed = np.zeros((128, len(free)))
    for link in (link for network in earlier for link in network.embedding.links):
        primary, backup = link.paths
        risks = [index[name] for name in primary.links]
        free[risks] -= primary.bandwidth
        if backup.node_risks:
            risks += [64 + substrate.node_index[node] for node in primary.nodes[1:-1]]
        needed[np.ix_(risks, [index[name] for name in backup.links])] += backup.bandwidth
    return free, needed


@njit(cache=True)
def _placed(
    paths: np.ndarray,
    starts: np.ndarray,
    demands: np.ndarray,
    costs: np.ndarray,
    free: np.ndarray,
    needed: np.ndarray,
    below: float,
    work: np.ndarray,
) -> float:
    """Search one placement. Link ``k`` has the ``paths`` from ``starts[k]`` to the next start."""
    count, edges = len(demands), len(costs)
    cheapest = demands * paths[starts[:-1], 2]
    if cheapest.sum() >= below:
        return below
    # The state at each depth. ``spans[depth, link]`` is where its pairs lie in ``pairs``.
    frees, spares = np.empty((count + 1, edges)), np.empty((count + 1, edges))
    spent, spans = np.zeros(count + 1), np.zeros((count + 1, count, 2), np.int64)
    branch, position = np.full(count + 1, -1), np.zeros(count + 1, np.int64)
    pairs, top, worst = np.empty((_MOST_PAIRS, 2), np.int32), 0, np.empty(edges)
    frees[0] = free
    for edge in range(edges):
        spares[0, edge] = needed[:, edge].max()
    for link, demand in enumerate(demands):
        spans[0, link, 0], slack = top, below - cheapest.sum() + cheapest[link]
        for primary in range(starts[link], starts[link + 1]):
            own = demand * paths[primary, 2]
            if own >= slack or not _primary_fits(
                paths[primary], demand, free, spares[0], needed, worst
            ):
                continue
            for backup in range(starts[link], starts[link + 1]):
                if paths[primary, 0] & paths[backup, 0] or paths[primary, 1] & paths[backup, 1]:
                    continue
                if own + _growth(paths[backup, 0], demand, worst, free, spares[0], costs) < slack:
                    if top >= _MOST_PAIRS // count:
                        work[0] += _MOST_WORK + 1
                        return below
                    pairs[top, 0], pairs[top, 1] = primary, backup
                    top += 1
        spans[0, link, 1] = top
    depth, waiting = 0, np.ones(count, np.bool_)
    while depth >= 0 and work[0] <= _MOST_WORK:
        if branch[depth] < 0:  # Branch on the link with the fewest pairs for its bandwidth.
            sizes = (spans[depth, :, 1] - spans[depth, :, 0]) / demands**2
            branch[depth] = np.where(waiting, sizes, np.inf).argmin()
            position[depth], waiting[branch[depth]] = spans[depth, branch[depth], 0], False
        else:
            primary, backup = pairs[position[depth] - 1]
            _send(needed, paths[primary], paths[backup, 0], -demands[branch[depth]])
        link = branch[depth]
        if position[depth] == spans[depth, link, 1]:
            waiting[link], branch[depth] = True, -1
            depth -= 1
            continue
        (primary, backup), demand = pairs[position[depth]], demands[link]
        position[depth] += 1
        free, spare = frees[depth + 1], spares[depth + 1]
        _primary_fits(paths[primary], demand, frees[depth], spares[depth], needed, worst)
        cost = spent[depth] + demand * paths[primary, 2]
        for edge in range(edges):
            free[edge] = frees[depth, edge] - demand * (paths[primary, 0] >> edge & 1)
            spare[edge] = spares[depth, edge]
            if paths[backup, 0] >> edge & 1:
                spare[edge] = max(spare[edge], worst[edge] + demand)
                cost += costs[edge] * (spare[edge] - spares[depth, edge])
        _send(needed, paths[primary], paths[backup, 0], demand)
        if depth == count - 1:
            below = min(below, cost)
            continue
        bound, top, alive = cost, spans[depth, :, 1].max(), True
        for other in range(count):  # The pairs of a link are in the order of their primaries' cost.
            if waiting[other]:
                cheapest[other] = demands[other] * paths[pairs[spans[depth, other, 0], 0], 2]
                bound += cheapest[other]
        for other in range(count):
            spans[depth + 1, other, 0], demand = top, demands[other]
            if waiting[other] and alive:
                slack, last, fits = below - _EPSILON - bound + cheapest[other], -1, False
                for at in range(spans[depth, other, 0], spans[depth, other, 1]):
                    primary, backup = pairs[at, 0], pairs[at, 1]
                    own = demand * paths[primary, 2]
                    work[0] += 1
                    if own >= slack:
                        break
                    if primary != last:
                        last = primary
                        fits = _primary_fits(paths[primary], demand, free, spare, needed, worst)
                    if (
                        fits
                        and own + _growth(paths[backup, 0], demand, worst, free, spare, costs)
                        < slack
                    ):
                        pairs[top, 0], pairs[top, 1] = primary, backup
                        top += 1
                alive = top > spans[depth + 1, other, 0]
                if alive:
                    first = pairs[spans[depth + 1, other, 0], 0]
                    bound += demand * paths[first, 2] - cheapest[other]
            spans[depth + 1, other, 1] = top
        if alive:
            depth += 1
            spent[depth] = cost
    return below


@njit(cache=True)
def _primary_fits(
    path: np.ndarray,
    demand: float,
    free: np.ndarray,
    spare: np.ndarray,
    needed: np.ndarray,
    worst: np.ndarray,
) -> bool:
    """Return whether a primary fits. If so, ``worst`` gets what its risks need of each link."""
    for edge in range(len(free)):
        if path[0] >> edge & 1 and free[edge] - spare[edge] < demand:
            return False
        worst[edge] = 0.0
    for side in range(2):
        mask = path[side]
        while mask:
            risk = 64 * side + _lowest(mask)
            mask &= mask - 1
            for edge in range(len(free)):
                worst[edge] = max(worst[edge], needed[risk, edge])
    return True


@njit(cache=True, inline="always")
def _growth(
    links: int,
    demand: float,
    worst: np.ndarray,
    free: np.ndarray,
    spare: np.ndarray,
    costs: np.ndarray,
) -> float:
    """Return the cost of the spare bandwidth that a backup adds, or infinity if it does not fit."""
    cost = 0.0
    while links:
        edge = _lowest(links)
        links &= links - 1
        if worst[edge] + demand > free[edge]:
            cost = math.inf
            break
        cost += costs[edge] * max(worst[edge] + demand - spare[edge], 0.0)
    return cost


@njit(cache=True)
def _send(needed: np.ndarray, primary: np.ndarray, backup: int, amount: float) -> None:
    """Add ``amount`` to what each risk of a primary needs of each link of its backup."""
    for side in range(2):
        mask = primary[side]
        while mask:
            risk, links = 64 * side + _lowest(mask), backup
            mask &= mask - 1
            while links:
                needed[risk, _lowest(links)] += amount
                links &= links - 1
