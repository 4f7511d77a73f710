"""The ``fast`` recovery: a greedy pass, and then simulated annealing where links compete.

If the pass of ``greedy`` scores as well as the ideal recovery, nothing more is done. Otherwise
``search_kernel`` ruins and recreates it, in two phases. The first saves more links. It steers them
round the edges that the Lagrangian ``bound`` finds scarce, and ends as soon as that bound shows
that no more can be saved. The second lowers the cost.
"""

import math
from functools import cache
from itertools import cycle

import numpy as np

from ..optimisation.deadline import OutOfTimeError, expired
from ..paths.kernels import Floats
from .arrays import PackedProblem
from .bound import lagrangian_bound
from .greedy import Greedy, Ideal
from .problem import RecoveryProblem, Solution
from .search_kernel import Assignment, RecoveryArrays, anneal, relax

# The search may run _WORK / (substrate nodes + broken links + 60)**3 path searches. On a large
# substrate each search is slow, and broken links seldom compete for the same bandwidth.
_WORK = 330_000_000_000
_PATIENCE = 14  # rounds of annealing that save no more, after which the first phase ends
_COST_ROUNDS = 2
_BOUND_STEPS = 60
_TOLERANCE = 1e-7  # in units of the mean worth


def solve(problem: RecoveryProblem) -> Solution:
    """Recover as much as possible, at a low cost.

    The work is bounded by counting path searches, so equal input gives equal output unless the time
    limit ends the search.
    """
    greedy = Greedy(problem)
    first = greedy.solve()
    searches = _WORK // (problem.graph.size + len(problem.links) + 60) ** 3
    if searches < len(problem.links) or expired():
        return first
    try:
        ideal = greedy.ideal()
    except OutOfTimeError:
        return first
    if problem.score(first) <= (*ideal.score[:2], ideal.score[2] * (1 + 1e-7)):
        return first
    return min(first, _Search(problem, ideal, first, searches).run(), key=problem.score)


class _Search:
    """Improves the solution ``first`` within so many path ``searches``."""

    def __init__(
        self, problem: RecoveryProblem, ideal: Ideal, first: Solution, searches: int
    ) -> None:
        self._problem, self._packed = problem, PackedProblem(problem, ideal)
        self._arrays, self._best = self._packed.arrays, self._packed.assignment(first)
        self._searches_left, self._seed = searches, 1
        self._links = len(self._arrays.ends)
        self._round = 6 * self._links * (self._links + 10)  # path searches
        self._mean_demand = max(float(self._arrays.demands.mean()), 1.0)

    def run(self) -> Solution:
        # The cost of an average link on an average edge is far below the worth of any link.
        unit, weights = float(self._arrays.worths.min()) / 100, self._problem.graph.weights
        costs = weights * (unit / weights.mean() / self._mean_demand)
        # A short search often saves all that the ideal recovery does, and no bound is needed.
        self._anneal(costs, unit, 20 * self._links, enough=self._packed.ideal_worth)
        if not self._has_saved(self._packed.ideal_worth):
            reserved = min(self._searches_left // 4, _COST_ROUNDS * self._round)
            self._searches_left -= reserved
            self._save_more()
            self._searches_left += reserved
        for _ in range(_COST_ROUNDS):
            self._anneal(costs, unit, self._round)
        return self._packed.solution(self._best)

    def _save_more(self) -> None:
        """Anneal in rounds until the worth meets its bound, or stops growing."""
        problem, step = self._problem, self._packed.worth_step
        steps = min(_BOUND_STEPS, self._searches_left // (3 * self._links))
        self._searches_left -= steps * self._links
        saved = math.floor((self._worth() + _TOLERANCE) / step) * step
        wanted = saved + step - _TOLERANCE
        bound = lagrangian_bound(
            self._arrays, problem.free, problem.cpu, saved=saved, wanted=wanted, steps=steps
        )
        most = math.floor((min(bound.worth, self._packed.ideal_worth) + _TOLERANCE) / step) * step
        # The rounds differ in how far they trust the bound's tolls. Every other one is cooler, so
        # that links of little worth count too.
        temperatures, stalled = (1.0, float(self._arrays.worths.min()) ** 0.7), 0
        for trust, temperature in zip(cycle((0.5, 0.2, 0.8)), cycle(temperatures)):
            before, hop = self._worth(), 0.05 * temperature / self._mean_demand
            self._anneal(trust * bound.tolls + hop, temperature, self._round, enough=most)
            stalled = 0 if self._worth() > before + _TOLERANCE else stalled + 1
            if stalled == _PATIENCE or self._has_saved(most):
                return

    def _worth(self) -> float:
        return float(self._arrays.worths[self._best.lengths > 0].sum())

    def _has_saved(self, worth: float) -> bool:
        return self._worth() >= worth - _TOLERANCE

    def _anneal(
        self, tolls: Floats, temperature: float, searches: int, enough: float = math.inf
    ) -> None:
        """Anneal from the best recovery, unless that is worth ``enough`` or the work is used up."""
        searches = min(searches, self._searches_left)
        if searches <= 0 or self._has_saved(enough) or expired():
            return
        state, current = (Assignment(*(each.copy() for each in self._best)) for _ in range(2))
        self._seed = self._seed * 16807 % 2147483647
        limits = temperature, enough - _TOLERANCE, searches, self._seed
        self._searches_left -= anneal(
            self._arrays, state, current, self._best, self._problem.free, tolls, *limits
        )


@cache
def warm_up() -> None:
    """Load the compiled search, so that no failure has to wait for that."""
    ints, floats, table = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 2), np.int64)
    fields = dict.fromkeys(RecoveryArrays._fields, ints) | {"edge_ends": table, "ends": table}
    reals = dict.fromkeys(["delays", "worths", "max_delays", "ideal_costs"], floats)
    arrays = RecoveryArrays(**{**fields, **reals, "costs": np.zeros((0, 0))})
    state = Assignment(ints, table, ints, ints, ints)
    anneal(arrays, state, state, state, ints, floats, 0.0, 0.0, 0, 1)
    relax(arrays, ints, floats, floats, floats, floats)
