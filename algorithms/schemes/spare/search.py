"""Branch and bound over hosts, paths and backups. Given enough work, it proves the optimum."""

import math
from heapq import heappop, heappush
from itertools import count

from ...optimisation import deadline
from ...units import UNITS
from .branching import Branch, solve_branch, split
from .design import SpareDesign
from .subproblems import Relaxation, Subproblem

_SURCHARGE = 0.07  # the share of its bound that a branch is expected to rise by, for each conflict
_SHARE = 0.65  # of the work, for the queue that prefers few conflicts


class Search:
    """Looks in a subproblem for an embedding that is cheaper than ``best``, which it replaces.

    Open branches stand in two queues that take turns. One is by lower bound, and so leads to the
    proof. The other prefers branches with few conflicts, and so finds good embeddings early.
    """

    def __init__(self, relaxation: Relaxation, part: Subproblem, best: SpareDesign | None) -> None:
        self.relaxation, self.best = relaxation, best
        self._open: dict[int, Branch] = {}
        self._by_bound, self._by_estimate = list[tuple[float, int]](), list[tuple[float, int]]()
        self._serial, self._lead = count(0, -1), 0.0
        self._push(Branch(0.0, part))

    @property
    def _below(self) -> float:
        return self.best.cost * UNITS * (1 - 1e-9) if self.best else math.inf

    @property
    def _least(self) -> float:
        while self._by_bound and self._by_bound[0][1] not in self._open:
            heappop(self._by_bound)
        return self._by_bound[0][0] if self._by_bound else math.inf

    @property
    def finished(self) -> bool:
        """Whether no branch is left."""
        return self._least >= self._below

    @property
    def proven(self) -> bool:
        """Whether ``best`` is the optimum or, if it is None, there is no embedding."""
        return self.finished and self.relaxation.catalogue.exhaustive

    @property
    def bound(self) -> float:
        """A lower bound on the cost of any embedding."""
        exhaustive = self.relaxation.catalogue.exhaustive
        return min(self._least, self._below) / UNITS if exhaustive else 0.0

    def run(self, work: float) -> None:
        """Go on until no branch is left, ``work`` more is done, or the time is up."""
        end = self.relaxation.work + work
        while not self.finished and (before := self.relaxation.work) < end:
            if deadline.expired() if self.best else deadline.overdue():
                return
            by_estimate = self._lead <= 0
            _, serial = heappop(self._by_estimate if by_estimate else self._by_bound)
            if (branch := self._open.pop(serial, None)) and branch.bound < self._below:
                try:
                    self._expand(branch)
                except deadline.OutOfTimeError:
                    self._push(branch)
                    return
            self._lead += (self.relaxation.work - before) * (1 - _SHARE if by_estimate else -_SHARE)

    def _push(self, branch: Branch | None) -> None:
        if branch and branch.bound < self._below:
            serial = next(self._serial)  # It falls, so that the deepest of equals is first.
            self._open[serial] = branch
            heappush(self._by_bound, (branch.bound, serial))
            heappush(self._by_estimate, (branch.bound * (1 + _SURCHARGE * branch.to_go), serial))

    def _expand(self, branch: Branch) -> None:
        """Solve a branch, or split it if it is solved. An embedding becomes the best."""
        if branch.allocation is None:
            self._push(solve_branch(self.relaxation, branch, self._below))
        elif branch.to_go:
            for each in split(self.relaxation, branch, self._below):
                self._push(each)
        else:
            self.best = self.relaxation.design(branch.part, branch.allocation)
