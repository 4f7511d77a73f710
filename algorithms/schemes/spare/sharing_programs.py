"""Opt-ILP, Max-ILP and Min-ILP, which differ in the rows that size the spare bandwidth.

Opt-ILP gets the rows of a failure scenario only once a solution has too little spare bandwidth for
it.
"""

import math
from dataclasses import replace
from itertools import combinations, product

from ...embedding.overlay import OverlayLink
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...optimisation.milp import UNSOLVED, SolveResult
from .design import FailureScenario, Sharing, SpareDesign, SpareOptions
from .program import SpareProgram

_MOST_SEEDS = 200  # failure scenarios that Opt-ILP starts with


def solve_program(
    problem: EmbeddingProblem, options: SpareOptions, sharing: Sharing, best: SpareDesign | None
) -> tuple[SpareDesign | None, SolveResult]:
    """Return the program's design, or ``best`` if none is cheaper, and how the program ended."""
    k, bound, known = options.k, 0.0, set[frozenset[frozenset[OverlayLink]]]()
    try:
        if deadline.expired():
            return best, UNSOLVED
        model = SpareProgram(problem, options)
        {"exact": _add_opt_rows, "max": _add_max_rows, "min": _add_min_rows}[sharing](model)
        fresh = _first_scenarios(model) if sharing == "exact" else []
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
            free = design.allocate_spare(k, design.spare_by_rule(k, sharing))
            if design.fits(free) and (best is None or design.cost < best.cost):
                best = design
            if not solved.proven or (best and best.cost <= solved.value * (1 + 1e-7)):
                break
            fresh = [case for _, _, case in design.worst_cases(k) if frozenset(case) not in known]
            if not fresh:  # only by rounding
                solved = replace(solved, proven=False)
                break
    except deadline.OutOfTimeError:
        solved = UNSOLVED
    return best, replace(solved, bound=bound)


def _add_opt_rows(model: SpareProgram) -> None:
    """Opt-ILP: the spare bandwidth is at least each single demand that is rerouted over it."""
    for link, overlay_link in product(model.links, model.overlay_links):
        model.program.at_most(
            [
                *model.reroutes_over(link, overlay_link, model.demands[link]),
                (model.spare[overlay_link], -1),
            ],
            0,
        )


def _first_scenarios(model: SpareProgram) -> list[FailureScenario]:
    if model.k == 1 and math.comb(len(model.links), 2) <= _MOST_SEEDS:
        return [(frozenset([(a, 0), (b, 0)]),) for a, b in combinations(model.links, 2)]
    alone = [frozenset([overlay_link]) for overlay_link in model.overlay_links]
    if model.k > 1 and math.comb(len(alone), model.k) <= _MOST_SEEDS:
        return list(combinations(alone, model.k))
    return []


def _add_max_rows(model: SpareProgram) -> None:
    """Max-ILP: links that are rerouted over the same overlay link share no edge (3.22).

    Its spare bandwidth is therefore the sum of the ``k`` widest of them (3.28).
    """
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
            [(level, model.k), *((x, 1) for x in above), (model.spare[overlay_link], -1)], 0
        )


def _add_min_rows(model: SpareProgram) -> None:
    """Min-ILP: each overlay link reserves the sum of all links rerouted over it (3.23)."""
    for overlay_link in model.overlay_links:
        terms = [
            t
            for link in model.links
            for t in model.reroutes_over(link, overlay_link, model.demands[link])
        ]
        model.program.at_most([*terms, (model.spare[overlay_link], -1)], 0)
