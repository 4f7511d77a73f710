"""The paper's integer program, with placement. Rows (4) and (5) are added only where they bind.

A solution of the rows so far is optimal once every link that it calls protected gets its detours.
"""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

from ...embedding.ilp import add_placement, add_route, conclude, hosts_of, trail_of
from ...embedding.link_diagnosis import link_fault
from ...embedding.problem import Problem
from ...paths.detours import ceiling
from ...plans.model import Embedding, Rejection
from ...scheme import PoolOptions
from ...units import UNITS
from . import fast
from .mapping import Basic, hazards_of

if TYPE_CHECKING:
    from ...optimisation.milp import Flow, Variable

    Terms = list[tuple[Variable, float]]


def solve(problem: Problem, options: PoolOptions) -> Embedding | Rejection:
    """Return the least risk and then the least primary resources, or the best known in time."""
    best: Basic | None = fast.find(problem)
    if best is None and (fault := link_fault(problem)) is not None and fault.proven:
        return fault
    deadline, model = time.monotonic() + options.time_limit, _Model(problem)
    for objective in (model.risk, model.resources):
        while True:
            solved = model.program.minimise(objective, max(deadline - time.monotonic(), 1e-3))
            if not solved.found:
                return best.embedding() if best else conclude([], solved, options.time_limit)
            mapping, promised = model.mapping()
            best = best if best and best.score() < mapping.score() else mapping
            if not solved.proven:
                return best.embedding()
            if not (unkept := mapping.exposed() - promised):
                break
            for step in sorted(unkept):
                model.add_detours(step)
        model.settle()
    assert best is not None
    return replace(best.embedding(), optimal=True, gap=0.0)


class _Model:
    def __init__(self, problem: Problem) -> None:
        from ...optimisation.milp import Program

        self.problem, self.program = problem, (program := Program())
        graph, hazards = problem.graph, hazards_of(problem.graph)
        self._sits = add_placement(program, problem)
        self._flows = [
            add_route(program, problem, link, self._sits, problem.free)
            for link in range(len(problem.ends))
        ]
        unit = problem.free.max(initial=1)
        scarcity = graph.weights * unit / problem.free.clip(1)
        loaded = zip(problem.demands, self._flows, strict=True)
        self.resources = program.limit_loads(loaded, problem.free, scarcity.tolist())
        self._detours: dict[int, list[Flow]] = {}
        self._hazards = hazards
        self._exposed = {step: program.binary() for step in range(len(graph.ends))}
        self.risk: Terms = [(x, hazards[step]) for step, x in self._exposed.items()]

    def _load(self, flows: "list[Flow]", step: int) -> "Terms":
        return [
            (flow[arc], demand / UNITS)
            for demand, flow in zip(self.problem.demands, flows, strict=True)
            for arc in (2 * step, 2 * step + 1)
            if arc in flow
        ]

    def add_detours(self, risk: int) -> None:
        """Require a detour for every primary on the link ``risk``, unless it is exposed."""
        problem, program, graph = self.problem, self.program, self.problem.graph
        account = problem.account
        called = account.called_on([risk])
        room = ceiling(account, account.for_spares()) - called
        assert risk not in self._detours
        self._detours[risk] = []
        for link, primary in enumerate(self._flows):
            steps = [
                k for k, free in enumerate(room) if free >= problem.demands[link] and k != risk
            ]
            flow = {2 * step + way: program.binary() for step in steps for way in (0, 1)}
            self._detours[risk].append(flow)
            needed = program.binary()
            crossing = [(primary[arc], 1) for arc in (2 * risk, 2 * risk + 1) if arc in primary]
            program.at_most([*crossing, (self._exposed[risk], -1), (needed, -1)], 0)
            supply = dict(zip(graph.ends[risk], (-1, 1), strict=True))
            for node in range(graph.size):
                arcs = [arc for arc in graph.leaving(node) if arc in flow]
                terms = [(flow[arc], 1) for arc in arcs] + [(flow[arc ^ 1], -1) for arc in arcs]
                program.equal(terms + ([(needed, supply[node])] if node in supply else []), 0)
            if (max_delay := problem.request.links[link].max_delay) is not None:
                both = (pair for each in (primary, flow) for pair in each.items())
                milliseconds = [(x, graph.delays[arc // 2] * 1e3) for arc, x in both]
                program.at_most(milliseconds, (max_delay + graph.delays[risk]) * 1e3 + 1e-7)
        for step in range(len(graph.ends)):
            if spare := self._load(self._detours[risk], step):
                whole = account.free[step] + account.set_aside[step] - called[step]
                program.at_most(spare, (room[step] + 0.25) / UNITS)
                program.at_most(spare + self._load(self._flows, step), (whole + 0.25) / UNITS)

    def settle(self) -> None:
        """Keep the risk at its optimum from now on."""
        from ...optimisation.milp import chosen

        self.program.at_most(self.risk, sum(h for x, h in self.risk if chosen(x)) + 1e-7)

    def mapping(self) -> tuple[Basic, set[int]]:
        """Return the solution with all the detours that fit, and the links that it gave up on."""
        from ...optimisation.milp import chosen

        problem, graph = self.problem, self.problem.graph
        bare = Basic(problem, hosts_of(self._sits))
        for link, flow in enumerate(self._flows):
            bare.hold(link, trail_of(problem, link, bare.hosts, flow))
        given_up = {k for k, x in self._exposed.items() if chosen(x) or not self._hazards[k]}
        # The program's own detours may be needlessly long, so they serve only where others fail.
        mapping = bare.copy()
        for link in problem.widest_first():
            mapping.protect(link)
        if not (hard := (mapping.exposed() & self._detours.keys()) - given_up):
            return mapping, given_up
        for link, (primary, _, _) in list(bare.laid.items()):
            given = {}
            for step, start in zip(primary.links, primary.nodes, strict=False):
                if step in hard:
                    arcs = (arc for arc, x in self._detours[step][link].items() if chosen(x))
                    (trail,) = graph.decompose(arcs, *graph.ends[step], 1)
                    given[step] = trail if trail.nodes[0] == start else trail.reversed()
            bare.protect(link, given)
        for link in problem.widest_first():
            bare.protect(link)
        return bare, given_up
