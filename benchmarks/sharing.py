"""Compare the heuristics of `detour` and of shared `path` with `exact`, on loaded substrates."""

import statistics
from dataclasses import replace
from itertools import islice

from survnet.algorithms import NetworkPlan
from survnet.algorithms.engine import BoundSolver, with_cost_and_risk
from survnet.algorithms.resources.ledger import Ledger
from survnet.algorithms.validation.usage import ResourceUsage
from survnet.topologies import Request, Shape, Substrate, Uniform, load_scenario, load_substrate
from survnet.topologies.model.workload import arrivals

REQUESTS = 30


def answers(
    substrate: Substrate, earlier: list[Request], wanted: list[Request], solvers: list[str]
) -> dict[str, list[NetworkPlan]]:
    """Embed the ``earlier`` requests, and then each of ``wanted`` alone on top of them."""
    ledger, held = Ledger(substrate), []
    for request in earlier:
        bound_solver = BoundSolver.of(request)
        if (network := bound_solver.solve(ledger.copy(), request)).accepted:
            bound_solver.reserve(ledger, network)
            held.append(network)
    found: dict[str, list[NetworkPlan]] = {solver: [] for solver in solvers}
    for request in wanted:
        for solver in solvers:
            bound_solver, usage = BoundSolver.of(request, solver), ResourceUsage(substrate)
            if (network := bound_solver.solve(ledger.copy(), request)).accepted:
                for other in held:
                    usage.add(other.request, other.embedding)
                network = with_cost_and_risk(network, bound_solver.scheme, substrate, usage)
            found[solver].append(network)
    return found


def report(title: str, found: dict[str, list[NetworkPlan]], figure: str) -> None:
    proven = [i for i, n in enumerate(found["exact"]) if n.embedding and n.embedding.optimal]
    print(f"\n{title}: exact proved {len(proven)} optima")
    for solver, networks in found.items():
        both = [(networks[i], found["exact"][i]) for i in proven if networks[i].accepted]
        ours, best = ([getattr(pair[side], figure) for pair in both] for side in (0, 1))
        seconds = statistics.median(network.solve_seconds for network in networks)
        mean, least = statistics.mean(ours), statistics.mean(best)
        print(
            f"  {solver:12}{len(both)} of those embedded, mean {figure} {mean:.4g} "
            f"(exact {least:.4g}), optimal in "
            f"{sum(a <= b * (1 + 1e-9) for a, b in zip(ours, best, strict=True))}, "
            f"median {seconds * 1e3:.1f} ms",
            flush=True,
        )


def main() -> None:
    scenario = load_scenario("example:detour")
    source = replace(scenario.simulation.requests[0], options={"time_limit": 30})

    def draw(substrate: Substrate, count: int, **changes: object) -> list[Request]:
        simulation = replace(scenario.simulation, requests=(replace(source, **changes),))
        return [each.request for each in islice(arrivals(simulation, substrate, 1), count)]

    requests = draw(scenario.substrate, 110 + REQUESTS, solver="online")
    solvers = ["exact", "fast", "online", "precomputed", "basic"]
    found = answers(scenario.substrate, requests[:110], requests[110:], solvers)
    report("detour on germany50 after 110 requests", found, "failure_probability")

    polska, small = load_substrate("sndlib/polska"), Shape(nodes=Uniform(3, 4))
    options = {"shared": True, "disjoint": "link", "time_limit": 30}
    requests = draw(polska, 3 + REQUESTS, scheme="path", options=options, shape=small, locations=2)
    found = answers(polska, requests[:3], requests[3:], ["exact", "fast", "greedy", "dvine"])
    report("shared path on polska after 3 requests", found, "cost")
    dedicated = [replace(request, options=options | {"shared": False}) for request in requests]
    report("the same, dedicated", answers(polska, dedicated[:3], dedicated[3:], ["exact"]), "cost")


if __name__ == "__main__":
    main()
