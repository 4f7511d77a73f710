"""Compare the recovery solvers in the settings of the ReNoVatE paper's Table II.

Networks are generated together with their embedding, as there, until the substrate has the wanted
load. Every virtual link takes a tenth of a substrate link. Each substrate node then fails in turn.
"""

import argparse
import random
import statistics
from collections.abc import Iterable, Sequence

import numpy as np
from generators import near, random_pairs, random_substrate

from survnet.algorithms import (
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Placement,
    Plan,
    Promise,
    Restoration,
    check_plan,
)
from survnet.algorithms.paths import graph_of
from survnet.algorithms.recovery import State
from survnet.algorithms.recovery.restoration import recover_from
from survnet.topologies import Failure, Recovery, Request, Substrate, VirtualLink, VirtualNode

SLOTS = 10


def loaded(substrate: Substrate, load: float, sizes: Sequence[int], rng: random.Random) -> Plan:
    """Add networks whose nodes lie within some hops of each other, on lightly used paths."""
    graph, names = graph_of(substrate), list(substrate.node_index)
    used, networks, misses = np.zeros(len(substrate.links)), [], 0
    while used.mean() < load * SLOTS:
        size = rng.choice(sizes)
        weights = np.where(used < SLOTS, 1 + used / 2, np.inf)
        order = np.argsort(graph.distances(weights, [rng.randrange(graph.size)]))
        # A full substrate takes only denser networks.
        hosts = rng.sample(order[: size * max(4 - misses // 20, 1)].tolist(), size)
        trial, demands, links = used.copy(), [], []
        for u, v in random_pairs(size, 2 * size - 2, rng):
            path = graph.shortest(
                np.where(trial < SLOTS, 1 + trial / 2, np.inf), hosts[u], hosts[v]
            )
            if path is None:
                misses += 1
                break
            trial[list(path.links)] += 1
            demands.append(VirtualLink((f"v{u}", f"v{v}"), 100, penalty=rng.randint(1, 100)))
            links.append(LinkEmbedding(demands[-1].ends, graph.paths([path], 100)))
        else:
            at = {f"v{number}": names[host] for number, host in enumerate(hosts)}
            nodes = tuple(VirtualNode(node, locations=near(substrate, at[node])) for node in at)
            request = Request(f"net{len(networks)}", nodes, tuple(demands))
            embedding = Embedding({node: Placement(at[node]) for node in at}, tuple(links))
            networks.append(
                NetworkPlan(request=request, promise=Promise(), solver="", embedding=embedding)
            )
            used, misses = trial, 0
    plan = Plan(substrate, tuple(networks))
    assert not check_plan(plan)
    return plan


def failures(plans: Iterable[Plan], settings: Recovery) -> list[Restoration]:
    found = []
    for plan in plans:
        state = State.of(plan)
        for node in plan.substrate.node_index:
            found.append(recover_from(plan, state, Failure(nodes=frozenset([node])), settings))
    return found


def compare(title: str, plans: list[Plan], solvers: list[str], model: str = "fair") -> None:
    print(f"\n{title}, {model}: {sum(len(plan.networks) for plan in plans) // len(plans)} networks")
    for solver in solvers:
        found = failures(plans, Recovery(solver=solver, model=model, time_limit=20))
        failed, saved = sum(len(r.failed) for r in found), sum(r.recovered for r in found)
        proven = f", {sum(r.optimal for r in found)} of {len(found)} proven" * (solver == "exact")
        print(
            f"  {solver:6}{saved / failed:7.2%} of {failed} links, "
            f"cost {sum(r.cost for r in found) / saved:6.1f} a link, "
            f"penalty {sum(r.penalty for r in found):6.0f}, "
            f"mean {statistics.mean(r.seconds for r in found) * 1e3:5.1f} ms{proven}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--substrates", type=int, default=2, help="small ones for each load")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--only", choices=["small", "large"])
    asked = parser.parse_args()
    rng = random.Random(asked.seed)
    for load in (0.2, 0.5, 0.75) if asked.only != "large" else ():
        substrates = (random_substrate(50, 90, rng, 100 * SLOTS) for _ in range(asked.substrates))
        plans = [loaded(substrate, load, [5], rng) for substrate in substrates]
        compare(f"50 nodes, {load:.0%} load", plans, ["exact", "fast", "paper", "dyn", "blind"])
        if load == 0.75:
            compare(f"50 nodes, {load:.0%} load", plans[:1], ["exact", "fast", "paper"], "priority")
    if asked.only != "small":
        rng = random.Random(asked.seed)
        plan = loaded(random_substrate(1000, 1798, rng, 100 * SLOTS), 0.8, range(3, 16), rng)
        compare("1,000 nodes, 80% load", [plan], ["fast", "paper", "dyn"])


if __name__ == "__main__":
    main()
