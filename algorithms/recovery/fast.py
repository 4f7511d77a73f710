"""The ``fast`` recovery: a greedy pass, and then a local search where links compete.

If the pass of ``greedy`` scores as well as the ideal recovery, nothing more is done. Otherwise
``search_kernel`` improves it, in two phases. The first saves more links. It steers them round the
edges that the Lagrangian ``bound`` finds scarce, and ends as soon as that bound shows that no more
can be saved. The second lowers the cost.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from ..optimisation.deadline import OutOfTimeError, expired
from ..paths.kernels import Floats
from .arrays import PackedProblem
from .bound import lagrangian_bound
from .greedy import Greedy, Ideal
from .problem import RecoveryProblem, Solution
from .search_kernel import TOLERANCE, Assignment, RecoveryArrays, Strategy, negotiate

# The search may do _WORK / (substrate nodes + broken links + 60)**3 units of work. On a large
# substrate each is slow, and broken links seldom compete for the same bandwidth.
_WORK = 650_000_000_000
_WORK_PER_LINK = 100  # in one round, which starts from the best recovery so far
_PATIENCE = 16  # rounds that save no more, after which the first phase ends
_COST_ROUNDS = 4
_BOUND_STEPS = 60
_SAVE_MORE = Strategy(
    gain=2 * TOLERANCE,
    temperature=0.1,
    rise=0.05,
    decay=0.003,
    caution=0.1,
    exchange=0.5,
    mobility=0.4,
)
_COST_LESS = Strategy(
    gain=-TOLERANCE, temperature=1.5, rise=0.1, decay=0.008, caution=0.0, exchange=0.3, mobility=0.7
)


def solve(problem: RecoveryProblem) -> Solution:
    """Recover as much as possible, at a low cost.

    The work is bounded by a count, so equal input gives equal output unless the time
    limit ends the search.
    """
    greedy = Greedy(problem)
    first = greedy.solve()
    work = _WORK // (problem.graph.size + len(problem.links) + 60) ** 3
    if work < len(problem.links) or expired():
        return first
    try:
        ideal = greedy.ideal()
    except OutOfTimeError:
        return first
    if problem.score(first) <= (*ideal.score[:2], ideal.score[2] * (1 + 1e-7)):
        return first
    return min(first, _Search(problem, ideal, first, work).run(), key=problem.score)


class _Search:
    """Improves the solution ``first`` within so much ``work``."""

    def __init__(self, problem: RecoveryProblem, ideal: Ideal, first: Solution, work: int) -> None:
        self._packed, self._weights = PackedProblem(problem, ideal), problem.graph.weights
        self._arrays, self._best = self._packed.arrays, self._packed.assignment(first)
        self._links, self._work_left, self._seed = len(self._arrays.ends), work, 1

    def run(self) -> Solution:
        """Run both phases, and return the best solution."""
        # A link of mean demand pays 0.4 for an edge of mean cost.
        costs = self._weights * (0.4 / self._weights.mean() / self._arrays.mean_demand)
        if not self._has_saved(self._packed.ideal_worth):
            reserved = min(self._work_left // 3, _COST_ROUNDS * _WORK_PER_LINK * self._links)
            self._work_left -= reserved
            self._save_more(costs)
            self._work_left += reserved
        for _ in range(_COST_ROUNDS):
            self._round(costs, _COST_LESS)
        return self._packed.solution(self._best)

    def _save_more(self, costs: Floats) -> None:
        """Run rounds until the worth meets its bound, or stops growing."""
        # One round often saves all that the ideal recovery does, and then no bound is needed.
        self._round(costs / 4, _SAVE_MORE, enough=self._packed.ideal_worth)
        steps = min(_BOUND_STEPS, self._work_left // (3 * self._links))
        if steps <= 0 or self._has_saved(self._packed.ideal_worth):
            return
        self._work_left -= steps * self._links
        wanted = self._whole_steps(self._worth()) + self._packed.worth_step - TOLERANCE
        bound = lagrangian_bound(self._arrays, saved=self._worth(), wanted=wanted, steps=steps)
        most = self._whole_steps(bound.worth) + self._packed.token_worth
        most, stalled = min(most, bound.worth, self._packed.ideal_worth), 0
        tolls = 1.2 * bound.tolls + 0.03 / self._arrays.mean_demand
        while stalled < _PATIENCE and not self._has_saved(most):
            before = self._worth()
            self._round(tolls, _SAVE_MORE, enough=most)
            stalled = 0 if self._worth() > before + TOLERANCE else stalled + 1

    def _round(self, tolls: Floats, strategy: Strategy, enough: float = math.inf) -> None:
        """Search from the best recovery, if there is work and time left."""
        work = min(_WORK_PER_LINK * self._links, self._work_left)
        if work <= 0 or expired():
            return
        state, current = (Assignment(*(each.copy() for each in self._best)) for _ in range(2))
        self._seed = self._seed * 16807 % 2147483647
        limits = enough - TOLERANCE, work, self._seed
        self._work_left -= negotiate(
            self._arrays, state, current, self._best, tolls, strategy, *limits
        )

    def _worth(self) -> float:
        return float(self._arrays.worths[self._best.lengths > 0].sum())

    def _has_saved(self, worth: float) -> bool:
        return self._worth() >= worth - TOLERANCE

    def _whole_steps(self, worth: float) -> float:
        """Round a worth down to one that links with a penalty could add up to."""
        step = self._packed.worth_step
        return (worth + TOLERANCE) // step * step


@cache
def warm_up() -> None:
    """Load the compiled search and bound, so that no failure has to wait for that."""
    ints, floats, table = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 2), np.int64)
    fields: dict[str, Any] = dict.fromkeys(RecoveryArrays._fields, ints)
    fields |= dict.fromkeys(["delays", "worths", "max_delays", "ideal_costs"], floats)
    fields |= {"edge_ends": table, "ends": table, "costs": np.zeros((0, 0)), "mean_demand": 1.0}
    arrays, state = RecoveryArrays(**fields), Assignment(ints, table, ints, ints)
    negotiate(arrays, state, state, state, floats, _SAVE_MORE, 0.0, 0, 1)
    lagrangian_bound(arrays, saved=0.0, wanted=0.0, steps=1)
