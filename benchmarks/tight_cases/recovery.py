"""Tight runs of recovery: busy nodes of a well-filled substrate fail.

These are not families of ``tight.py``, since nothing is embedded. ``benchmarks/recovery.py`` runs
them. No solver has a part in drawing a run.
"""

import csv
import hashlib
import random
from collections import Counter
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from generators import random_pairs, random_substrate

from survnet.algorithms import (
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Placement,
    Plan,
    Promise,
    recover,
)
from survnet.algorithms.paths import graph_of
from survnet.algorithms.recovery import State
from survnet.algorithms.recovery.problem import UNPLACED, RecoveryProblem
from survnet.algorithms.recovery.state import StateEdit
from survnet.topologies import Failure, Recovery, Request, Substrate, VirtualLink, VirtualNode

from .family import tight_substrate
from .proofs import FOLDER

_FILE = FOLDER / "recovery.csv"
_AMPLE_CPU = 1000
_MOST_MISFITS = 300  # networks that do not fit, after which a substrate counts as full


class Run(NamedTuple):
    """A plan, what fails in it, and the model by which it is recovered."""

    plan: Plan
    failure: Failure
    model: str


class Optimum(NamedTuple):
    """What ``exact`` proved of a seed, in ``seconds``.

    The ``status`` compares the optimum with what each network could recover if each of its links
    had all the free bandwidth to itself, and each of its nodes all the free CPU. A ``tight`` run
    saves less than that. A ``crowded`` run saves as much at a higher cost, and an ``ample`` one at
    the same cost. An ``open`` run was not settled within the time limit.
    """

    seed: int
    digest: str
    status: str
    recovered: int
    penalty: float
    cost: float
    seconds: float


