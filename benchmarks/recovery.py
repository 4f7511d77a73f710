"""Compare the recovery solvers on tight runs, and in the settings of the ReNoVatE paper.

The tight runs are those of ``tight_cases/recovery.py``. The published figures are from the seeds
that begin at 1001, so develop a solver on those that begin at 1 (``--first-seed 1``).

In the settings of the paper's Table II, networks are generated together with their embedding until
the substrate has the wanted load. Every virtual link takes a tenth of a substrate link. Each
substrate node then fails in turn.
"""

import argparse
import itertools
import random
import statistics
import sys
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from generators import near, random_pairs, random_substrate
from tight_cases.recovery import Optimum, Run, optimum_of, run_of

from survnet.algorithms import (
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Placement,
    Plan,
    Promise,
    Restoration,
    check_plan,
    recover,
)
from survnet.algorithms.paths import graph_of
from survnet.algorithms.recovery import State
from survnet.algorithms.recovery.restoration import recover_from
from survnet.topologies import Failure, Recovery, Request, Substrate, VirtualLink, VirtualNode

SLOTS = 10
LEAST_MATCHED = 0.95  # the share of tight runs in which `fast` is to save as much as `exact`


def proven_runs(first_seed: int, count: int, time_limit: float) -> list[tuple[Run, Optimum]]:
    """Return the runs up to the ``count``-th tight one, and say how many there are of each kind."""
    runs, seen = [], Counter()
    for seed in itertools.count(first_seed):
        if seen["tight"] == count:
            break
        run = run_of(seed)
        runs.append((run, optimum := optimum_of(seed, run, time_limit)))
        seen[optimum.status] += 1
    counts = ", ".join(f"{number} {status}" for status, number in seen.most_common())
    seconds = [optimum.seconds for _, optimum in runs]
    print(f"{counts}; exact took a median of {statistics.median(seconds):.1f} s", flush=True)
    return runs


def measure(runs: list[tuple[Run, Optimum]], solver: str, *, each: bool) -> float:
    """Print how a solver compares with the optima, and return how often it saves as much.

    That is as many links under ``fair``, and as much penalty under ``priority``. Costs are compared
    where it also recovers the same number of links.
    """
    matched, missing, gaps, seconds = 0, 0, [], []
    for run, best in runs:
        ours = recover(run.plan, run.failure, Recovery(solver=solver, model=run.model))
        behind = best.recovered - ours.recovered
        short = behind if run.model == "fair" else ours.penalty - best.penalty
        if short < 0 and best.status != "open":
            sys.exit(f"seed {best.seed}: {solver} saves more than the proven optimum")
        matched, missing = matched + (short <= 0), missing + behind
        seconds.append(ours.seconds)
        if not short and not behind:
            gaps.append(ours.cost / best.cost - 1 if best.cost else 0.0)
        if each:
            print(f"    seed {best.seed}, {run.model}: {short:g} short, {ours.seconds:.3f} s")
    gaps, links = gaps or [float("nan")], sum(best.recovered for _, best in runs)
    print(
        f"  {solver:6}saves as much in {matched} of {len(runs)}, and {1 - missing / links:.1%} as "
        f"many links; then costs {statistics.mean(gaps):.2%} more (worst {max(gaps):.1%}); "
        f"mean {statistics.mean(seconds) * 1e3:.0f} ms, longest {max(seconds) * 1e3:.0f} ms",
        flush=True,
    )
    return matched / len(runs)


def compare_tight(asked: argparse.Namespace) -> bool:
    """Measure the solvers on the runs of each status. Return whether ``fast`` meets its target."""
    runs, matched = proven_runs(asked.first_seed, asked.runs, asked.limit), {}
    for status in "tight", "crowded", "open":
        if own := [(run, optimum) for run, optimum in runs if optimum.status == status]:
            print(f"\n{status} runs")
            for solver in "fast", "paper", "dyn":
                matched[status, solver] = measure(own, solver, each=asked.each)
    return matched["tight", "fast"] >= LEAST_MATCHED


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


def compare(title: str, plans: list[Plan], solvers: list[str]) -> None:
    print(f"\n{title}: {sum(len(plan.networks) for plan in plans) // len(plans)} networks")
    for solver in solvers:
        found = failures(plans, Recovery(solver=solver, time_limit=20))
        failed, saved = sum(len(r.failed) for r in found), sum(r.recovered for r in found)
        proven = f", {sum(r.optimal for r in found)} of {len(found)} proven" * (solver == "exact")
        print(
            f"  {solver:6}{saved / failed:7.2%} of {failed} links, "
            f"cost {sum(r.cost for r in found) / saved:6.1f} a link, "
            f"mean {statistics.mean(r.seconds for r in found) * 1e3:5.1f} ms{proven}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["tight", "small", "large"])
    parser.add_argument("--runs", type=int, default=120, help="how many tight ones")
    parser.add_argument("--first-seed", type=int, default=1001, help="of the tight runs")
    parser.add_argument("--limit", type=float, default=120, help="seconds for a missing proof")
    parser.add_argument("--each", action="store_true", help="print a line for each tight run")
    parser.add_argument("--substrates", type=int, default=2, help="small ones for each load")
    parser.add_argument("--seed", type=int, default=2, help="of the paper's settings")
    asked = parser.parse_args()
    on_target = asked.only not in (None, "tight") or compare_tight(asked)
    rng = random.Random(asked.seed)
    for load in (0.2, 0.5, 0.75) if asked.only in (None, "small") else ():
        substrates = (random_substrate(50, 90, rng, 100 * SLOTS) for _ in range(asked.substrates))
        plans = [loaded(substrate, load, [5], rng) for substrate in substrates]
        compare(f"50 nodes, {load:.0%} load", plans, ["exact", "fast", "paper", "dyn", "blind"])
    if asked.only in (None, "large"):
        rng = random.Random(asked.seed)
        plan = loaded(random_substrate(1000, 1798, rng, 100 * SLOTS), 0.8, range(3, 16), rng)
        compare("1,000 nodes, 80% load", [plan], ["fast", "paper", "dyn"])
    if not on_target:
        sys.exit("\nfast misses its target on the tight runs")


if __name__ == "__main__":
    main()
