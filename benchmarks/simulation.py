"""Simulate `example:waxman` with `fast` and with `greedy`, and with ten times the requests."""

import resource
import statistics
from dataclasses import replace

from loky import ProcessPoolExecutor

from survnet.algorithms import Metrics, simulate
from survnet.topologies import load_scenario

SEEDS = range(1, 6)
REQUESTS = 2000


def run(solver: str, requests: int, seed: int) -> tuple[Metrics, float]:
    """Return the figures, and the peak memory in MiB."""
    scenario = load_scenario("example:waxman", seed=seed)
    longer = replace(scenario, simulation=replace(scenario.simulation, arrivals=requests))
    return simulate(longer, solver=solver), resource.getrusage(
        resource.RUSAGE_SELF
    ).ru_maxrss / 1024


def row(solver: str, requests: int) -> None:
    runs = []
    for seed in SEEDS:
        with ProcessPoolExecutor(1) as fresh:
            runs.append(fresh.submit(run, solver, requests, seed).result())
    assert all(metrics.ledger_empty for metrics, _ in runs)
    speeds = [requests / metrics.wall_seconds for metrics, _ in runs]
    accepted = [metrics.acceptance for metrics, _ in runs]
    seconds = statistics.median(metrics.wall_seconds for metrics, _ in runs)
    print(
        f"{solver:7}{requests:7,} requests: {statistics.median(speeds):5,.0f} a second "
        f"(slowest {min(speeds):,.0f}), {seconds:.1f} s, "
        f"{max(memory for _, memory in runs):.0f} MiB, accepted {statistics.mean(accepted):.1%} "
        f"({min(accepted):.1%} to {max(accepted):.1%}), "
        f"revenue to cost {statistics.mean(m.revenue_to_cost for m, _ in runs):.2f}",
        flush=True,
    )


if __name__ == "__main__":
    run("fast", 1, 1)  # compiles the kernels, if they are not cached yet
    row("greedy", REQUESTS)
    row("fast", REQUESTS)
    row("fast", 10 * REQUESTS)
