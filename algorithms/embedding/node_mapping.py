"""The two published node mappings, which place every node before any link is routed."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..optimisation.lp import Floats, LinearProgram
from ..plans.model import Embedding, Rejection
from ..units import UNITS
from .candidate_hosts import hall_violation
from .problem import Problem

Mapper = Callable[[Problem], Sequence[int] | Rejection]


def _traffic(problem: Problem) -> Floats:
    """Return the bandwidth of each virtual node's links."""
    ends, demands = np.array(problem.ends, np.int64).ravel(), np.repeat(problem.demands, 2)
    return np.bincount(ends, demands, len(problem.hosts)) / UNITS


def _pick(problem: Problem, order: Iterable[int], merits: Sequence[Floats]) -> list[int]:
    """Give each node in turn its best host among those that leave the later ones any."""
    wishes, taken = list(problem.hosts), set[int]()
    roomy = min(map(len, wishes)) >= len(wishes)
    for node in order:
        hosts = np.array(wishes[node])
        for host in hosts[np.argsort(-merits[node][hosts], kind="stable")].tolist():
            wishes[node] = [host]
            if host not in taken and (roomy or not hall_violation(wishes)):
                taken.add(host)
                break
    return [host for (host,) in wishes]


def greedy(problem: Problem) -> list[int]:
    """Put the most demanding node where free CPU times free bandwidth is most, and so on."""
    traffic, nodes = _traffic(problem), problem.request.nodes
    order = sorted(range(len(nodes)), key=lambda n: (-nodes[n].cpu * traffic[n], -traffic[n]))
    return _pick(problem, order, [problem.resources()] * len(nodes))


def dvine(problem: Problem) -> list[int] | Rejection:
    """Relax placement and routing into one linear program, and round it (D-ViNE).

    A node's *meta-edge* to a host may carry its traffic times its share ``x`` of that host. Links
    that leave one virtual node are one commodity, which keeps the optimum and shrinks the program.
    """
    graph, program, traffic = problem.graph, LinearProgram(), _traffic(problem)
    usable = np.flatnonzero(problem.free > 0)
    capacity = program.rows(0, problem.free[usable] / UNITS)
    guests = program.rows(0, np.ones(graph.size))
    shares, meta_edges = [], []
    for node, hosts in enumerate(problem.hosts):
        # With the published weights, the CPU's cost is the same wherever a node sits.
        shares.append(x := program.columns(np.zeros(len(hosts)), 1))
        program.put(program.rows([1], 1), x)
        program.put(guests[hosts], x)
        meta_edges.append(program.rows(-np.inf, np.zeros(len(hosts))))
        program.put(meta_edges[node], x, -traffic[node])

    def attach(node: int, balance: Floats | np.ndarray, amount: float, sign: int) -> None:
        flows = program.columns(np.zeros(len(problem.hosts[node])))
        program.put(program.rows([amount], amount), flows)
        program.put(meta_edges[node], flows)
        program.put(balance[problem.hosts[node]], flows, sign)

    for source, sinks in _commodities(problem).items():
        balance = program.rows(0, np.zeros(graph.size))
        for way in (0, 1):
            flows = program.columns(graph.weights[usable])
            program.put(capacity, flows)
            program.put(balance[graph.end_array[usable, way]], flows, -1)
            program.put(balance[graph.end_array[usable, 1 - way]], flows, 1)
        attach(source, balance, sum(sinks.values()), 1)
        for sink, amount in sinks.items():
            attach(sink, balance, amount, -1)
    if (values := program.solve()) is None:
        return Rejection("even with split nodes and links, the free bandwidth is too little")
    # The published merit is x times the meta-edge's flow, and that flow is in proportion to x.
    merits = np.zeros((len(shares), graph.size))
    for node, x in enumerate(shares):
        merits[node, problem.hosts[node]] = values[x].round(9)
    return _pick(problem, range(len(shares)), list(merits))


def _commodities(problem: Problem) -> dict[int, dict[int, float]]:
    """Give every link to one of its ends, so that few nodes have any."""
    left, commodities = dict(enumerate(problem.ends)), {}
    while left:
        source = int(np.bincount(np.ravel(list(left.values()))).argmax())
        own = [link for link, ends in left.items() if source in ends]
        commodities[source] = {sum(left.pop(k)) - source: problem.demands[k] / UNITS for k in own}
    return commodities


MAPPERS: dict[str, Mapper] = {"greedy": greedy, "dvine": dvine}


def in_two_stages(mapper: Mapper, problem: Problem) -> Embedding | Rejection:
    """Place the nodes, and then route the links one by one, the widest first."""
    if isinstance(hosts := mapper(problem), Rejection):
        return hosts
    free, routes = problem.free.copy(), {}
    for link in problem.widest_first():
        trails = problem.route(free, link, *(hosts[end] for end in problem.ends[link]))
        if trails is None:
            return misfit(problem, hosts, link)
        routes[link] = trails
        free[[step for trail in trails for step in trail.links]] -= problem.demands[link]
    return problem.embedding(hosts, routes)


def misfit(problem: Problem, hosts: Sequence[int], link: int | None = None) -> Rejection:
    """Return the rejection of a node mapping on which ``link``, or the links together, failed."""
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
