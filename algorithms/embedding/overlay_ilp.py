"""The part of an integer program that places nodes and routes overlay links."""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from ..optimisation.milp import ArcVariables, Program, SolveResult, Variable, chosen
from ..paths import IndexedPath
from .ilp import add_placement, add_route, hosts_of, path_of
from .overlay import OverlayLink, cheaper_than
from .problem import EmbeddingProblem

Terms = list[tuple[Variable, float]]


class OverlayProgram:
    """A placement, and a flow for each overlay link.

    ``active`` has a binary variable for each overlay link, which is 1 if the link exists. If
    parallels are ``optional``, the program decides that; all other links always exist.
    """

    def __init__(
        self,
        problem: EmbeddingProblem,
        overlay_links: Iterable[OverlayLink],
        *,
        optional: bool,
        empty: bool = False,
    ) -> None:
        """With ``empty``, parallels carry no traffic of their own, and may cross any live edge."""
        self.problem, self.program = problem, (program := Program())
        self.placement = add_placement(program, problem)
        self.share_edge = cache(self._share_edge)
        """Given overlay links, returns a variable that is 1 if some edge carries them all."""
        self.active: dict[OverlayLink, Variable] = {}
        self.flows: dict[OverlayLink, ArcVariables] = {}
        for link, rank in sorted(overlay_links):
            active = self.active[link, rank] = program.binary()
            placement = list(self.placement)
            if rank and optional:
                program.at_most([(active, 1), (self.active[link, rank - 1], -1)], 0)
                for end in problem.ends[link]:
                    placement[end] = self.part_of(end, active, 1)
            else:
                program.equal([(active, 1)], 1)
            room = (
                np.where(problem.usable_edges(), problem.demands[link], -1)
                if rank and empty
                else problem.free
            )
            self.flows[link, rank] = add_route(program, problem, link, placement, room)

    def part_of(self, node: int, amount: Variable, most: float) -> dict[int, Variable]:
        """Return a variable for each host of ``node``: ``amount`` on its host, and 0 elsewhere."""
        parts = {host: self.program.real() for host in self.placement[node]}
        self.program.equal([(amount, -1), *((x, 1) for x in parts.values())], 0)
        for host, x in parts.items():
            self.program.at_most([(x, 1), (self.placement[node][host], -most)], 0)
        return parts

    def use(self, overlay_link: OverlayLink, edge: int, factor: float = 1) -> Terms:
        """Return terms that add up to ``factor`` if the overlay link crosses ``edge``."""
        flow = self.flows[overlay_link]
        return [(flow[arc], factor) for arc in (2 * edge, 2 * edge + 1) if arc in flow]

    def _share_edge(self, overlay_links: frozenset[OverlayLink]) -> Variable:
        shared = self.program.real(1)
        for edge in range(len(self.problem.graph.ends)):
            terms = [term for each in sorted(overlay_links) for term in self.use(each, edge)]
            self.program.at_most([*terms, (shared, -1)], len(overlay_links) - 1)
        return shared

    def minimise(self, cost: Terms, known: float | None) -> SolveResult:
        """Solve for an embedding that is cheaper than the ``known`` one."""
        below = math.inf if known is None else cheaper_than(self.problem, known)
        return self.program.minimise(cost, below=below)

    def solution(self) -> tuple[list[int], dict[OverlayLink, IndexedPath]]:
        """Return the hosts, and the paths of the active overlay links."""
        hosts = hosts_of(self.placement)
        return hosts, {
            each: path_of(self.problem, each[0], hosts, flow)
            for each, flow in self.flows.items()
            if chosen(self.active[each])
        }
