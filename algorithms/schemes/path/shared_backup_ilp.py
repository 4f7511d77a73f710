"""The integer program for backups that are shared, come from a pool, or are best effort.

With shared backups, this is the thesis's SN-ILP.
"""

import math
from collections.abc import Iterator

from ...embedding.ilp import add_placement, best_answer, hosts_of
from ...optimisation.deadline import OutOfTimeError, limited_to, seconds_left
from ...optimisation.milp import ONLY_PROVE, UNSOLVED, Program, SolveResult, Variable
from ...plans.model import Embedding, Rejection
from ...units import UNITS
from .pair_constraints import PairFlows, both_directions
from .shared_backup import PairEmbedding, PairRouter

Terms = list[tuple[Variable, float]]


def solve(
    router: PairRouter, heuristic: PairEmbedding | None, time_limit: float
) -> Embedding | Rejection:
    """Return the embedding that adds least cost, or the best known and its gap on a timeout.

    Under best effort, it first minimises what is unprotected, and only then the cost.
    """
    known = [heuristic] if heuristic else []
    try:
        return _solve(router, known, time_limit)
    except OutOfTimeError:
        answers = [(router.cost(state), router.embedding(state)) for state in known]
        return best_answer(answers, UNSOLVED, time_limit)


def _solve(
    router: PairRouter, known: list[PairEmbedding], time_limit: float
) -> Embedding | Rejection:
    problem, program = router.problem, Program()
    placement = add_placement(program, problem)
    flows = [PairFlows(program, router, link, placement) for link in range(len(problem.ends))]
    objective = [
        t for edge in range(len(problem.free)) for t in _load(program, router, edge, flows)
    ]

    def minimise(terms: Terms, below: float = math.inf) -> SolveResult:
        options = ONLY_PROVE if below < math.inf else {}
        if (solved := program.minimise(terms, below=below, options=options)).found:
            hosts = hosts_of(placement)
            known.extend(filter(None, [router.from_paths(hosts, [f.paths(hosts) for f in flows])]))
        return solved

    least = None
    if unprotected := [term for flow in flows for term in flow.unprotected]:
        with limited_to(seconds_left() / 2):
            least = minimise(unprotected)
        if not least.found:
            return router.embedding(known[0]) if known else best_answer([], least, time_limit)
        program.at_most(unprotected, least.value + 0.5)
    if least is None and known:
        to_beat = router.cost(known[0])
        solved = minimise(objective, to_beat - max(1e-7 * to_beat, 1e-6))
        if solved.proven and not solved.found:  # Nothing is cheaper.
            solved = SolveResult(found=True, proven=True, bound=to_beat, value=to_beat)
    else:
        solved = minimise(objective)
    if not known:
        return best_answer([], solved, time_limit)
    best = min(known, key=lambda state: (state.unprotected(), float(f"{router.cost(state):.10g}")))
    cost, embedding = router.cost(best), router.embedding(best)
    # The programs' proofs hold only if their objectives equal the answer's true figures.
    if least and not (least.proven and round(least.value) == best.unprotected()):
        return embedding
    if solved.proven and not math.isclose(cost, solved.value, rel_tol=1e-6, abs_tol=1e-4):
        return embedding
    return best_answer([(cost, embedding)], solved, time_limit)


def _load(program: Program, router: PairRouter, edge: int, flows: list[PairFlows]) -> Terms:
    """Keep the load on one edge within its pools, and return the terms of its cost."""
    problem, capacity = router.problem, router.problem.capacity
    working, spare = (
        [
            (x, demand / UNITS)
            for demand, flow in zip(problem.demands, role, strict=True)
            for x in both_directions(flow, edge)
        ]
        for role in ([flow.primary for flow in flows], [flow.protection for flow in flows])
    )
    if (spare_room := capacity.for_protection()[edge]) < 0:
        program.at_most(spare, 0)
    elif router.shared and spare:
        spare = [(program.real(), 1.0)]
        for terms, slack in _rerouted_loads(program, router, edge, flows):
            program.at_most([*terms, (spare[0][0], -1)], slack)
    limits = problem.free[edge], spare_room, capacity.free[edge]
    for terms, limit in zip((working, spare, working + spare), limits, strict=True):
        program.at_most(terms, (max(limit, 0) + 0.25) / UNITS)
    return [(x, amount * problem.graph.costs[edge]) for x, amount in working + spare]


def _rerouted_loads(
    program: Program, router: PairRouter, edge: int, flows: list[PairFlows]
) -> Iterator[tuple[Terms, float]]:
    """Yield, for each failure, the load that it reroutes over ``edge``.

    With each comes the spare bandwidth that is already reserved there and that this failure leaves
    unused.
    """
    problem, capacity = router.problem, router.problem.capacity
    block = router.blocks[edge]
    for risk in flows[0].risks[block]:
        terms = []
        for flow, demand in zip(flows, problem.demands, strict=True):
            hit, crossing = flow.risks[block][risk], both_directions(flow.protection, edge)
            if risk != edge and hit and crossing:
                both = program.real(1)
                program.at_most([(x, 1) for x in hit + crossing] + [(both, -1)], 1)
                terms.append((both, demand / UNITS))
        if terms:
            yield terms, (capacity.set_aside[edge] - capacity.needed_under([risk])[edge]) / UNITS
    # Every backup is used under some failure. These rows tighten the relaxation a great deal.
    for flow, demand in zip(flows, problem.demands, strict=True):
        lacking = max(demand - capacity.set_aside[edge], 0) / UNITS
        yield [(x, lacking) for x in both_directions(flow.protection, edge)], 0.0
