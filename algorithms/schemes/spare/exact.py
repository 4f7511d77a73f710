"""Opt-ILP, with the failures that size the spare added as they bind; Max-ILP; and Min-ILP."""

import math
import time
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, product
from typing import TYPE_CHECKING

from ...embedding.ilp import conclude
from ...embedding.overlay import OverlayLink
from ...embedding.problem import Problem
from ...plans.model import Embedding, Rejection
from . import fast
from .design import Scenario, SpareOptions

if TYPE_CHECKING:
    from .program import SpareProgram

_MOST_SEEDS = 200  # failure scenarios that the program starts with


def optimum(problem: Problem, options: SpareOptions) -> Embedding | Rejection:
    """Return the cheapest embedding, or the best known and its gap when time runs out."""
    from .program import SpareProgram

    k, best = options.k, fast.find(problem, options)
    model, deadline = SpareProgram(problem, options), time.monotonic() + options.time_limit
    for link, lane in product(model.links, model.lanes):
        model.program.at_most(
            [*model.rides(link, lane, model.demands[link]), (model.spare[lane], -1)], 0
        )
    alone = [frozenset([lane]) for lane in model.lanes]
    known: set[frozenset[frozenset[OverlayLink]]] = set()
    fresh: list[Scenario] = []
    if k > 1 and math.comb(len(alone), k) <= _MOST_SEEDS:
        fresh += combinations(alone, k)
    if k == 1 and math.comb(len(model.links), 2) <= _MOST_SEEDS:
        fresh += ((frozenset([(a, 0), (b, 0)]),) for a, b in combinations(model.links, 2))
    bound = 0.0
    while True:
        for scenario in fresh:
            if frozenset(scenario) not in known:
                known.add(frozenset(scenario))
                model.add_scenario(scenario)
        solved = model.minimise(model.cost, deadline, best.cost if best else None)
        bound = max(bound, solved.bound)
        if not solved.found:
            break
        design = model.design()
        if design.fits(design.settle(k)) and (best is None or design.cost < best.cost):
            best = design
        if not solved.proven or (best and best.cost <= solved.value * (1 + 1e-7)):
            break
        fresh = [case for _, _, case in design.worst_cases(k) if frozenset(case) not in known]
        if not fresh:  # only by rounding
            solved = replace(solved, proven=False)
            break
    answers = [(best.cost, best.embedding())] if best else []
    return conclude(answers, replace(solved, found=bool(best), bound=bound), options.time_limit)


def max_sharing(problem: Problem, options: SpareOptions) -> Embedding | None:
    """Keep the riders of each lane apart (3.22), so that its spare is the ``k`` widest (3.28)."""
    from .program import SpareProgram

    model = SpareProgram(problem, options)
    program = model.program
    for lane in model.lanes:
        for one, other in combinations(model.links, 2):
            meets = model.together(frozenset([(one, 0), (other, 0)]))
            program.at_most([*model.rides(one, lane), *model.rides(other, lane), (meets, 1)], 2)
        # The sum of the k widest is the least of k times a level, plus all that is above it.
        level, above = program.real(), [program.real() for _ in model.links]
        for link, more in enumerate(above):
            program.at_most(
                [*model.rides(link, lane, model.demands[link]), (level, -1), (more, -1)], 0
            )
        program.at_most([(level, options.k), *((x, 1) for x in above), (model.spare[lane], -1)], 0)
    return _finish(model, options, options.k)


def min_sharing(problem: Problem, options: SpareOptions) -> Embedding | None:
    """Give each lane the sum of its riders (3.23)."""
    from .program import SpareProgram

    model = SpareProgram(problem, options)
    for lane in model.lanes:
        terms = [t for link in model.links for t in model.rides(link, lane, model.demands[link])]
        model.program.at_most([*terms, (model.spare[lane], -1)], 0)
    return _finish(model, options, len(model.links))


def _finish(model: "SpareProgram", options: SpareOptions, counted: int) -> Embedding | None:
    """Solve, and give each lane the spare of its ``counted`` widest riders."""
    if not model.program.minimise(model.cost, options.time_limit).found:
        return None
    design, riders = model.design(), defaultdict[OverlayLink, list[int]](list)
    for link, ways in design.ways.items():
        for lane in (lane for way in ways for lane in way):
            riders[lane].append(model.problem.demands[link])
    least = {lane: sum(sorted(own)[-counted:]) for lane, own in riders.items()}
    return design.embedding() if design.fits(design.settle(options.k, least)) else None
