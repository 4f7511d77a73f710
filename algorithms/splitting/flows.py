"""The cheapest splittable flows over given routes, within the pools.

Without backups this is the program HYBRID_LP_LE, and the equation numbers are those of its paper
(see ``docs/schemes/hybrid.md``).
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ..embedding.problem import EmbeddingProblem
from ..optimisation import deadline
from ..optimisation.lp import LinearProgram
from ..units import UNITS
from .routes import Route, Routes, routes_for

Split = list[tuple[Route, int]]
"""The subpaths of one virtual link, the widest first, each with its bandwidth in ledger units."""
_Offers = Sequence[Sequence[Route]]
_ROUNDS = 50


def over_shortest_paths(routes: Routes, hosts: Sequence[int], count: int) -> list[Split] | None:
    """Solve the program over the ``count`` cheapest paths of each link that keep its delay."""
    problem, offered = routes.problem, []
    if not routes.may_fit(hosts):
        return None
    for link, (one, other) in enumerate(problem.ends):
        deadline.check()
        offered.append(routes.candidates(link, hosts[one], hosts[other], count))
        if not offered[link]:
            return None
    whole = [[(own[0], demand)] for own, demand in zip(offered, problem.demands, strict=True)]
    loads: Counter[int] = Counter()
    for ((route, demand),) in whole:
        loads.update(dict.fromkeys(routes.limits(route), demand))
    if all(load <= routes.room[limit] for limit, load in loads.items()):
        return whole
    values = _program(routes, offered).solve()
    return None if values is None else _rounded(routes, offered, values.tolist())


def over_all_paths(problem: EmbeddingProblem, hosts: Sequence[int]) -> list[Split] | None:
    """Solve the program over all paths, by column generation.

    Each round adds the routes that the dual prices show to be cheaper than those in use. Once the
    time is up, it stops at the first round that carries everything.
    """
    routes, count = routes_for(problem), len(problem.ends)
    if not routes.may_fit(hosts):
        return None
    offered: list[list[Route]] = [[] for _ in range(count)]
    paid, prices, splits = np.full(count, np.inf), np.zeros(len(routes.room)), None
    for _ in range(_ROUNDS):
        known = sum(map(len, offered))
        for link, (one, other) in enumerate(problem.ends):
            if splits and deadline.expired():
                return splits
            deadline.check()
            if (route := routes.cheapest(link, hosts[one], hosts[other], prices)) is None:
                if not offered[link]:
                    return None
                continue
            gain = routes.cost(route) + prices[routes.limits(route)].sum() < paid[link] * (1 - 1e-7)
            if not offered[link] or (gain and route not in offered[link]):
                offered[link].append(route)
        if known == sum(map(len, offered)):
            break
        program = _program(routes, offered)
        # Bandwidth that no route carries costs more than any route that could carry it.
        shortfall = np.full(count, 10 * problem.graph.weights.sum())
        program.put(np.arange(count), program.columns(shortfall))
        try:
            values = program.solve()
        except deadline.OutOfTimeError:
            if splits is None:
                raise
            break
        if values is None:
            break
        paid, prices = program.prices[:count], np.maximum(-program.prices[count:], 0)
        splits = _rounded(routes, offered, values.tolist()) or splits
    return splits


def _program(routes: Routes, offered: _Offers) -> LinearProgram:
    """Rows (10), then rows (9). Objective (8) is constant, so each route weighs its cost."""
    program, demands = LinearProgram(), np.array(routes.problem.demands) / UNITS
    met = program.rows(demands, demands)
    capacity = program.rows(-np.inf, np.maximum(routes.room, 0) / UNITS)
    costs, limits = list[float](), list[list[int]]()
    for own in offered:
        deadline.check()
        costs += map(routes.cost, own)
        limits += map(routes.limits, own)
    flows = program.columns(costs)
    program.put(met.repeat(list(map(len, offered))), flows)
    program.put(capacity[list(chain(*limits))], flows.repeat(list(map(len, limits))))
    return program


def _rounded(routes: Routes, offered: _Offers, values: Sequence[float]) -> list[Split] | None:
    """Return the flows in whole units that fit exactly, or None if a link falls short."""
    room, flows, splits = routes.room.tolist(), iter(values), list[Split]()

    def take(route: Route, amount: int) -> int:
        if amount <= 0:
            return 0
        limits = routes.limits(route)
        amount = max(min(amount, *(room[limit] for limit in limits)), 0)
        for limit in limits:
            room[limit] -= amount
        return amount

    for own in offered:
        splits.append([(route, take(route, int(next(flows) * UNITS + 0.2))) for route in own])
    for link, demand in enumerate(routes.problem.demands):
        lacking, kept = demand - sum(amount for _, amount in splits[link]), []
        for route, amount in splits[link]:
            if amount:
                more = take(route, lacking)
                kept.append((route, amount + more))
                lacking -= more
        kept.sort(key=lambda flow: -flow[1])
        if lacking and not _is_rounding_error(lacking, demand, kept):
            return None
        # A link of bandwidth 0 has no flow, and takes the first route that it was offered.
        splits[link] = kept or splits[link][:1]
    return splits


def _is_rounding_error(lacking: int, demand: int, split: Split) -> bool:
    """Return whether a link lacks under one unit for each subpath, and under two on any backup."""
    if lacking >= len(split):
        return False
    route, widest = split[0]
    return len(route) == 1 or lacking * widest < 2 * (demand - lacking)
