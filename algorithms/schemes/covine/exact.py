"""CoViNE-opt, with its cuts added as they are violated, and CoViNE-ILP."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

from ...embedding.ilp import best_answer
from ...embedding.overlay import KOptions, OverlayLink, overlay_of
from ...embedding.problem import EmbeddingProblem
from ...plans.model import Embedding, Rejection
from ...units import UNITS
from . import fast
from .overlay_embedding import OverlayEmbedding
from .paper import conflicting_sets

if TYPE_CHECKING:
    from ...embedding.overlay_ilp import OverlayProgram, Terms

_SMALL = 6  # virtual nodes, up to which the program has every cut from the start


def _cost(model: "OverlayProgram") -> "Terms":
    problem = model.problem
    loaded = ((problem.demands[link], flow) for (link, _), flow in model.flows.items())
    return model.program.limit_loads(loaded, problem.free, problem.graph.costs)


def with_conflicts(problem: EmbeddingProblem, options: KOptions) -> Embedding | None:
    """CoViNE-ILP: embed Algorithm 1's overlay links at the least cost that (2.19) allows."""
    from ...embedding.overlay_ilp import OverlayProgram

    conflicts = conflicting_sets(problem, options.k)
    model = OverlayProgram(problem, conflicts, optional=False)
    for overlay_link, others in conflicts.items():
        for other, edge in product(sorted(others), range(len(problem.graph.ends))):
            if overlay_link < other:
                model.program.at_most(model.use(overlay_link, edge) + model.use(other, edge), 1)
    if not model.program.minimise(_cost(model)).found:
        return None
    return OverlayEmbedding(problem, *model.solution()).embedding(options.k)


def optimum(problem: EmbeddingProblem, options: KOptions) -> Embedding | Rejection:
    """Return the cheapest embedding that stays connected, or the best known and its gap."""
    from ...embedding.overlay_ilp import OverlayProgram

    k, links, nodes = options.k, range(len(problem.ends)), len(problem.hosts)
    known = [state for state in [fast.find(problem, k)] if state]
    model = OverlayProgram(problem, product(links, range(k + 1)), optional=True)
    cost, cuts = _cost(model), _Cuts(model, k)
    for number in range(1, 2 ** (nodes - 1)) if nodes <= _SMALL else ():
        cuts.add({node for node in range(nodes) if number >> node & 1})
    for node in range(nodes):
        cuts.add({node})
    bound = 0.0
    while True:
        solved = model.minimise(cost, known[0].cost / UNITS if known else None)
        bound = max(bound, solved.bound)
        if not solved.found:
            break
        state = OverlayEmbedding(problem, *model.solution())
        if not (
            disconnections := [each for link in links for each in state.disconnections(link, k)]
        ):
            known.append(state)
        if not disconnections or not solved.proven:
            break
        for failures, side in disconnections:
            cuts.add(side)
            cuts.forbid(side, [state.users[edges[0]] for edges in failures])
    answers = [(state.cost / UNITS, state.embedding(k)) for state in known]
    return best_answer(answers, replace(solved, found=bool(known), bound=bound), options.time_limit)


class _Cuts:
    """The constraints that keep an overlay link alive across each cut of the virtual network."""

    def __init__(self, model: "OverlayProgram", k: int) -> None:
        self._model, self._k = model, k
        self._overlay = overlay_of(model.problem, model.flows)
        self._done: set[frozenset[Hashable]] = set()

    def _is_new(self, *parts: Hashable) -> bool:
        new = frozenset(parts) not in self._done
        self._done.add(frozenset(parts))
        return new

    def add(self, side: set[int]) -> None:
        """Require ``k + 1`` overlay links across a cut, of which ``k`` avoid any one edge."""
        model, overlay_links = self._model, self._overlay.crossing(side)
        if overlay_links and self._is_new(*overlay_links):
            present: Terms = [(model.active[overlay_link], -1) for overlay_link in overlay_links]
            model.program.at_most(present, -self._k - 1)
            for edge in range(len(model.problem.graph.ends)):
                hit = [term for each in overlay_links for term in model.use(each, edge)]
                model.program.at_most(present + hit, -self._k)

    def forbid(self, side: set[int], failures: list[frozenset[OverlayLink]]) -> None:
        """Rule out one combination of failures that disconnects ``side``.

        Each failure is a set of overlay links that share an edge. Unless a further overlay link
        crosses the cut, at least one of these sets must stop sharing an edge.
        """
        model, left, groups = self._model, set(self._overlay.crossing(side)), []
        for overlay_links in failures:
            groups.append(overlay_links & left)
            left -= overlay_links
        meetings = [group for group in groups if len(group) > 1]
        if len(failures) > 1 and self._is_new(*meetings, tuple(sorted(left))):
            terms: Terms = [(model.share_edge(group), 1) for group in meetings]
            terms += ((model.active[overlay_link], -1) for overlay_link in sorted(left))
            model.program.at_most(terms, len(meetings) - 1)
