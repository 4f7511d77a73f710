"""HYBRID_LP_LE: the cheapest splittable flows over given paths, within the primary pools."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...embedding.problem import Problem
from ...optimisation.lp import LinearProgram
from ...paths import IndexedPath
from ...paths.candidates import candidates_of
from ...paths.routing import meets_delay_bound
from ...units import UNITS

Split = list[tuple[IndexedPath, int]]
"""The paths of one virtual link, the widest first, each with its bandwidth in ledger units."""
_ROUNDS = 50


def over_shortest_paths(problem: Problem, hosts: Sequence[int], count: int) -> list[Split] | None:
    """Solve the program over the ``count`` cheapest paths of each link that keep its delay."""
    graph, between, offered = problem.graph, candidates_of(problem.graph).between, []
    for link, (one, other) in zip(problem.request.links, problem.ends, strict=True):
        offered.append(
            [
                trail
                for trail in between(hosts[one], hosts[other], count)
                if all(problem.free[step] > 0 for step in trail.links)
                and meets_delay_bound(graph, trail, link.max_delay)
            ]
        )
    if not all(offered):
        return None
    whole = [[(trails[0], demand)] for trails, demand in zip(offered, problem.demands, strict=True)]
    loads: Counter[int] = Counter()
    for ((trail, demand),) in whole:
        loads.update(dict.fromkeys(trail.links, demand))
    if all(load <= problem.free[step] for step, load in loads.items()):
        return whole
    values = _program(problem, offered).solve()
    return None if values is None else _rounded(problem, offered, values.tolist())


def over_all_paths(problem: Problem, hosts: Sequence[int]) -> list[Split] | None:
    """Solve it over all paths, by adding those that the links' prices call for."""
    graph, count = problem.graph, len(problem.ends)
    offered: list[list[IndexedPath]] = [[] for _ in range(count)]
    weights = np.where(problem.free > 0, graph.weights, np.inf)
    prices, values = np.concatenate([np.full(count, np.inf), np.zeros(len(weights))]), None
    for _ in range(_ROUNDS):
        tolled, known = weights + np.maximum(-prices[count:], 0), sum(map(len, offered))
        for link, (one, other) in enumerate(problem.ends):
            max_delay = problem.request.links[link].max_delay
            if not (found := problem.router.route(tolled, hosts[one], hosts[other], max_delay)):
                return None
            gain = tolled[list(found[0].links)].sum() < prices[link] * (1 - 1e-7)
            if gain and found[0] not in offered[link]:
                offered[link] += found
        if known == sum(map(len, offered)):
            break
        program = _program(problem, offered)
        # Bandwidth that no path carries costs more than any way of carrying it.
        program.put(np.arange(count), program.columns(np.full(count, 10 * graph.weights.sum())))
        if (values := program.solve()) is None:
            return None
        prices = program.prices
    return None if values is None else _rounded(problem, offered, values.tolist())


def _program(problem: Problem, offered: Sequence[Sequence[IndexedPath]]) -> LinearProgram:
    """Rows (10), then rows (9). Objective (8) is constant, so each path weighs its cost."""
    program, weights = LinearProgram(), problem.graph.weights.tolist()
    demands = np.array(problem.demands) / UNITS
    met = program.rows(demands, demands)
    capacity = program.rows(-np.inf, np.maximum(problem.free, 0) / UNITS)
    trails = [trail for own in offered for trail in own]
    flows = program.columns([sum(weights[step] for step in trail.links) for trail in trails])
    program.put(met.repeat([len(own) for own in offered]), flows)
    steps = [step for trail in trails for step in trail.links]
    program.put(capacity[steps], flows.repeat([len(trail.links) for trail in trails]))
    return program


def _rounded(
    problem: Problem, offered: Sequence[Sequence[IndexedPath]], values: Sequence[float]
) -> list[Split] | None:
    """Return the flows in whole units that fit exactly, or None if a link falls short."""
    free, flows, splits = problem.free.tolist(), iter(values), []

    def take(trail: IndexedPath, amount: int) -> int:
        amount = max(min(amount, *(free[step] for step in trail.links)), 0)
        for step in trail.links:
            free[step] -= amount
        return amount

    for trails in offered:
        splits.append([(trail, take(trail, int(next(flows) * UNITS + 0.2))) for trail in trails])
    for link, demand in enumerate(problem.demands):
        lacking, kept = demand - sum(amount for _, amount in splits[link]), []
        for trail, amount in splits[link]:
            if amount:
                more = take(trail, lacking)
                kept.append((trail, amount + more))
                lacking -= more
        if lacking and lacking >= len(kept):
            return None
        splits[link] = sorted(kept, key=lambda flow: -flow[1])
    return splits
