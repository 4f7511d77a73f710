"""The first pass of the ``fast`` recovery, and the ideal recovery that it is measured against.

A link's *ideal* path is the cheapest one that it could have if it were the only broken link. In the
*ideal recovery*, each displaced node has the host where the ideal paths of its links score best.
These need not fit together, but no recovery scores better.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..optimisation.deadline import OutOfTimeError, check, overdue
from ..paths import IndexedPath, Weights
from ..paths.routing import DELAY_SLACK
from ..units import LEAST_BANDWIDTH
from .problem import UNPLACED, RecoveryProblem, Score, Solution

_WIDTH = 6  # how many hosts are tried with real routes before one is chosen


class Ideal(NamedTuple):
    """The ideal recovery. Its cost may be too low where a delay bound rules out cheap paths.

    ``hosts`` has each displaced node's hosts, the best first. ``costs`` has the cost of one Mbit/s
    on each link's path. ``recoverable`` are the links that have a path from any of the hosts.
    """

    score: Score
    hosts: list[list[int]]
    costs: list[float]
    recoverable: list[int]


class Greedy:
    """The first pass over a problem. It keeps its searches, which :meth:`ideal` needs too."""

    def __init__(self, problem: RecoveryProblem) -> None:
        self.problem, self.links = problem, problem.links
        self._ideals: dict[tuple[int, tuple[int, int]], IndexedPath | None] = {}
        self._distances: dict[tuple[int, float | None, tuple[int, ...]], Weights] = {}

    def solve(self) -> Solution:
        """Take displaced nodes and independent links together, the most worth per Mbit/s first."""
        problem, solution = self.problem, self.problem.empty_solution()
        # A job is a displaced node or None, and the links that it is to recover.
        jobs: list[tuple[int | None, list[int]]] = [
            *((None, [i]) for i, link in enumerate(self.links) if not link.displaced_ends),
            *((i, node.links) for i, node in enumerate(problem.nodes)),
        ]

        def urgency(links: list[int]) -> float:
            return -sum(map(self._worth_per_megabit, links)) / len(links)

        with suppress(OutOfTimeError):
            for node, links in sorted(jobs, key=lambda job: urgency(job[1])):
                check()
                if node is None:
                    self._route(solution, links)
                else:
                    self._place(solution, node)
        return solution

    def ideal(self) -> Ideal:
        """Return the ideal recovery, or raise ``OutOfTimeError``."""
        problem, unplaced = self.problem, [UNPLACED] * len(self.problem.nodes)
        rankings = [self._ranked(unplaced, node) for node in range(len(unplaced))]
        hosts = [[host for _, host in ranked] for ranked in rankings]
        worth, count, cost, costs, recoverable = 0.0, 0, 0.0, [], []
        for link, broken in enumerate(self.links):
            check()
            if not broken.displaced_ends:
                path = self._ideal_path(link, broken.ends)
                own = least = problem.graph.cost([path]) if path else np.inf
            else:
                one, other = ([end] if end >= 0 else hosts[~end] for end in sorted(broken.ends))
                distances = self._distance(link, other)[one]
                least = distances.min(initial=np.inf)
                own = distances[0] if one and len(broken.displaced_ends) == 1 else least
            costs.append(float(own))
            recoverable += [link] * bool(least < np.inf)
            if own < np.inf:
                worth, count, cost = worth - broken.worth, count - 1, cost + own * broken.bandwidth
        return Ideal((round(worth, 9), count, cost), hosts, costs, recoverable)

    def _ideal_path(self, link: int, ends: tuple[int, int]) -> IndexedPath | None:
        if (link, ends) not in self._ideals:
            weights = self.problem.weights(self.problem.free, link)
            self._ideals[link, ends] = self.problem.route(weights, link, ends)
        return self._ideals[link, ends]

    def _route(self, solution: Solution, links: Iterable[int]) -> None:
        """Route ``links``, on their ideal paths where those fit."""
        problem, free, incident = self.problem, solution.free, self.problem.graph.incident
        for link in links:
            ends = problem.ends(solution.hosts, link)
            if ends and not overdue() and (path := self._ideal_path(link, ends)):
                demand = self.links[link].demand
                if all(free[step] >= demand for step in path.links):
                    problem.set_path(solution, link, path)
                elif all(any(free[step] >= demand for step, _ in incident[end]) for end in ends):
                    path = problem.route(problem.weights(free, link), link, ends)
                    problem.set_path(solution, link, path)

    def _ranked(self, hosts: list[int], node: int) -> list[tuple[Score, int]]:
        """Return a node's hosts, best first, each with the score of the node's ideal paths.

        Links whose other end has none of the ``hosts`` yet do not count.
        """
        own = self.problem.nodes[node]
        worth, count, cost = np.zeros((3, len(own.hosts)))
        for link in own.links:
            far_end = sum(self.links[link].ends) - ~node
            far_end = far_end if far_end >= 0 else hosts[~far_end]
            if far_end != UNPLACED and own.hosts:
                distance = self._distance(link, [far_end])[own.hosts]
                reached = np.isfinite(distance)
                worth -= reached * self.links[link].worth
                count -= reached
                cost += np.where(reached, distance, 0) * self.links[link].bandwidth
        scores = zip(worth.round(9).tolist(), count.tolist(), cost.tolist(), strict=True)
        return sorted(zip(scores, own.hosts, strict=True))

    def _distance(self, link: int, sources: list[int]) -> Weights:
        """Return the least cost from ``sources`` to each host, or infinity beyond ``max_delay``."""
        graph, broken = self.problem.graph, self.links[link]
        key = broken.demand, broken.max_delay, tuple(sources)
        if key not in self._distances:
            check()
            weights = self.problem.weights(self.problem.free, link)
            self._distances[key] = graph.distances(weights, sources)
            if broken.max_delay is not None:
                delays = graph.distances(np.where(weights < np.inf, graph.delays, np.inf), sources)
                self._distances[key][delays > broken.max_delay + DELAY_SLACK] = np.inf
        return self._distances[key]

    def _worth_per_megabit(self, link: int) -> float:
        return self.links[link].worth / max(self.links[link].bandwidth, LEAST_BANDWIDTH)

    def _place(self, solution: Solution, node: int) -> None:
        """Put a node on the host where its links score best when routed on what is really free."""
        problem = self.problem
        links = sorted(problem.nodes[node].links, key=lambda link: -self._worth_per_megabit(link))
        tried: list[tuple[Score, int, list[IndexedPath | None]]] = []
        for bound, host in self._ranked(solution.hosts, node):
            check()
            least = min((score for score, _, _ in tried), default=None)
            if least and (least <= bound or len(tried) >= (_WIDTH if least[1] else 5 * _WIDTH)):
                break
            if problem.can_host(solution.hosts, node, host):
                solution.hosts[node] = host
                self._route(solution, links)
                tried.append((problem.score(solution, links), host, solution.paths.copy()))
                for link in links:
                    problem.set_path(solution, link, None)
        if tried:
            _, solution.hosts[node], paths = min(tried, key=lambda each: each[:2])
            for link in links:
                problem.set_path(solution, link, paths[link])
