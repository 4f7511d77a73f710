"""Compare `fast` with the proven optimum, and the path kernels with the libraries' searches."""

import random
import statistics
import timeit
from collections.abc import Callable

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from survnet.algorithms import embed
from survnet.algorithms.paths import graph_of
from survnet.topologies import (
    Request,
    Scenario,
    Substrate,
    VirtualLink,
    VirtualNode,
    load_substrate,
)

REQUESTS = 30


def random_request(substrate: Substrate, scheme: str, rng: random.Random) -> Request:
    """Four to seven nodes with four locations each; a random tree, and two more links."""
    names = [f"n{number}" for number in range(rng.randint(4, 7))]
    places = list(substrate.node_index)
    nodes = tuple(VirtualNode(name, locations=tuple(rng.sample(places, 4))) for name in names)
    pairs = {(rng.choice(names[:rank]), name) for rank, name in enumerate(names) if rank}
    while len(pairs) < len(names) + 1:
        one, other = sorted(rng.sample(names, 2))
        pairs.add((one, other))
    links = tuple(VirtualLink(ends, rng.randint(50, 400)) for ends in sorted(pairs))
    return Request("net", nodes, links, scheme=scheme, options={"time_limit": 30})


def solvers(substrate: Substrate, scheme: str) -> None:
    rng = random.Random(1)
    given = [
        Scenario(substrate, (random_request(substrate, scheme, rng),)) for _ in range(REQUESTS)
    ]
    fast, exact = ([embed(s, solver=name).networks[0] for s in given] for name in ("fast", "exact"))
    gaps = [
        ours.cost / best.cost - 1
        for ours, best in zip(fast, exact, strict=True)
        if ours.cost and best.cost and best.embedding and best.embedding.optimal
    ]
    print(f"\n{scheme} on germany50, {REQUESTS} requests")
    for name, answers in ("exact", exact), ("fast", fast):
        seconds = statistics.median(answer.solve_seconds or 0 for answer in answers)
        print(
            f"  {name:6}{sum(a.accepted for a in answers)} accepted, median {seconds * 1e3:.0f} ms"
        )
    print(
        f"  fast above {len(gaps)} proven optima: mean {statistics.mean(gaps):.2%}, "
        f"worst {max(gaps):.2%}, optimal in {sum(gap < 1e-9 for gap in gaps)}"
    )


def kernels(source: str) -> None:
    """Time one search from a node, with weights that change from call to call as in a solver."""
    graph = graph_of(load_substrate(source))
    weights = np.random.default_rng(1).uniform(1, 2, len(graph.ends))
    offsets, heads, labels = graph.arcs
    reference = nx.Graph((*ends, {"index": index}) for index, ends in enumerate(graph.ends))
    listed = weights.tolist()
    searches: dict[str, Callable[[], object]] = {
        "survnet": lambda: graph.distances(weights, [0]),
        "SciPy": lambda: dijkstra(csr_array((weights[labels], heads, offsets)), indices=0),
        "NetworkX": lambda: nx.single_source_dijkstra_path_length(
            reference, 0, weight=lambda one, other, link: listed[link["index"]]
        ),
    }
    times = {
        name: min(timeit.repeat(f, number=200, repeat=5)) / 200 for name, f in searches.items()
    }
    print(f"{source}: " + ", ".join(f"{name} {t * 1e6:.0f} us" for name, t in times.items()))


if __name__ == "__main__":
    for source in "sndlib/germany50", "gabriel/500/0":
        kernels(source)
    for scheme in "unprotected", "path":
        solvers(load_substrate("sndlib/germany50"), scheme)
