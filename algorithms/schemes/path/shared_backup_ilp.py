"""``exact`` for backups that share, have their own pool, or are best effort.

With sharing this is SN-ILP.
"""

import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...embedding.ilp import add_placement, conclude, hosts_of
from ...plans.model import Embedding, Rejection
from ...units import UNITS
from .pair_constraints import PairFlows, both_ways
from .shared_backup import Laid, Pairs

if TYPE_CHECKING:
    from ...optimisation.milp import Program, Solved, Variable

    Terms = list[tuple[Variable, float]]


def solve(pairs: Pairs, heuristic: Laid | None, time_limit: float) -> Embedding | Rejection:
    """Return the embedding that adds least, or the best known and its gap when time runs out.

    Under best effort, it is first of all one that leaves least unprotected.
    """
    from ...optimisation.milp import Program

    problem, program = pairs.problem, Program()
    sits = add_placement(program, problem)
    flows = [PairFlows(program, pairs, link, sits) for link in range(len(problem.ends))]
    objective = [t for step in range(len(problem.free)) for t in _load(program, pairs, step, flows)]
    known, deadline = [heuristic] if heuristic else [], time.monotonic() + time_limit

    def minimise(terms: "Terms", seconds: float) -> "Solved":
        if (solved := program.minimise(terms, seconds)).found:
            hosts = hosts_of(sits)
            known.extend(filter(None, [pairs.adopt(hosts, [f.trails(hosts) for f in flows])]))
        return solved

    least, seconds = None, time_limit
    if exposure := [term for flow in flows for term in flow.exposure]:
        if not (least := minimise(exposure, time_limit / 2)).found:
            return pairs.finish(known[0]) if known else conclude([], least, time_limit)
        program.at_most(exposure, least.value + 0.5)
        seconds = max(deadline - time.monotonic(), time_limit / 100)
    solved = minimise(objective, seconds)
    if not known:
        return conclude([], solved, time_limit)
    best = min(known, key=lambda laid: (laid.exposure(), float(f"{pairs.cost(laid):.10g}")))
    cost, embedding = pairs.cost(best), pairs.finish(best)
    # What the programs prove holds only for an answer that they have valued rightly.
    if least and not (least.proven and round(least.value) == best.exposure()):
        return embedding
    if solved.proven and not math.isclose(cost, solved.value, rel_tol=1e-6, abs_tol=1e-4):
        return embedding
    return conclude([(cost, embedding)], solved, time_limit)


def _load(program: "Program", pairs: Pairs, step: int, flows: list[PairFlows]) -> "Terms":
    """Keep what is laid on one substrate link within its pools, and return the cost of it."""
    problem, account = pairs.problem, pairs.problem.account
    working, spare = (
        [
            (x, demand / UNITS)
            for demand, flow in zip(problem.demands, role, strict=True)
            for x in both_ways(flow, step)
        ]
        for role in ([flow.primary for flow in flows], [flow.spare for flow in flows])
    )
    if (spare_room := account.for_spares()[step]) < 0:
        program.at_most(spare, 0)
    elif pairs.shared and spare:
        spare = [(program.real(), 1.0)]
        for terms, slack in _calls(program, pairs, step, flows):
            program.at_most([*terms, (spare[0][0], -1)], slack)
    limits = problem.free[step], spare_room, account.free[step]
    for terms, limit in zip((working, spare, working + spare), limits, strict=True):
        program.at_most(terms, (max(limit, 0) + 0.25) / UNITS)
    return [(x, amount * problem.graph.costs[step]) for x, amount in working + spare]


def _calls(
    program: "Program", pairs: Pairs, step: int, flows: list[PairFlows]
) -> "Iterator[tuple[Terms, float]]":
    """Yield, for each risk, what it reroutes over ``step``, and what is set aside there for it."""
    problem, account = pairs.problem, pairs.problem.account
    block = pairs.blocks[step]
    for risk in flows[0].risks[block]:
        terms = []
        for flow, demand in zip(flows, problem.demands, strict=True):
            hit, crossing = flow.risks[block][risk], both_ways(flow.spare, step)
            if risk != step and hit and crossing:
                both = program.real(1)
                program.at_most([(x, 1) for x in hit + crossing] + [(both, -1)], 1)
                terms.append((both, demand / UNITS))
        if terms:
            yield terms, (account.set_aside[step] - account.called_on([risk])[step]) / UNITS
    # Every backup answers some risk. Saying so tightens the relaxation a great deal.
    for flow, demand in zip(flows, problem.demands, strict=True):
        lacking = max(demand - account.set_aside[step], 0) / UNITS
        yield [(x, lacking) for x in both_ways(flow.spare, step)], 0.0
