"""Choose and change the hosts of a request, for searches that route its links themselves."""

import random
from collections.abc import Sequence

import numpy as np

from ..optimisation import deadline
from ..paths import Weights
from . import heuristic
from .node_mapping import greedy
from .problem import EmbeddingProblem

_MANY_LINKS = 30  # above which placement goes by distances alone
_SWEEPS = 80  # over all nodes, while annealing a placement


def initial_hosts(problem: EmbeddingProblem) -> list[int]:
    """Return hosts that would suit the network if it needed no protection."""
    if len(problem.ends) > _MANY_LINKS:
        return NodeMover(problem, random.Random(1)).anneal(greedy(problem))
    found = heuristic.find(problem)
    return list(found.hosts) if found else greedy(problem)


class NodeMover:
    """Moves virtual nodes to other hosts, mostly to those near the hosts of their neighbours."""

    def __init__(self, problem: EmbeddingProblem, rng: random.Random) -> None:
        self._problem, self._rng = problem, rng
        self._distances: dict[int, np.ndarray] = {}
        self.links_at: list[list[int]] = [[] for _ in problem.hosts]
        for link, ends in enumerate(problem.ends):
            for end in ends:
                self.links_at[end].append(link)

    def distances(self, host: int) -> np.ndarray:
        """Return the least cost of one Mbit/s from ``host`` to every substrate node."""
        if host not in self._distances:
            graph = self._problem.graph
            weights = np.where(self._problem.usable_edges(), graph.weights, np.inf)
            self._distances[host] = np.minimum(
                graph.distances(weights, [host]), 1e3 * graph.weights.sum()
            )
        return self._distances[host]

    def _host_costs(self, hosts: Sequence[int], node: int) -> np.ndarray:
        """Return, for each host, the cost of the links of ``node`` if it were placed there."""
        problem, costs = self._problem, np.zeros(self._problem.graph.size)
        for link in self.links_at[node]:
            far = hosts[sum(problem.ends[link]) - node]
            costs += max(problem.demands[link], 1) * self.distances(far)
        return costs

    def anneal(self, hosts: list[int]) -> list[int]:
        """Improve ``hosts`` by annealing on distances alone, ignoring the links' capacities."""
        problem, noise = self._problem, np.random.default_rng(1)
        allowed = [np.array(each) for each in problem.hosts]
        unit = np.mean(problem.demands) * problem.graph.weights.mean()
        for sweep in range(_SWEEPS):
            if deadline.expired():
                break
            temperature = 0.7 * unit * max(1 - sweep / (_SWEEPS - 3), 0)
            for node, own in enumerate(allowed):
                costs = self._host_costs(hosts, node)
                costs[hosts[:node] + hosts[node + 1 :]] = np.inf
                hosts[node] = int(
                    own[(costs[own] - temperature * noise.gumbel(size=len(own))).argmin()]
                )
        return hosts

    def move(self, hosts: list[int], node: int) -> set[int]:
        """Move ``node`` in ``hosts``, perhaps by a swap. Return the links whose ends have moved."""
        problem, costs = self._problem, self._host_costs(hosts, node)
        node_on = {host: other for other, host in enumerate(hosts)}
        options = [
            host
            for host in problem.hosts[node]
            if host != hosts[node]
            and (host not in node_on or hosts[node] in problem.hosts[node_on[host]])
        ]
        if not options:
            return set()
        options.sort(key=costs.__getitem__)
        host = options[int(min(len(options), 10) * self._rng.random() ** 1.5)]
        moved = set(self.links_at[node])
        if host in node_on:
            hosts[node_on[host]] = hosts[node]
            moved.update(self.links_at[node_on[host]])
        hosts[node] = host
        return moved


def nearest_vacant_hosts(
    problem: EmbeddingProblem,
    hosts: Sequence[int],
    node: int,
    links: Sequence[int],
    weights: Weights,
) -> list[int]:
    """Return the vacant hosts of ``node``, sorted by the cost of its ``links`` from there."""
    costs = np.zeros(problem.graph.size)
    for link in links:
        far = hosts[sum(problem.ends[link]) - node]
        costs += max(problem.demands[link], 1) * problem.graph.distances(weights, [far])
    return sorted(
        (host for host in problem.hosts[node] if host not in hosts), key=costs.__getitem__
    )
