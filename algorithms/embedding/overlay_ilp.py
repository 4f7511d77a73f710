"""An integer program's placement and a flow for each lane, of which parallels may be optional."""

import math
import time
from collections.abc import Iterable
from functools import cache

import numpy as np

from ..optimisation.milp import Flow, Program, Solved, Variable, chosen
from ..paths import IndexedPath
from ..units import UNITS
from .ilp import add_placement, add_route, hosts_of, trail_of
from .overlay import OverlayLink
from .problem import Problem

Terms = list[tuple[Variable, float]]


class OverlayProgram:
    """``active`` has a variable for each lane, which is 1 unless the lane is optional."""

    def __init__(
        self, problem: Problem, lanes: Iterable[OverlayLink], *, optional: bool, empty: bool = False
    ) -> None:
        """With ``empty``, parallels carry nothing of their own, and so may cross any live link."""
        self.problem, self.program = problem, (program := Program())
        self.sits = add_placement(program, problem)
        self.together = cache(self._together)
        """Given lanes, returns a variable that is 1 if some substrate link carries them all."""
        self.active: dict[OverlayLink, Variable] = {}
        self.flows: dict[OverlayLink, Flow] = {}
        for link, rank in sorted(lanes):
            active = self.active[link, rank] = program.binary()
            sits = list(self.sits)
            if rank and optional:
                program.at_most([(active, 1), (self.active[link, rank - 1], -1)], 0)
                for end in problem.ends[link]:
                    sits[end] = self.part_of(end, active, 1)
            else:
                program.equal([(active, 1)], 1)
            room = (
                np.where(problem.free > 0, problem.demands[link], 0)
                if rank and empty
                else problem.free
            )
            self.flows[link, rank] = add_route(program, problem, link, sits, room)

    def part_of(self, node: int, amount: Variable, most: float) -> dict[int, Variable]:
        """Return, for each host of ``node``, a variable that is ``amount`` if it sits there."""
        parts = {host: self.program.real() for host in self.sits[node]}
        self.program.equal([(amount, -1), *((x, 1) for x in parts.values())], 0)
        for host, x in parts.items():
            self.program.at_most([(x, 1), (self.sits[node][host], -most)], 0)
        return parts

    def use(self, lane: OverlayLink, step: int, factor: float = 1) -> Terms:
        """Return the terms that are ``factor`` if the lane crosses a substrate link."""
        flow = self.flows[lane]
        return [(flow[arc], factor) for arc in (2 * step, 2 * step + 1) if arc in flow]

    def _together(self, lanes: frozenset[OverlayLink]) -> Variable:
        both = self.program.real(1)
        for step in range(len(self.problem.graph.ends)):
            terms = [term for lane in sorted(lanes) for term in self.use(lane, step)]
            self.program.at_most([*terms, (both, -1)], len(lanes) - 1)
        return both

    def minimise(self, cost: Terms, deadline: float, known: float | None) -> Solved:
        """Solve for an embedding that is cheaper than the ``known`` one."""
        below, costs = math.inf, self.problem.graph.costs
        if known is not None:
            # With whole link costs, every embedding costs a multiple of this.
            whole = all(float(cost).is_integer() for cost in costs)
            grain = math.gcd(*self.problem.demands) * math.gcd(*map(int, costs)) / UNITS * whole
            below = known - max(0.99 * grain, 1e-7 * known, 1e-6)
        return self.program.minimise(cost, max(deadline - time.monotonic(), 1e-3), below)

    def solution(self) -> tuple[list[int], dict[OverlayLink, IndexedPath]]:
        """Return the hosts, and the paths of the active lanes."""
        hosts = hosts_of(self.sits)
        return hosts, {
            lane: trail_of(self.problem, lane[0], hosts, flow)
            for lane, flow in self.flows.items()
            if chosen(self.active[lane])
        }
