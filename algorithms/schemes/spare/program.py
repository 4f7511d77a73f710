"""The rows that Opt-ILP, Max-ILP and Min-ILP share: paths, routes, disjointness and cost."""

from itertools import combinations, product

from ...embedding.overlay import Overlay, OverlayLink, overlay_of
from ...embedding.overlay_ilp import OverlayProgram, Terms
from ...embedding.problem import EmbeddingProblem
from ...optimisation.milp import Variable, chosen
from ...units import UNITS
from .design import FailureScenario, SpareDesign, SpareOptions


class SpareProgram(OverlayProgram):
    """``spare`` has each overlay link's spare Mbit/s, which further rows must bound from below."""

    def __init__(self, problem: EmbeddingProblem, options: SpareOptions) -> None:
        self.links, self.k = range(len(problem.ends)), options.k
        self.overlay_links = list(
            product(self.links, range(options.k + 1 if options.augment else 1))
        )
        super().__init__(problem, self.overlay_links, optional=True, empty=True)
        self.demands = [demand / UNITS for demand in problem.demands]
        self.spare = {each: self.program.real(sum(self.demands)) for each in self.overlay_links}
        self._arcs = {
            (link, order): self._add_route(link) for link in self.links for order in range(self.k)
        }
        for link in self.links:
            self._keep_disjoint(link)
        self.cost = self._add_cost()

    def on_route(
        self, link: int, order: int, overlay_link: OverlayLink, factor: float = 1
    ) -> Terms:
        """Return terms that are ``factor`` if a link's ``order``-th route has the overlay link."""
        return [(x, factor) for x in self._arcs[link, order].get(overlay_link, ())]

    def reroutes_over(self, link: int, overlay_link: OverlayLink, factor: float = 1) -> Terms:
        """Return terms that are ``factor`` if any of a link's routes has the overlay link."""
        return [
            term
            for order in range(self.k)
            for term in self.on_route(link, order, overlay_link, factor)
        ]

    def _add_route(self, link: int) -> dict[OverlayLink, tuple[Variable, Variable]]:
        """Rows (3.5)."""
        program, ends = self.program, self.problem.ends
        arcs = {
            k: (program.binary(), program.binary()) for k in self.overlay_links if k != (link, 0)
        }
        for node, incident in enumerate(overlay_of(self.problem, arcs).incident):
            out = [(arcs[each], ends[each[0]][0] != node) for each, _ in incident]
            terms = [term for pair, back in out for term in ((pair[back], 1), (pair[not back], -1))]
            program.equal(terms, (node == ends[link][0]) - (node == ends[link][1]))
        return arcs

    def _keep_disjoint(self, link: int) -> None:
        """Rows (3.15), (3.26) and (3.27)."""
        others = [overlay_link for overlay_link in self.overlay_links if overlay_link != (link, 0)]
        for overlay_link in others:
            self.program.at_most(
                [*self.reroutes_over(link, overlay_link), (self.active[overlay_link], -1)], 0
            )
            meets = self.share_edge(frozenset([overlay_link, (link, 0)]))
            self.program.at_most([*self.reroutes_over(link, overlay_link), (meets, 1)], 1)
        for (first, second), one, other in product(combinations(range(self.k), 2), others, others):
            if one != other:
                terms = self.on_route(link, first, one) + self.on_route(link, second, other)
                self.program.at_most([*terms, (self.share_edge(frozenset([one, other])), 1)], 2)

    def _add_cost(self) -> Terms:
        """Add the capacity rows, and return the cost.

        Spare bandwidth is modelled as a flow along each overlay link's path. Its relaxation is far
        tighter than that of rows (3.18).
        """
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

    def add_scenario(self, scenario: FailureScenario) -> None:
        """Require enough spare bandwidth for what these failures reroute.

        The rows bind only if the overlay links of each failure do share an edge.
        """
        program, cut = self.program, sorted(frozenset().union(*scenario))
        hit = [link for link, rank in cut if not rank]
        meetings = [
            self.share_edge(overlay_links) for overlay_links in scenario if len(overlay_links) > 1
        ]
        broken = {key: program.real(1) for key in product(hit, range(self.k - 1))}
        for ((link, order), x), overlay_link in product(broken.items(), cut):
            program.at_most([*self.on_route(link, order, overlay_link), (x, -1)], 0)
        for overlay_link in self.overlay_links:
            terms: Terms = []
            for link in hit:
                terms += self.on_route(link, 0, overlay_link, self.demands[link])
                for order in range(1, self.k):
                    terms.append((tried := program.real(1), self.demands[link]))
                    before = [(broken[link, earlier], 1) for earlier in range(order)]
                    program.at_most(
                        [*self.on_route(link, order, overlay_link), *before, (tried, -1)], order
                    )
            # A big M: it relaxes the row if the overlay links of some failure share no edge.
            excess = [sum(self.demands[link] for link in hit)] * len(meetings)
            terms += zip(meetings, excess, strict=True)
            program.at_most([*terms, (self.spare[overlay_link], -1)], sum(excess))

    def design(self) -> SpareDesign:
        """Return the solution, with no spare bandwidth allocated yet."""
        hosts, paths = self.solution()
        routes: dict[int, list[tuple[OverlayLink, ...]]] = {link: [] for link in self.links}
        for (link, _), arcs in self._arcs.items():
            overlay_links = (each for each, pair in arcs.items() if any(map(chosen, pair)))
            route = Overlay(self.problem.ends, len(hosts), overlay_links).shortest_route(
                link, frozenset()
            )
            assert isinstance(route, tuple)
            routes[link].append(route)
        return SpareDesign(self.problem, hosts, paths, routes)
