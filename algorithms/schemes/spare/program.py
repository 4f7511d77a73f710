"""The rows that Opt-ILP, Max-ILP and Min-ILP share: lanes, ways, disjointness and cost."""

from itertools import combinations, product

from ...embedding.overlay import Overlay, OverlayLink, overlay_of
from ...embedding.overlay_ilp import OverlayProgram, Terms
from ...embedding.problem import Problem
from ...optimisation.milp import Variable, chosen
from ...units import UNITS
from .design import Design, Scenario, SpareOptions


class SpareProgram(OverlayProgram):
    """``spare`` has each lane's Mbit/s, which further rows must bound from below."""

    def __init__(self, problem: Problem, options: SpareOptions) -> None:
        self.links, self.k = range(len(problem.ends)), options.k
        self.lanes = list(product(self.links, range(options.k + 1 if options.augment else 1)))
        super().__init__(problem, self.lanes, optional=True, empty=True)
        self.demands = [demand / UNITS for demand in problem.demands]
        self.spare = {lane: self.program.real(sum(self.demands)) for lane in self.lanes}
        self._arcs = {
            (link, place): self._add_way(link) for link in self.links for place in range(self.k)
        }
        for link in self.links:
            self._keep_apart(link)
        self.cost = self._add_cost()

    def on(self, link: int, place: int, lane: OverlayLink, factor: float = 1) -> Terms:
        """Return the terms that are ``factor`` if a link's way of this ``place`` has the lane."""
        return [(x, factor) for x in self._arcs[link, place].get(lane, ())]

    def rides(self, link: int, lane: OverlayLink, factor: float = 1) -> Terms:
        """Return the same for any of the link's ways."""
        return [term for place in range(self.k) for term in self.on(link, place, lane, factor)]

    def _add_way(self, link: int) -> dict[OverlayLink, tuple[Variable, Variable]]:
        """Rows (3.5)."""
        program, ends = self.program, self.problem.ends
        arcs = {k: (program.binary(), program.binary()) for k in self.lanes if k != (link, 0)}
        for node, near in enumerate(overlay_of(self.problem, arcs).near):
            out = [(arcs[lane], ends[lane[0]][0] != node) for lane, _ in near]
            terms = [term for pair, back in out for term in ((pair[back], 1), (pair[not back], -1))]
            program.equal(terms, (node == ends[link][0]) - (node == ends[link][1]))
        return arcs

    def _keep_apart(self, link: int) -> None:
        """Rows (3.15), (3.26) and (3.27)."""
        others = [lane for lane in self.lanes if lane != (link, 0)]
        for lane in others:
            self.program.at_most([*self.rides(link, lane), (self.active[lane], -1)], 0)
            meets = self.together(frozenset([lane, (link, 0)]))
            self.program.at_most([*self.rides(link, lane), (meets, 1)], 1)
        for (first, second), one, other in product(combinations(range(self.k), 2), others, others):
            if one != other:
                terms = self.on(link, first, one) + self.on(link, second, other)
                self.program.at_most([*terms, (self.together(frozenset([one, other])), 1)], 2)

    def _add_cost(self) -> Terms:
        """The spare flows along each lane. That binds far more tightly than rows (3.18)."""
        problem, program, graph = self.problem, self.program, self.problem.graph
        loads: list[Terms] = [[] for _ in graph.ends]
        for (link, rank), flow in self.flows.items():
            most = sum(self.demands) - (0 if rank else self.demands[link])
            amounts = {arc: program.real() for arc in flow}
            for arc, x in flow.items():
                program.at_most(
                    [(amounts[arc], 1), (x, -min(most, problem.free[arc // 2] / UNITS))], 0
                )
                loads[arc // 2] += [(amounts[arc], 1), (x, 0 if rank else self.demands[link])]
            source, target = (
                self.part_of(end, self.spare[link, rank], most) for end in problem.ends[link]
            )
            for node in range(graph.size):
                arcs = [arc for arc in graph.leaving(node) if arc in flow]
                out: Terms = [(amounts[arc], 1) for arc in arcs]
                terms: Terms = out + [(amounts[arc ^ 1], -1) for arc in arcs]
                terms += [
                    (at[node], sign) for at, sign in ((source, -1), (target, 1)) if node in at
                ]
                program.equal(terms, 0)
                if node in source and node in target:
                    program.at_most([(source[node], 1), *((x, -1) for x, _ in out)], 0)
        for terms, free in zip(loads, problem.free, strict=True):
            program.at_most(terms, (max(free, 0) + 0.25) / UNITS)
        return [
            (x, f * cost) for terms, cost in zip(loads, graph.costs, strict=True) for x, f in terms
        ]

    def add_scenario(self, scenario: Scenario) -> None:
        """Bound every spare by what these failures send it, if each one's lanes do meet."""
        program, cut = self.program, sorted(frozenset().union(*scenario))
        hit = [link for link, rank in cut if not rank]
        meetings = [self.together(lanes) for lanes in scenario if len(lanes) > 1]
        broken = {key: program.real(1) for key in product(hit, range(self.k - 1))}
        for ((link, place), x), lane in product(broken.items(), cut):
            program.at_most([*self.on(link, place, lane), (x, -1)], 0)
        for lane in self.lanes:
            terms: Terms = []
            for link in hit:
                terms += self.on(link, 0, lane, self.demands[link])
                for place in range(1, self.k):
                    terms.append((tried := program.real(1), self.demands[link]))
                    before = [(broken[link, earlier], 1) for earlier in range(place)]
                    program.at_most([*self.on(link, place, lane), *before, (tried, -1)], place)
            # If a failure's lanes do not meet, they cost the bound no more than they could add.
            excess = [sum(self.demands[link] for link in hit)] * len(meetings)
            terms += zip(meetings, excess, strict=True)
            program.at_most([*terms, (self.spare[lane], -1)], sum(excess))

    def design(self) -> Design:
        """Return the solution, with no spare yet."""
        hosts, trails = self.solution()
        ways: dict[int, list[tuple[OverlayLink, ...]]] = {link: [] for link in self.links}
        for (link, _), arcs in self._arcs.items():
            lanes = (lane for lane, pair in arcs.items() if any(map(chosen, pair)))
            way = Overlay(self.problem.ends, len(hosts), lanes).way(link, frozenset())
            assert isinstance(way, tuple)
            ways[link].append(way)
        return Design(self.problem, hosts, trails, ways)
