"""``exact`` for backups that share or have their own pool. With sharing this is SN-ILP."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...bandwidth import UNITS
from ...plan import Embedding, Rejection
from .exact import add_placement, add_route, conclude, hosts_of, trail_of
from .pairs import Laid, Pairs, either_pool

if TYPE_CHECKING:
    from ...milp import Flow, Program, Variable


def solve(pairs: Pairs, heuristic: Laid | None, time_limit: float) -> Embedding | Rejection:
    """Return the embedding that adds least, or the best known and its gap when time runs out."""
    from ...milp import Program

    problem, program = pairs.problem, Program()
    graph, account = problem.graph, problem.account
    sits = add_placement(program, problem)
    rooms = account.for_primaries(), either_pool(account, pairs.shared)
    flows = [
        [add_route(program, problem, link, sits, room) for room in rooms]
        for link in range(len(problem.ends))
    ]
    used: list[dict[int, list[Variable]]] = []  # for each link, its primary's variables by risk
    for link, (primary, backup) in enumerate(flows):
        used.append({step: _both(primary, step) for step in range(len(graph.ends))})
        for step, variables in used[link].items():
            program.at_most(((x, 1) for x in variables + _both(backup, step)), 1)
        for node in range(graph.size) if problem.router.node_disjoint else ():
            stops = [x for host, x in sits[problem.ends[link][1]].items() if host == node]
            entering = [
                [flow[arc ^ 1] for arc in graph.leaving(node) if arc in flow]
                for flow in (primary, backup)
            ]
            program.at_most(
                [(x, 1) for x in entering[0] + entering[1]] + [(x, -1) for x in stops], 1
            )
            transit = program.real(1)
            program.at_most([(x, 1) for x in entering[0]] + [(x, -1) for x in (*stops, transit)], 0)
            used[link][~node] = [transit]

    objective, spare_room = [], account.for_spares()
    for step, cost in enumerate(graph.costs):
        working, spare = (
            [
                (x, demand / UNITS)
                for demand, pair in zip(problem.demands, flows, strict=True)
                for x in _both(pair[role], step)
            ]
            for role in (0, 1)
        )
        if spare_room[step] < 0:
            program.at_most(spare, 0)
        elif pairs.shared and spare:
            spare = [(program.real(), 1.0)]
            for terms, slack in _calls(program, pairs, step, flows, used):
                program.at_most([*terms, (spare[0][0], -1)], slack)
        limits = rooms[0][step], spare_room[step], account.free[step]
        for terms, limit in zip((working, spare, working + spare), limits, strict=True):
            program.at_most(terms, (max(limit, 0) + 0.25) / UNITS)
        objective += [(x, amount * cost) for x, amount in working + spare]
    solved = program.minimise(objective, time_limit)

    answers = [] if heuristic is None else [(pairs.cost(heuristic), pairs.finish(heuristic))]
    if solved.found:
        hosts = hosts_of(sits)
        routes = [
            [trail_of(problem, k, hosts, flow) for flow in flows[k]] for k in range(len(flows))
        ]
        answers.append((solved.value, pairs.embedding(hosts, routes)))
    return conclude(answers, solved, time_limit)


def _both(flow: "Flow", step: int) -> "list[Variable]":
    return [flow[arc] for arc in (2 * step, 2 * step + 1) if arc in flow]


def _calls(
    program: "Program",
    pairs: Pairs,
    step: int,
    flows: "list[list[Flow]]",
    used: "list[dict[int, list[Variable]]]",
) -> "Iterator[tuple[list[tuple[Variable, float]], float]]":
    """Yield, for each risk, what it reroutes over ``step``, and what is set aside there for it."""
    problem, account = pairs.problem, pairs.problem.account
    for risk in used[0]:
        terms = []
        for link, (_, backup) in enumerate(flows):
            if risk != step and used[link][risk] and (crossing := _both(backup, step)):
                both = program.real(1)
                program.at_most([(x, 1) for x in used[link][risk] + crossing] + [(both, -1)], 1)
                terms.append((both, problem.demands[link] / UNITS))
        if terms:
            yield terms, (account.set_aside[step] - account.called_on([risk])[step]) / UNITS
    # Every backup answers some risk. Saying so tightens the relaxation a great deal.
    for link, (_, backup) in enumerate(flows):
        lacking = max(problem.demands[link] - account.set_aside[step], 0) / UNITS
        yield [(x, lacking) for x in _both(backup, step)], 0.0