def run_of(seed: int) -> Run:
    """Draw a run: three of five on a real graph, and the others on a ring with random chords.

    A third of the runs have scarce CPU, a fifth have delay bounds, and in a fifth two nodes fail.
    """
    rng = random.Random(f"recovery {seed}")
    if rng.random() < 0.6:
        plain = tight_substrate(rng, 100, 250)
    else:
        size = rng.randint(16, 30)
        plain = random_substrate(size, round(1.8 * size), rng, 0)
        links = (replace(link, bandwidth=rng.randint(80, 140)) for link in plain.links)
        plain = replace(plain, links=tuple(links))
    plain = replace(
        plain,
        nodes=tuple(replace(node, cpu=_AMPLE_CPU) for node in plain.nodes),
        links=tuple(replace(link, delay=rng.randint(1, 6) / 1000) for link in plain.links),
    )
    plan = _filled(plain, rng.uniform(0.6, 0.75), rng, bounded=rng.random() < 1 / 5)
    if rng.random() < 1 / 3:
        plan = _with_scarce_cpu(plan, rng)
    paths = (link.paths[0] for _, embedding in plan.embedded() for link in embedding.links)
    crossings = Counter(node for path in paths for node in path.nodes)
    busier_half = [node for node, _ in crossings.most_common(len(plain.nodes) // 2)]
    failed = rng.sample(busier_half, 2 if rng.random() < 1 / 5 else 1)
    return Run(plan, Failure(nodes=frozenset(failed)), rng.choice(["fair", "priority"]))


def _filled(substrate: Substrate, load: float, rng: random.Random, *, bounded: bool) -> Plan:
    """Add networks of 3 to 5 nodes on random hosts, until ``load`` of the bandwidth is in use.

    Links take 5 to 30 Mbit/s, on short and lightly used paths. If ``bounded``, half of them may
    take only 1.5 to 3 times the delay of their path.
    """
    graph, names = graph_of(substrate), list(substrate.node_index)
    capacity = np.array([link.bandwidth for link in substrate.links], np.float64)
    free, networks, misfits = capacity.copy(), [], 0
    while free.sum() > (1 - load) * capacity.sum() and misfits < _MOST_MISFITS:
        hosts = rng.sample(range(graph.size), size := rng.randint(3, 5))
        left, demands, links = free.copy(), [], []
        for u, v in random_pairs(size, rng.randint(size - 1, 2 * size - 1), rng):
            bandwidth = rng.randint(5, 30)
            weights = np.where(left >= bandwidth, capacity / (left + 1), np.inf)
            if (path := graph.shortest(weights, hosts[u], hosts[v])) is None:
                misfits += 1
                break
            left[list(path.links)] -= bandwidth
            limit = round(graph.delay(path) * rng.uniform(1.5, 3), 4)
            demands.append(
                VirtualLink(
                    (f"v{u}", f"v{v}"),
                    bandwidth,
                    penalty=rng.randint(1, 20),
                    max_delay=limit if bounded and rng.random() < 0.5 else None,
                )
            )
            links.append(LinkEmbedding(demands[-1].ends, graph.paths([path], bandwidth)))
        else:
            at = {f"v{number}": names[host] for number, host in enumerate(hosts)}
            nodes = tuple(
                VirtualNode(
                    node,
                    cpu=rng.randint(5, 20),
                    locations=tuple(sorted({host, *rng.sample(names, rng.randint(2, 6))})),
                )
                for node, host in at.items()
            )
            request = Request(f"net{len(networks)}", nodes, tuple(demands))
            embedding = Embedding({node: Placement(at[node]) for node in at}, tuple(links))
            networks.append(
                NetworkPlan(request=request, promise=Promise(), solver="", embedding=embedding)
            )
            free = left
    return Plan(substrate, tuple(networks))


def _with_scarce_cpu(plan: Plan, rng: random.Random) -> Plan:
    """Leave each host 0 to 30 CPU free, which is room for about one more virtual node."""
    used = Counter()
    for network, embedding in plan.embedded():
        for node in network.request.nodes:
            used[embedding.nodes[node.name].primary] += node.cpu
    nodes = (replace(n, cpu=used[n.name] + rng.randint(0, 30)) for n in plan.substrate.nodes)
    return replace(plan, substrate=replace(plan.substrate, nodes=tuple(nodes)))


def optimum_of(seed: int, run: Run, time_limit: float) -> Optimum:
    """Return the stored optimum of a run. If this very run has none, prove and store it."""
    _, *rows = csv.reader(_FILE.read_text().splitlines()) if _FILE.exists() else [()]
    stored = {
        int(number): Optimum(int(number), key, status, int(recovered), *map(float, figures))
        for number, key, status, recovered, *figures in rows
    }
    if seed not in stored or stored[seed].digest != _digest(run):
        stored[seed] = _prove(seed, run, time_limit)
        with _FILE.open("w", newline="") as file:
            table = [Optimum._fields, *sorted(stored.values())]
            csv.writer(file, lineterminator="\n").writerows(table)
    return stored[seed]


def _prove(seed: int, run: Run, time_limit: float) -> Optimum:
    settings = Recovery(solver="exact", model=run.model, time_limit=time_limit)
    best = recover(run.plan, run.failure, settings)
    lost, cost = _without_contest(run)
    if not best.optimal:
        status = "open"
    elif (len(best.lost) if run.model == "fair" else best.penalty) > lost:
        status = "tight"
    else:
        status = "crowded" if best.cost > cost else "ample"
    figures = best.recovered, best.penalty, best.cost, round(best.seconds, 1)
    return Optimum(seed, _digest(run), status, *figures)


def _without_contest(run: Run) -> tuple[float, float]:
    """Return the worth that stays lost, and the cost, if nothing competes for what is free."""
    edit = StateEdit(State.of(run.plan), run.failure, frozenset())
    broken, totals = edit.broken(), np.zeros(2)
    edit.assign(dict.fromkeys(broken, ()))
    for network in {name for name, _ in broken}:
        own = [key for key in broken if key[0] == network]
        problem, outcomes = RecoveryProblem(edit, own, Recovery(model=run.model)), []
        for hosts in product(*([*node.hosts, UNPLACED] for node in problem.nodes)):
            if any(host != UNPLACED and hosts.count(host) > 1 for host in hosts):
                continue
            solution = problem.empty_solution()
            for link in range(len(own)):
                if ends := problem.ends(hosts, link):
                    weights = problem.weights(problem.free, link)
                    solution.paths[link] = problem.route(weights, link, ends)
            outcomes.append(problem.score(solution))
        negated_worth, _, cost = min(outcomes)
        totals += sum(link.worth for link in problem.links) + negated_worth, cost
    return totals[0], totals[1]


def _digest(run: Run) -> str:
    """Return a short hash of a run, by which a stored optimum is known to be this run's."""
    substrate = run.plan.substrate
    parts = [
        [node.cpu for node in substrate.nodes],
        [(link.ends, link.bandwidth, link.cost, link.delay) for link in substrate.links],
        sorted(run.failure.nodes),
        run.model,
    ]
    for network, embedding in run.plan.embedded():
        parts += [(node.cpu, node.locations) for node in network.request.nodes]
        parts += [(k.bandwidth, k.penalty, k.max_delay) for k in network.request.links]
        parts += [link.paths[0].nodes for link in embedding.links]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]
