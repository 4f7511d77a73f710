"""Branch and bound over hosts, paths and backups. Given enough work, it proves the optimum."""

import math
from heapq import heappop, heappush
from itertools import count

from ...optimisation import deadline
from ...units import UNITS
from .branching import Branch, split
from .design import SpareDesign
from .subproblems import Relaxation, Subproblem

_DIVE = 60  # subproblems that one dive may split
_DIVE_WIDTH = 5  # branches that a dive solves before it takes the cheapest
_DIVING_AT_FIRST, _DIVING_LATER = 0.4, 0.1  # shares of the work, before and after an embedding


class Search:
    """Looks in a subproblem for an embedding that is cheaper than ``best``, which it replaces.

    It takes the branch of least bound first. A share of its work goes to *dives*, which follow a
    branch depth first so that an embedding is known early.
    """

    def __init__(self, relaxation: Relaxation, part: Subproblem, best: SpareDesign | None) -> None:
        self.relaxation, self.best = relaxation, best
        self._open: list[tuple[float, int, Branch]] = []
        self._serial, self._spent, self._dived = count(), 0, 0
        self._push(Branch(0.0, part))

    @property
    def _below(self) -> float:
        return self.best.cost * UNITS * (1 - 1e-9) if self.best else math.inf

    @property
    def finished(self) -> bool:
        """Whether no branch is left."""
        return not self._open or self._open[0][0] >= self._below

    @property
    def proven(self) -> bool:
        """Whether ``best`` is the optimum or, if it is None, there is no embedding."""
        return self.finished and self.relaxation.catalogue.exhaustive

    @property
    def bound(self) -> float:
        """A lower bound on the cost of any embedding."""
        if not self.relaxation.catalogue.exhaustive:
            return 0.0
        return min(self._open[0][0] if self._open else math.inf, self._below) / UNITS

    def run(self, work: float) -> None:
        """Go on until no branch is left, ``work`` more is done, or the time is up."""
        relaxation, end = self.relaxation, self.relaxation.work + work
        while not self.finished and not self._must_stop(end):
            before, (_, _, branch) = relaxation.work, heappop(self._open)
            share = _DIVING_LATER if self.best else _DIVING_AT_FIRST
            try:
                if branch.allocation is None:
                    self._push(*self._solved([branch]))
                elif self._dived <= share * self._spent:
                    self._dive(branch, end)
                    self._dived += relaxation.work - before
                else:
                    self._push(*self._split(branch))
            except deadline.OutOfTimeError:
                self._push(branch)
                return
            self._spent += relaxation.work - before

    def _must_stop(self, end: float) -> bool:
        late = deadline.expired() if self.best else deadline.overdue()
        return late or self.relaxation.work >= end

    def _push(self, *branches: Branch) -> None:
        below = self._below
        for branch in branches:
            if branch.bound < below:  # Among equal bounds, the newest and so the deepest is first.
                heappush(self._open, (branch.bound, -next(self._serial), branch))

    def _solved(self, branches: list[Branch]) -> list[Branch]:
        """Return the branches with their allocations, leaving out those that cannot gain."""
        solved = []
        for branch in (each for each in branches if each.bound < self._below):
            if branch.allocation or deadline.overdue():
                solved.append(branch)
            elif found := self.relaxation.solve(branch.part, branch.bound, self._below):
                solved.append(Branch(found[1].cost, *found))
        return solved

    def _split(self, branch: Branch) -> list[Branch]:
        """Return the branches of a solved one. If it is an embedding, it becomes the best."""
        bound, part, allocation = branch
        assert allocation is not None
        if bound >= self._below:
            return []
        branches = split(self.relaxation, part, allocation, self._below)
        if branches is None:
            self.best = self.relaxation.design(part, allocation)
        return branches or []

    def _dive(self, start: Branch, end: float) -> None:
        stack, best = [start], self.best
        for _ in range(_DIVE):
            if not stack or self.best is not best or self._must_stop(end):
                break
            branches = sorted(self._split(stack.pop()), key=lambda branch: branch.bound)
            self._push(*branches[_DIVE_WIDTH:])
            stack += sorted(self._solved(branches[:_DIVE_WIDTH]), key=lambda branch: -branch.bound)
        self._push(*stack)
