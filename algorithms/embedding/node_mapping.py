"""The two published node mappings, which place every node before any link is routed."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..optimisation import deadline
from ..optimisation.lp import Floats, LinearProgram
from ..paths.ties import draws, without_ties
from ..plans.model import Embedding, Rejection
from ..units import UNITS
from .candidate_hosts import hall_violation
from .link_diagnosis import mapping_rejection
from .problem import EmbeddingProblem

Mapper = Callable[[EmbeddingProblem], Sequence[int] | Rejection]


def _traffic(problem: EmbeddingProblem) -> Floats:
    """Return the bandwidth of each virtual node's links."""
    ends, demands = np.array(problem.ends, np.int64).ravel(), np.repeat(problem.demands, 2)
    return np.bincount(ends, demands, len(problem.hosts)) / UNITS


def _shuffled_hosts(problem: EmbeddingProblem) -> list[list[int]]:
    """Return each node's allowed hosts in the order that breaks ties. It differs by request."""
    ranks = draws(problem.request.name, problem.graph.size).tolist()
    return [sorted(hosts, key=ranks.__getitem__) for hosts in problem.hosts]


def _pick(problem: EmbeddingProblem, order: Iterable[int], merits: Sequence[Floats]) -> list[int]:
    """Give each node in turn its host of highest merit that leaves hosts for the later nodes."""
    candidates, taken = _shuffled_hosts(problem), set[int]()
    always_enough = min(map(len, candidates)) >= len(candidates)
    for node in order:
        hosts = np.array(candidates[node])
        for host in hosts[np.argsort(-merits[node][hosts], kind="stable")].tolist():
            candidates[node] = [host]
            if host not in taken and (always_enough or not hall_violation(candidates)):
                taken.add(host)
                break
    return [host for (host,) in candidates]


def greedy(problem: EmbeddingProblem) -> list[int]:
    """Place the most demanding node where free CPU times free bandwidth is highest, and so on."""
    traffic, nodes = _traffic(problem), problem.request.nodes
    order = sorted(range(len(nodes)), key=lambda n: (-nodes[n].cpu * traffic[n], -traffic[n]))
    return _pick(problem, order, [problem.resources()] * len(nodes))


def dvine(problem: EmbeddingProblem) -> list[int] | Rejection:
    """Relax placement and routing into one linear program, and round its solution (D-ViNE).

    A *meta-edge* joins a virtual node to each of its allowed hosts. It may carry the node's traffic
    times the fraction ``x`` of the node that is on that host. The links that leave one virtual node
    are one commodity, which keeps the optimum and shrinks the program.
    """
    graph, program, traffic = problem.graph, LinearProgram(), _traffic(problem)
    usable = np.flatnonzero(problem.free > 0)
    capacity = program.rows(0, problem.free[usable] / UNITS)
    host_rows = program.rows(0, np.ones(graph.size))
    # The program has many optima, and the simplex method prefers those of its first columns.
    allowed, shares, meta_edges = _shuffled_hosts(problem), [], []
    for node, hosts in enumerate(allowed):
        # With the published weights, the CPU's cost is the same wherever a node is placed.
        shares.append(x := program.columns(np.zeros(len(hosts)), 1))
        program.put(program.rows([1], 1), x)
        program.put(host_rows[hosts], x)
        meta_edges.append(program.rows(-np.inf, np.zeros(len(hosts))))
        program.put(meta_edges[node], x, -traffic[node])

    def attach(node: int, balance: Floats | np.ndarray, amount: float, sign: int) -> None:
        flows = program.columns(np.zeros(len(allowed[node])))
        program.put(program.rows([amount], amount), flows)
        program.put(meta_edges[node], flows)
        program.put(balance[allowed[node]], flows, sign)

    for source, sinks in _commodities(problem).items():
        deadline.check()
        balance = program.rows(0, np.zeros(graph.size))
        for direction in (0, 1):
            flows = program.columns(graph.weights[usable])
            program.put(capacity, flows)
            program.put(balance[graph.end_array[usable, direction]], flows, -1)
            program.put(balance[graph.end_array[usable, 1 - direction]], flows, 1)
        attach(source, balance, sum(sinks.values()), 1)
        for sink, amount in sinks.items():
            attach(sink, balance, amount, -1)
    if (values := program.solve()) is None:
        return Rejection("even with split nodes and links, the free bandwidth is too little")
    # The published merit is x times the meta-edge's flow, and that flow is in proportion to x.
    merits = np.zeros((len(shares), graph.size))
    for node, x in enumerate(shares):
        merits[node, allowed[node]] = values[x].round(9)
    return _pick(problem, range(len(shares)), list(merits))


def _commodities(problem: EmbeddingProblem) -> dict[int, dict[int, float]]:
    """Group the links by a common end, into few groups. Return Mbit/s by source and sink."""
    left, commodities = dict(enumerate(problem.ends)), {}
    while left:
        source = int(np.bincount(np.ravel(list(left.values()))).argmax())
        own = [link for link, ends in left.items() if source in ends]
        commodities[source] = {sum(left.pop(k)) - source: problem.demands[k] / UNITS for k in own}
    return commodities


MAPPERS: dict[str, Mapper] = {"greedy": greedy, "dvine": dvine}


def in_two_stages(mapper: Mapper, problem: EmbeddingProblem) -> Embedding | Rejection:
    """Place the nodes, and then route the links one by one, the widest first."""
    if isinstance(hosts := mapper(problem), Rejection):
        return hosts
    free, routes = problem.free.copy(), {}
    for link in problem.widest_first():
        deadline.check()
        source, target = (hosts[end] for end in problem.ends[link])
        weights = without_ties(problem.weights(free, link), source, target)
        paths = problem.router.route(weights, source, target, problem.request.links[link].max_delay)
        if paths is None:
            return routing_rejection(problem, hosts, link)
        routes[link] = paths
        free[[edge for path in paths for edge in path.links]] -= problem.demands[link]
    return problem.embedding(hosts, routes)


def solve_two_stage(
    mapper: Mapper, problem: EmbeddingProblem, options: object
) -> Embedding | Rejection:
    """Do as :func:`in_two_stages` does, and name a cut that separates the chosen hosts, if any."""
    if isinstance(hosts := mapper(problem), Rejection):
        return hosts
    answer = in_two_stages(lambda _: hosts, problem)
    return answer if isinstance(answer, Embedding) else mapping_rejection(problem, hosts) or answer


def routing_rejection(
    problem: EmbeddingProblem, hosts: Sequence[int], link: int | None = None
) -> Rejection:
    """Return the rejection of hosts between which ``link``, or all links together, did not fit."""
    nodes, request = problem.graph.substrate.nodes, problem.request
    if link is None:
        return Rejection(
            "on the hosts that the node mapping chose, the links do not all fit the free "
            "bandwidth and their delay bounds"
        )
    one, other = (nodes[hosts[end]].name for end in problem.ends[link])
    return Rejection(
        f"link {request.links[link]}: no route between the chosen hosts {one} and {other} has "
        f"{request.links[link].bandwidth:g} Mbit/s of bandwidth free and keeps the link's bounds"
    )
