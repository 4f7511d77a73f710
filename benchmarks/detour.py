"""Compare the risk that the heuristics of `detour` leave with the least, on a loaded germany50."""

import statistics
from dataclasses import replace
from itertools import islice

from survnet.algorithms import NetworkPlan
from survnet.algorithms.engine import BoundSolver, with_cost_and_risk
from survnet.algorithms.resources.ledger import Ledger
from survnet.algorithms.validation.usage import ResourceUsage
from survnet.topologies import Request, load_scenario
from survnet.topologies.model.workload import arrivals

EARLIER, REQUESTS = 110, 30
SOLVERS = "exact", "fast", "online", "precomputed", "basic"


def answer(ledger: Ledger, request: Request, solver: str) -> NetworkPlan:
    """Embed ``request`` on what ``ledger`` has free, and state its failure probability."""
    bound, substrate = BoundSolver.of(request, solver), ledger.substrate
    if not (network := bound.solve(ledger.copy(), request)).accepted:
        return network
    return with_cost_and_risk(network, bound.scheme, substrate, ResourceUsage(substrate))


def main() -> None:
    scenario = load_scenario("example:detour")
    coming = arrivals(scenario.simulation, scenario.substrate, scenario.seed)
    requests = (replace(each.request, options={"time_limit": 30}) for each in coming)
    ledger = Ledger(scenario.substrate)
    for request in islice(requests, EARLIER):
        if embedding := answer(ledger, request, "online").embedding:
            ledger.reserve(request, embedding)
    found = [{s: answer(ledger, each, s) for s in SOLVERS} for each in islice(requests, REQUESTS)]
    proven = [each for each in found if each["exact"].accepted and each["exact"].embedding.optimal]
    print(f"detour on germany50 after {EARLIER} requests: exact proved {len(proven)} optima")
    for solver in SOLVERS:
        risks = [
            (each[solver].failure_probability, each["exact"].failure_probability)
            for each in proven
            if each[solver].accepted
        ]
        mean, least = map(statistics.mean, zip(*risks, strict=True))
        seconds = statistics.median(each[solver].solve_seconds for each in found)
        print(
            f"  {solver:12}{len(risks)} of those embedded, mean failure probability {mean:.4g} "
            f"(exact {least:.4g}), optimal in {sum(a <= b * (1 + 1e-9) for a, b in risks)}, "
            f"median {seconds * 1e3:.1f} ms"
        )


if __name__ == "__main__":
    main()
