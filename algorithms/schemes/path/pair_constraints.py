"""The variables and rows of one virtual link's two paths, for ``pairs_exact``."""

from collections import defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING

from ...embedding.ilp import add_route, trail_of
from ...paths import IndexedPath, PartialRouter
from ...resources.link_capacity import group_risk
from .shared_backup import Pairs, either_pool

if TYPE_CHECKING:
    from ...optimisation.milp import Flow, Program, Variable


def both_ways(flow: "Flow", step: int) -> "list[Variable]":
    """Return a flow's variables on one substrate link."""
    return [flow[arc] for arc in (2 * step, 2 * step + 1) if arc in flow]


class PairFlows:
    """A ``primary`` and a second path, of which ``spare`` is the part that leaves the primary.

    Only best effort lets them meet, and ``exposure`` then weighs where they do. ``risks`` has, by
    block and risk, variables that add up to 1 if that risk calls on the spare path in that block.
    """

    def __init__(
        self, program: "Program", pairs: Pairs, link: int, sits: "list[dict[int, Variable]]"
    ) -> None:
        problem = pairs.problem
        self._program, self._problem, self._link = program, problem, link
        self._blocks, self._partial = pairs.blocks, isinstance(problem.router, PartialRouter)
        self.primary = add_route(program, problem, link, sits, problem.free)
        room = either_pool(problem.account, pairs.shared)
        self._second = self.spare = add_route(program, problem, link, sits, room)
        self.exposure: list[tuple[Variable, float]] = []
        self.risks: defaultdict[int, dict[int, list[Variable]]] = defaultdict(dict)
        if self._partial:
            self._let_meet()
            self._bound_delay()
        for step, block in enumerate(self._blocks):
            self.risks[block][step] = used = both_ways(self.primary, step)
            program.at_most(((x, 1) for x in used + both_ways(self.spare, step)), 1)
        for node in range(problem.graph.size) if problem.router.node_disjoint else ():
            self._add_node(node, sits[problem.ends[link][1]])
        for group in range(len(problem.graph.groups)):
            self._add_group(group)

    def trails(self, hosts: list[int]) -> list[IndexedPath]:
        """Return the primary of a solution, and its spare paths."""
        primary, second = (
            trail_of(self._problem, self._link, hosts, f) for f in (self.primary, self._second)
        )
        joints = [0]
        for hop, links in enumerate(pairwise(second.links), 1):
            node, last = second.nodes[hop], second.nodes[joints[-1]]
            if node in primary.nodes[primary.nodes.index(last) :] and (
                self._problem.router.node_disjoint
                or self._blocks[links[0]] != self._blocks[links[1]]
                or not set(links).isdisjoint(primary.links)
            ):
                joints.append(hop)
        parts = (second.part(*span) for span in pairwise([*joints, len(second.links)]))
        return [primary, *(part for part in parts if part != primary.beside(part))]

    def _let_meet(self) -> None:
        program, weight = self._program, self._problem.weigh((1, 0))
        self.spare = {arc: program.binary() for arc in self._second}
        for arc, second in self._second.items():
            riding = [(second, 1), (self.spare[arc], -1)]
            program.at_most(riding + ([(self.primary[arc], -1)] if arc in self.primary else []), 0)
            program.at_most([(second, -1), (self.spare[arc], 1)], 0)
            self.exposure += [(x, sign * weight) for x, sign in riding]

    def _bound_delay(self) -> None:
        """Keep the delay bound with the slower of the two paths in every block."""
        if (bound := self._problem.request.links[self._link].max_delay) is None:
            return
        program, delays = self._program, self._problem.graph.delays
        slower = {block: program.real() for block in set(self._blocks)}
        for flow in self.primary, self._second:
            rows = {block: [(x, -1.0)] for block, x in slower.items()}
            for arc, x in flow.items():
                rows[self._blocks[arc // 2]].append((x, delays[arc // 2] * 1e3))
            for terms in rows.values():
                program.at_most(terms, 0)
        program.at_most(((x, 1) for x in slower.values()), bound * 1e3 + 1e-7)

    def _excuse(self, exposure: tuple[int, int]) -> "list[tuple[Variable, float]]":
        """Return the term by which best effort lets both paths cross something, at a price."""
        if not self._partial:
            return []
        self.exposure.append((x := self._program.binary(), self._problem.weigh(exposure)))
        return [(x, -1)]

    def _add_node(self, node: int, targets: "dict[int, Variable]") -> None:
        program, arcs = self._program, self._problem.graph.leaving(node)
        first, second = (
            [(flow[arc ^ 1], 1.0) for arc in arcs if arc in flow]
            for flow in (self.primary, self._second)
        )
        exempt = ([(targets[node], -1.0)] if node in targets else []) + self._excuse((1, 0))
        program.at_most(first + second + exempt, 1)
        transit = program.real(1)
        program.at_most([*first, *exempt, (transit, -1)], 0)
        for arc in arcs:
            self.risks[self._blocks[arc // 2]][~node] = [transit]

    def _add_group(self, group: int) -> None:
        program, excuse = self._program, self._excuse((0, 1))
        members = self._problem.graph.groups[group]
        for block in {self._blocks[step] for step in members}:
            steps, hit = [step for step in members if self._blocks[step] == block], program.real(1)
            for step in steps:
                program.at_most([(hit, -1), *((x, 1) for x in both_ways(self.primary, step))], 0)
                second = ((x, 1) for x in both_ways(self._second, step))
                program.at_most([(hit, 1), *second, *excuse], 1)
            called = program.real(1)
            spare = ((x, -1) for step in steps for x in both_ways(self.spare, step))
            program.at_most([(hit, 1), (called, -1), *spare], 0)
            self.risks[block][group_risk(group)] = [called]
