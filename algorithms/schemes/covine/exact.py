"""CoViNE-opt, with its cuts added as they are violated, and CoViNE-ILP."""

import time
from collections.abc import Hashable
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

from ...embedding.ilp import conclude
from ...embedding.overlay import KOptions, OverlayLink, overlay_of
from ...embedding.problem import Problem
from ...plans.model import Embedding, Rejection
from ...units import UNITS
from . import fast
from .layout import Layout
from .paper import conflicting_sets

if TYPE_CHECKING:
    from ...embedding.overlay_ilp import OverlayProgram, Terms

_SMALL = 6  # virtual nodes, up to which every cut is there from the start


def _cost(model: "OverlayProgram") -> "Terms":
    problem = model.problem
    loaded = ((problem.demands[link], flow) for (link, _), flow in model.flows.items())
    return model.program.limit_loads(loaded, problem.free, problem.graph.costs)


def with_conflicts(problem: Problem, options: KOptions) -> Embedding | None:
    """Embed Algorithm 1's lanes at the least cost that its conflicts (2.19) allow."""
    from ...embedding.overlay_ilp import OverlayProgram

    conflicts = conflicting_sets(problem, options.k)
    model = OverlayProgram(problem, conflicts, optional=False)
    for lane, others in conflicts.items():
        for other, step in product(sorted(others), range(len(problem.graph.ends))):
            if lane < other:
                model.program.at_most(model.use(lane, step) + model.use(other, step), 1)
    if not model.program.minimise(_cost(model), options.time_limit).found:
        return None
    return Layout(problem, *model.solution()).embedding(options.k)


def optimum(problem: Problem, options: KOptions) -> Embedding | Rejection:
    """Return the cheapest embedding that stays connected, or the best known and its gap."""
    from ...embedding.overlay_ilp import OverlayProgram

    k, links, nodes = options.k, range(len(problem.ends)), len(problem.hosts)
    known = [layout for layout in [fast.find(problem, k)] if layout]
    model = OverlayProgram(problem, product(links, range(k + 1)), optional=True)
    cost, cuts, deadline = _cost(model), _Cuts(model, k), time.monotonic() + options.time_limit
    for number in range(1, 2 ** (nodes - 1)) if nodes <= _SMALL else ():
        cuts.add({node for node in range(nodes) if number >> node & 1})
    for node in range(nodes):
        cuts.add({node})
    bound = 0.0
    while True:
        solved = model.minimise(cost, deadline, known[0].cost / UNITS if known else None)
        bound = max(bound, solved.bound)
        if not solved.found:
            break
        layout = Layout(problem, *model.solution())
        if not (partings := [each for link in links for each in layout.partings(link, k)]):
            known.append(layout)
        if not partings or not solved.proven:
            break
        for failures, side in partings:
            cuts.add(side)
            cuts.forbid(side, [layout.users[steps[0]] for steps in failures])
    answers = [(layout.cost / UNITS, layout.embedding(k)) for layout in known]
    return conclude(answers, replace(solved, found=bool(known), bound=bound), options.time_limit)


class _Cuts:
    """The rows that keep a lane across each cut of the virtual network."""

    def __init__(self, model: "OverlayProgram", k: int) -> None:
        self._model, self._k = model, k
        self._overlay = overlay_of(model.problem, model.flows)
        self._done: set[frozenset[Hashable]] = set()

    def _is_new(self, *parts: Hashable) -> bool:
        new = frozenset(parts) not in self._done
        self._done.add(frozenset(parts))
        return new

    def add(self, side: set[int]) -> None:
        """Require ``k + 1`` lanes, of which ``k`` avoid any one substrate link."""
        model, lanes = self._model, self._overlay.crossing(side)
        if lanes and self._is_new(*lanes):
            present: Terms = [(model.active[lane], -1) for lane in lanes]
            model.program.at_most(present, -self._k - 1)
            for step in range(len(model.problem.graph.ends)):
                hit = [term for lane in lanes for term in model.use(lane, step)]
                model.program.at_most(present + hit, -self._k)

    def forbid(self, side: set[int], failures: list[frozenset[OverlayLink]]) -> None:
        """Unless another lane crosses, these sets of lanes must not each meet on a link."""
        model, left, groups = self._model, set(self._overlay.crossing(side)), []
        for lanes in failures:
            groups.append(lanes & left)
            left -= lanes
        meetings = [group for group in groups if len(group) > 1]
        if len(failures) > 1 and self._is_new(*meetings, tuple(sorted(left))):
            terms: Terms = [(model.together(group), 1) for group in meetings]
            terms += ((model.active[lane], -1) for lane in sorted(left))
            model.program.at_most(terms, len(meetings) - 1)
