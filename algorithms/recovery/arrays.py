"""Turn a recovery problem into the arrays of ``search_kernel``, and its answer back."""

import math

import numpy as np

from ..paths.routing import DELAY_SLACK
from ..units import UNITS, units
from .greedy import Ideal
from .problem import UNPLACED, RecoveryProblem, Solution
from .search_kernel import Assignment, RecoveryArrays


class PackedProblem:
    """The recoverable links of a problem and all its displaced nodes, as ``arrays``.

    Worths are in units of their mean. ``ideal_worth`` is that of the ideal recovery. Each worth is
    a multiple of ``worth_step``, but for the links without a penalty, which share ``token_worth``.
    """

    def __init__(self, problem: RecoveryProblem, ideal: Ideal) -> None:
        self._problem, self._links = problem, ideal.recoverable
        self._first_hosts = [hosts[0] if hosts else UNPLACED for hosts in ideal.hosts]
        graph, links = problem.graph, [problem.links[link] for link in ideal.recoverable]
        worths, ideal_worth = np.array([link.worth for link in links], np.float64), -ideal.score[0]
        if not worths.any():  # Then only the number of links counts.
            worths, ideal_worth = worths + 1, -ideal.score[1]
        mean, step = float(worths.mean()), max(math.gcd(*map(units, worths.tolist())), 1) / UNITS
        self.worth_step = min(step, float(worths[worths > 0].min())) / mean
        # Links without a penalty are worth saving too, but all together less than one step.
        token = self.worth_step / (len(links) + 1)
        self.token_worth = token * int((worths == 0).sum())
        self.ideal_worth = ideal_worth / mean + self.token_worth
        # Most links may use the same edges, and then share one array of weights.
        costs = {id(link.usable_weights): link.usable_weights for link in links}
        rows = {key: row for row, key in enumerate(costs)}
        networks = {node.key[0]: number for number, node in enumerate(problem.nodes)}
        max_delays = [np.inf if link.max_delay is None else link.max_delay for link in links]
        self.arrays = RecoveryArrays(
            *graph.arcs,
            edge_ends=graph.end_array,
            delays=graph.delays,
            free=problem.free,
            free_cpu=problem.cpu,
            costs=np.array(list(costs.values())),
            rows=np.array([rows[id(link.usable_weights)] for link in links], np.int64),
            ends=np.array([link.ends for link in links], np.int64),
            demands=np.array([link.demand for link in links], np.int64),
            worths=np.where(worths > 0, worths / mean, token),
            max_delays=np.array(max_delays, np.float64) + DELAY_SLACK,
            ideal_costs=np.array([ideal.costs[link] for link in self._links], np.float64),
            cpu=np.array([node.cpu for node in problem.nodes], np.int64),
            networks=np.array([networks[node.key[0]] for node in problem.nodes], np.int64),
            starts=np.cumsum([0, *map(len, ideal.hosts)], dtype=np.int64),
            hosts=np.array([host for own in ideal.hosts for host in own], np.int64),
            mean_demand=max(sum(link.demand for link in links) / len(links), 1.0),
        )

    def assignment(self, solution: Solution) -> Assignment:
        """Return ``solution`` as arrays."""
        problem, count = self._problem, len(self._links)
        hosts = zip(solution.hosts, self._first_hosts, strict=True)
        packed = Assignment(
            hosts=np.array([first if at == UNPLACED else at for at, first in hosts], np.int64),
            paths=np.zeros((count, problem.graph.size), np.int64),
            lengths=np.zeros(count, np.int64),
            left=solution.free.copy(),
        )
        for row, link in enumerate(self._links):
            if path := solution.paths[link]:
                packed.lengths[row] = len(path.links)
                packed.paths[row, : len(path.links)] = path.links
        return packed

    def solution(self, packed: Assignment) -> Solution:
        """Return the solution that ``packed`` describes."""
        problem, solution = self._problem, self._problem.empty_solution()
        hosts = packed.hosts.tolist()
        for row, link in enumerate(self._links):
            if packed.lengths[row] and (ends := problem.ends(hosts, link)):
                for node in problem.links[link].displaced_ends:
                    solution.hosts[node] = hosts[node]
                edges = packed.paths[row, : packed.lengths[row]].tolist()
                problem.set_path(solution, link, problem.graph.follow(ends[0], edges))
        # The search does not see the length of a link of bandwidth 0, and may miss the cheapest
        # path within a delay bound.
        for link, broken in enumerate(problem.links):
            if (path := solution.paths[link]) and (not broken.demand or broken.max_delay):
                problem.set_path(solution, link, None)
                cheapest = problem.route(problem.weights(solution.free, link), link, path.ends)
                problem.set_path(solution, link, cheapest or path)
        return solution
