"""The compiled relaxation of ``branching_kernel``: lightest paths, and the conflicts among them.

Each virtual link has ``k + 1`` *slots*, for its primary and its possible parallels, and a set of
slots is a bit mask. A *subproblem* has a column for each edge, with the slots that are barred from
the edge and those that are forced to use it. Its last column stands for being absent: a slot that
is barred from it is an overlay link, and a slot that is forced to it never becomes one.

The relaxation gives each overlay link its lightest path that is not barred. A *conflict* of these
paths is an overloaded edge, a path over its delay bound, or ``k`` failures that cut the network.
Its *remedies* each bar one slot from one column, and every valid embedding has one of them.

*Work* is counted in steps that take about the same time each.
"""

from typing import NamedTuple

import numpy as np

from ...paths.kernels import Floats, Ints, subroutine

MOST_SLOTS = 62
BARRED, FORCED = 0, 1
"""The rows of a subproblem."""
_MOST_CONFLICTS = 200  # that are listed for one subproblem


class Instance(NamedTuple):
    """A request and a substrate. The first five fields are those of ``Graph``."""

    offsets: Ints
    heads: Ints
    labels: Ints
    weights: Floats
    delays: Floats
    free: Ints
    ends: Ints
    demands: Ints
    max_delays: Floats
    least: Floats  # by link: a lower bound on the weight of its path, wherever its ends are
    cuts: Ints  # the slots across each minimal cut of the request
    k: int
    hosts: Ints  # by virtual node, or -1 if it is not placed
    distances: Floats  # by virtual node: the distances from its host, or from its nearest location


class Workspace(NamedTuple):
    """The arrays that a search writes to."""

    paths: Ints  # by slot: the edges from the link's first end, then -1; and one spare row
    costs: Floats  # by slot, in ledger units
    rises: Floats  # by slot and column: what that remedy adds to the cost, or -1 if not yet known
    barred: Ints  # by column: the slots that were barred when ``paths`` were found
    users: Ints  # by edge: the slots whose path has it, or that are forced to it
    conflicts: Ints  # by conflict: pairs of a column and the slots to bar from it, then -1
    reach: Floats  # by substrate node, for the path search
    visits: Ints  # by substrate node: the edge into it, the node before it, and whether it is taken
    frontier: Ints
    levels: Ints


def workspace(instance: Instance) -> Workspace:
    """Return arrays of the right sizes for searches on ``instance``."""
    slots = len(instance.ends) * (instance.k + 1)
    nodes, columns = len(instance.offsets) - 1, len(instance.weights) + 1
    return Workspace(
        paths=np.zeros((slots + 1, nodes), np.int64),
        costs=np.zeros(slots),
        rises=np.zeros((slots, columns)),
        barred=np.zeros(columns, np.int64),
        users=np.zeros(columns, np.int64),
        conflicts=np.zeros((_MOST_CONFLICTS, 2 * max(nodes, instance.k + 1) + 1), np.int64),
        reach=np.zeros(nodes),
        visits=np.zeros((3, nodes), np.int64),
        frontier=np.zeros(nodes + 1, np.int64),
        levels=np.zeros((instance.k + 1, 4), np.int64),
    )


@subroutine
def lowest(slots: int) -> int:
    """Return the lowest slot of a mask that is not empty."""
    slot = 0
    while not slots >> slot & 1:
        slot += 1
    return slot


