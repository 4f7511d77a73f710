"""The paper's baseline HBM, which restores instead of protecting.

A virtual link may be split over its few shortest paths. Its detours reserve nothing: when a link
fails, the recovery divides the backup pools among the networks that cross it.
"""

from collections import Counter
from collections.abc import Sequence

from ...embedding.node_mapping import greedy, routing_rejection
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...paths import IndexedPath
from ...paths.candidates import candidates_of
from ...paths.detours import pooled_detours
from ...paths.routing import meets_delay_bound
from ...plans.model import Embedding, Path, Rejection
from ...scheme import PoolOptions
from ...units import UNITS
from .mapping import resource_weights

_PATHS = 6
_Flows = list[tuple[IndexedPath, int]]
"""Paths of one virtual link, each with the ledger units that it carries."""


def solve(problem: EmbeddingProblem, options: PoolOptions) -> Embedding | Rejection:
    """Minimise objective (7) over the shortest paths between the given hosts."""
    graph, capacity, hosts = problem.graph, problem.capacity, greedy(problem)
    weights = resource_weights(graph, problem.free)
    offered = []
    for link in range(len(problem.ends)):
        prices = {path: weights[list(path.links)].sum() for path in _usable(problem, hosts, link)}
        if not prices:
            return routing_rejection(problem, hosts)
        offered.append(dict(sorted(prices.items(), key=lambda priced: priced[1])))
    whole = [[(next(iter(own)), each)] for own, each in zip(offered, problem.demands, strict=True)]
    if (flows := whole if _fit(problem, whole) else _split(problem, offered)) is None:
        return routing_rejection(problem, hosts)
    paths: list[list[Path]] = []
    pools, alive = capacity.backup_pool, capacity.free >= 0
    for demand, own in zip(problem.request.links, flows, strict=True):
        paths.append([])
        for path, amount in own:
            bandwidth = demand.bandwidth if len(own) == 1 else amount / UNITS
            paths[-1].append(graph.path(path, "primary", bandwidth))
            for detour in pooled_detours(graph, path, demand.max_delay, pools, alive):
                deadline.check()
                paths[-1].append(detour)
    return problem.named(hosts, paths)


def _usable(problem: EmbeddingProblem, hosts: Sequence[int], link: int) -> list[IndexedPath]:
    """Return those of a link's shortest paths that keep its delay bound, and are not full."""
    deadline.check()
    graph, (one, other) = problem.graph, problem.ends[link]
    least, max_delay = min(problem.demands[link], 1), problem.request.links[link].max_delay
    return [
        path
        for path in candidates_of(graph).between(hosts[one], hosts[other], _PATHS)
        if problem.free[list(path.links)].min() >= least
        and meets_delay_bound(graph, path, max_delay)
    ]


def _fit(problem: EmbeddingProblem, flows: Sequence[_Flows]) -> bool:
    loads: Counter[int] = Counter()
    for path, amount in (flow for own in flows for flow in own):
        loads.update(dict.fromkeys(path.links, amount))
    return all(load <= problem.free[edge] for edge, load in loads.items())


def _split(
    problem: EmbeddingProblem, offered: Sequence[dict[IndexedPath, float]]
) -> list[_Flows] | None:
    """Return the cheapest multicommodity flow over paths with these prices, or None."""
    from ...optimisation.milp import Program, Variable, value_of

    program, loads = Program(), dict[int, list[tuple[Variable, float]]]()
    rates = [{path: program.real() for path in own} for own in offered]
    for own, demand in zip(rates, problem.demands, strict=True):
        program.equal(((rate, 1) for rate in own.values()), demand / UNITS)
        for path, rate in own.items():
            for edge in path.links:
                loads.setdefault(edge, []).append((rate, 1))
    for edge, terms in loads.items():
        program.at_most(terms, problem.free[edge] / UNITS)
    # Prices that are far below 1 would be lost in the solver's tolerance.
    least = min(min(own.values()) for own in offered)
    solved = program.minimise(
        (own[path], min(price / least, 1e9))
        for own, prices in zip(rates, offered, strict=True)
        for path, price in prices.items()
    )
    if not solved.proven:
        raise deadline.OutOfTimeError
    if not solved.found:
        return None
    return _in_units(problem, [{p: value_of(rate) for p, rate in own.items()} for own in rates])


def _in_units(
    problem: EmbeddingProblem, rates: Sequence[dict[IndexedPath, float]]
) -> list[_Flows] | None:
    """Round Mbit/s down to ledger units, and put what that leaves over wherever there is room."""
    free, carried = problem.free.copy(), [Counter[IndexedPath]() for _ in rates]
    for rounding_down in (True, False):
        for own, amounts, demand in zip(rates, carried, problem.demands, strict=True):
            for path in sorted(own, key=own.__getitem__, reverse=True):
                edges, lacking = list(path.links), demand - amounts.total()
                wanted = int(own[path] * UNITS + 0.2) if rounding_down else lacking
                if (amount := min(wanted, lacking, int(free[edges].min()))) > 0:
                    free[edges] -= amount
                    amounts[path] += amount
    if [amounts.total() for amounts in carried] != problem.demands:
        return None
    # A link of bandwidth 0 has no flow, and takes its first path.
    return [
        amounts.most_common() or [(next(iter(own)), 0)]
        for own, amounts in zip(rates, carried, strict=True)
    ]
