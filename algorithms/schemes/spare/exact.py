"""The thesis's three integer programs: Opt-ILP, Max-ILP and Min-ILP.

Opt-ILP gets the constraints of a failure scenario only once a solution has too little spare
bandwidth for it.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, product
from typing import TYPE_CHECKING

from ...embedding.ilp import best_answer
from ...embedding.overlay import OverlayLink
from ...embedding.problem import EmbeddingProblem
from ...plans.model import Embedding, Rejection
from . import fast
from .design import FailureScenario, SpareOptions

if TYPE_CHECKING:
    from .program import SpareProgram

_MOST_SEEDS = 200  # failure scenarios that the program starts with


def optimum(problem: EmbeddingProblem, options: SpareOptions) -> Embedding | Rejection:
    """Return the cheapest embedding, or the best known and its gap when time runs out."""
    from .program import SpareProgram

    k, best = options.k, fast.find(problem, options)
    model = SpareProgram(problem, options)
    for link, overlay_link in product(model.links, model.overlay_links):
        model.program.at_most(
            [
                *model.reroutes_over(link, overlay_link, model.demands[link]),
                (model.spare[overlay_link], -1),
            ],
            0,
        )
    alone = [frozenset([overlay_link]) for overlay_link in model.overlay_links]
    known: set[frozenset[frozenset[OverlayLink]]] = set()
    fresh: list[FailureScenario] = []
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
        solved = model.minimise(model.cost, best.cost if best else None)
        bound = max(bound, solved.bound)
        if not solved.found:
            break
        design = model.design()
        if design.fits(design.allocate_spare(k)) and (best is None or design.cost < best.cost):
            best = design
        if not solved.proven or (best and best.cost <= solved.value * (1 + 1e-7)):
            break
        fresh = [case for _, _, case in design.worst_cases(k) if frozenset(case) not in known]
        if not fresh:  # only by rounding
            solved = replace(solved, proven=False)
            break
    answers = [(best.cost, best.embedding())] if best else []
    return best_answer(answers, replace(solved, found=bool(best), bound=bound), options.time_limit)


def max_sharing(problem: EmbeddingProblem, options: SpareOptions) -> Embedding | None:
    """Max-ILP: links that are rerouted over the same overlay link share no edge (3.22).

    Its spare bandwidth is therefore the sum of the ``k`` widest of them (3.28).
    """
    from .program import SpareProgram

    model = SpareProgram(problem, options)
    program = model.program
    for overlay_link in model.overlay_links:
        for one, other in combinations(model.links, 2):
            meets = model.share_edge(frozenset([(one, 0), (other, 0)]))
            program.at_most(
                [
                    *model.reroutes_over(one, overlay_link),
                    *model.reroutes_over(other, overlay_link),
                    (meets, 1),
                ],
                2,
            )
        # The sum of the k widest is the least of k times a level, plus all that is above it.
        level, above = program.real(), [program.real() for _ in model.links]
        for link, more in enumerate(above):
            program.at_most(
                [
                    *model.reroutes_over(link, overlay_link, model.demands[link]),
                    (level, -1),
                    (more, -1),
                ],
                0,
            )
        program.at_most(
            [(level, options.k), *((x, 1) for x in above), (model.spare[overlay_link], -1)], 0
        )
    return _finish(model, options, options.k)


def min_sharing(problem: EmbeddingProblem, options: SpareOptions) -> Embedding | None:
    """Min-ILP: each overlay link reserves the sum of all links rerouted over it (3.23)."""
    from .program import SpareProgram

    model = SpareProgram(problem, options)
    for overlay_link in model.overlay_links:
        terms = [
            t
            for link in model.links
            for t in model.reroutes_over(link, overlay_link, model.demands[link])
        ]
        model.program.at_most([*terms, (model.spare[overlay_link], -1)], 0)
    return _finish(model, options, len(model.links))


def _finish(model: "SpareProgram", options: SpareOptions, counted: int) -> Embedding | None:
    """Solve, and give each overlay link spare bandwidth for its ``counted`` widest users."""
    if not model.program.minimise(model.cost).found:
        return None
    design, rerouted = model.design(), defaultdict[OverlayLink, list[int]](list)
    for link, routes in design.routes.items():
        for overlay_link in (overlay_link for route in routes for overlay_link in route):
            rerouted[overlay_link].append(model.problem.demands[link])
    least = {overlay_link: sum(sorted(own)[-counted:]) for overlay_link, own in rerouted.items()}
    return design.embedding() if design.fits(design.allocate_spare(options.k, least)) else None