@subroutine
def load(demands: Ints, k: int, slots: int) -> int:
    """Return the bandwidth of a mask's slots together."""
    total, slot = 0, 0
    while slots >> slot:
        if slots >> slot & 1:
            total += demands[slot // (k + 1)]
        slot += 1
    return total


@subroutine
def route(
    instance: Instance, space: Workspace, slot: int, avoid: int, row: int
) -> tuple[float, int]:
    """Find a slot's lightest path without the edge ``avoid``, by A*. Return its cost and the work.

    The path goes to ``row`` of the paths. An end that is not placed takes its nearest vacant
    location. If neither is placed, the path is empty and the cost is a lower bound.
    """
    link, hosts, distances = slot // (instance.k + 1), instance.hosts, instance.distances
    paths, reach, visits, frontier = space.paths, space.reach, space.visits, space.frontier
    goal, start, demand = instance.ends[link, 0], instance.ends[link, 1], instance.demands[link]
    paths[row, 0] = -1
    if hosts[start] < 0:
        goal, start = start, goal
        if hosts[start] < 0:
            return demand * instance.least[link], 1
    for each in range(len(reach)):
        reach[each] = np.inf
    frontier[0], reach[hosts[start]] = hosts[start], 0.0
    size, work = 1, 10 + len(reach) // 8
    while size:
        nearest, least = 0, np.inf
        for place in range(size):
            estimate = reach[frontier[place]] + distances[goal, frontier[place]]
            if estimate <= least:
                nearest, least = place, estimate
        node = frontier[nearest]
        size, work = size - 1, work + 6 + size // 2
        frontier[nearest] = frontier[size]
        if distances[goal, node] == 0 and (node == hosts[goal] or not visits[2, node]):
            cost, hops = demand * reach[node], 0
            while node != hosts[start]:
                paths[row, hops], node = visits[0, node], visits[1, node]
                hops += 1
            paths[row, hops] = -1
            return cost, work
        for arc in range(instance.offsets[node], instance.offsets[node + 1]):
            edge, head = instance.labels[arc], instance.heads[arc]
            further = reach[node] + instance.weights[edge]
            allowed = edge != avoid and not space.barred[edge] >> slot & 1
            if allowed and instance.free[edge] >= demand and further < reach[head]:
                place = size if reach[head] == np.inf else 0
                while place < size and frontier[place] != head:
                    place += 1
                frontier[place], size = head, max(size, place + 1)
                reach[head], visits[0, head], visits[1, head] = further, edge, node
    return np.inf, work


@subroutine
def limit_conflicts(instance: Instance, space: Workspace) -> int:
    """List the overloaded edges and the paths that are too slow. Return how many there are."""
    users, paths, conflicts, demands = space.users, space.paths, space.conflicts, instance.demands
    k, slots, found = instance.k, len(space.costs), 0
    for edge in range(len(instance.free)):
        crowd = users[edge]
        if crowd & (crowd - 1) and found < _MOST_CONFLICTS:
            excess = load(demands, k, crowd) - instance.free[edge]
            if excess > 0:
                # Leaving out those without which it is still overloaded makes the remedies fewer.
                for slot in range(slots):
                    if crowd >> slot & 1 and demands[slot // (k + 1)] < excess:
                        excess -= demands[slot // (k + 1)]
                        crowd ^= 1 << slot
                conflicts[found, 0], conflicts[found, 1], conflicts[found, 2] = edge, crowd, -1
                found += 1
    for slot in range(slots):
        most = instance.max_delays[slot // (k + 1)]
        if most < np.inf and space.barred[-1] >> slot & 1 and found < _MOST_CONFLICTS:
            hops, delay = 0, 0.0
            while paths[slot, hops] >= 0:
                delay += instance.delays[paths[slot, hops]]
                conflicts[found, 2 * hops] = paths[slot, hops]
                conflicts[found, 2 * hops + 1] = 1 << slot
                hops += 1
            conflicts[found, 2 * hops] = -1
            found += delay > most
    return found


@subroutine
def cut_conflicts(instance: Instance, space: Workspace, found: int) -> tuple[int, int]:
    """List the failures that cut the network, after ``found`` others. Return the total and work.

    For each cut, each level of a depth-first search fails the first overlay link that is still
    alive: alone, or with others by an edge that they share. The remedies are a further parallel
    across the cut, or that an overlay link leaves such an edge.
    """
    users, paths, conflicts, levels = space.users, space.paths, space.conflicts, space.levels
    k, absent, present, work = instance.k, len(users) - 1, space.barred[-1], 0
    for cut in instance.cuts:
        # A level has the slots that are alive, the next hop to try, and the edge with its slots.
        depth, levels[0, 0], levels[0, 1] = 0, cut & present, -1
        while depth >= 0 and found < _MOST_CONFLICTS:
            alive, hop = levels[depth, 0], levels[depth, 1]
            work, survivors = work + 2, alive
            for _ in range(k - depth):
                survivors &= survivors - 1
            if not survivors:
                conflicts[found, 0], conflicts[found, 1] = absent, cut & ~present & present << 1
                size = 2
                for level in range(depth):
                    if levels[level, 2] >= 0:
                        conflicts[found, size] = levels[level, 2]
                        conflicts[found, size + 1] = levels[level, 3]
                        size += 2
                conflicts[found, size] = -1
                found, depth = found + 1, depth - 1
                continue
            edge, hit = -1, alive & -alive
            if hop >= 0:
                slot = lowest(alive)
                while paths[slot, hop] >= 0 and edge < 0:
                    together = users[paths[slot, hop]] & alive
                    if together != hit and (depth < k - 1 or together == alive):
                        edge, hit = paths[slot, hop], together
                    hop += 1
                if edge < 0:
                    depth -= 1
                    continue
            levels[depth, 1], levels[depth, 2], levels[depth, 3] = max(hop, 0), edge, hit
            if depth < k - 1 or hit == alive:
                depth += 1
                levels[depth, 0], levels[depth, 1] = alive ^ hit, -1
    return found, work
