"""Branch and bound over hosts, paths and backups. Given enough work, it proves the optimum."""

import math
from heapq import heappop, heappush
from itertools import count

from ...optimisation import deadline
from ...units import UNITS
from .branching import Branch, solve_branch, split
from .design import SpareDesign
from .subproblems import Relaxation, Subproblem

# For each queue, the share of its bound by which a branch is expected to rise for each conflict.
_SURCHARGES = 0.0, 0.07, 0.4
# The queues' shares of the work. Bounds prune nothing until an embedding is known.
_SHARES_AT_FIRST, _SHARES_LATER = (0.1, 0.45, 0.45), (0.35, 0.6, 0.05)


class Search:
    """Looks in a subproblem for an embedding that is cheaper than ``best``, which it replaces.

    Open branches stand in several queues that take turns. The first is by lower bound, and so leads
    to the proof. The others prefer branches with few conflicts, and so find embeddings early.
    """

    def __init__(self, relaxation: Relaxation, part: Subproblem, best: SpareDesign | None) -> None:
        self.relaxation, self.best = relaxation, best
        self._open: dict[int, Branch] = {}
        self._queues: list[list[tuple[float, int]]] = [[] for _ in _SURCHARGES]
        self._serial, self._turns = count(0, -1), [0.0] * len(_SURCHARGES)
        self._push(Branch(0.0, part))

    @property
    def _below(self) -> float:
        return self.best.cost * UNITS * (1 - 1e-9) if self.best else math.inf

    @property
    def _least(self) -> float:
        queue = self._queues[0]
        while queue and queue[0][1] not in self._open:
            heappop(queue)
        return queue[0][0] if queue else math.inf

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
            turn = self._turns.index(min(self._turns))
            _, serial = heappop(self._queues[turn])
            if (branch := self._open.pop(serial, None)) and branch.bound < self._below:
                try:
                    self._expand(branch)
                except deadline.OutOfTimeError:
                    self._push(branch)
                    return
            shares = _SHARES_LATER if self.best else _SHARES_AT_FIRST
            self._turns[turn] += (self.relaxation.work - before) / shares[turn]

    def _push(self, branch: Branch | None) -> None:
        if branch and branch.bound < self._below:
            serial = next(self._serial)  # It falls, so that the deepest of equals is first.
            self._open[serial] = branch
            for queue, surcharge in zip(self._queues, _SURCHARGES, strict=True):
                heappush(queue, (branch.bound * (1 + surcharge * branch.to_go), serial))

    def _expand(self, branch: Branch) -> None:
        """Solve a branch, or split it if it is solved. An embedding becomes the best."""
        if branch.allocation is None:
            self._push(solve_branch(self.relaxation, branch, self._below))
        elif branch.to_go:
            for each in split(self.relaxation, branch, self._below):
                self._push(each)
        else:
            self.best = self.relaxation.design(branch.part, branch.allocation)
